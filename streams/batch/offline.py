"""The repricer fed from files, for `price` and `replay`."""

import sys
from collections.abc import Collection, Iterable, Iterator

from schemas.decoding import Refusal, encode_message
from schemas.encoding import rejection, to_json
from schemas.inputs import Message
from schemas.outputs import Alert, FileSource
from streams.commands.input_files import InputFiles
from streams.errors import HazardlineError
from streams.repricer.issuer import Publication
from streams.repricer.repricer import Repricer
from streams.settings import Settings
from streams.warm_up import warm_up


class Offline:
    def __init__(self, settings: Settings, files: InputFiles, print_rejected: bool) -> None:
        self._repricer, self._files = Repricer(settings), files
        self._print_rejected, self._is_warm = print_rejected, False

    def take(self, source: FileSource, item: Message | Refusal) -> None:
        if isinstance(item, Refusal):
            self._reject(source, item, None)
            return
        try:
            self._repricer.take(item)
        except Refusal as refusal:
            self._reject(source, refusal, encode_message(item))

    def _reject(self, source: FileSource, refusal: Refusal, record: bytes | None) -> None:
        rejected = rejection(refusal, source, record)
        self._files.report(rejected)
        if self._print_rejected:
            sys.stdout.buffer.write(to_json(rejected) + b"\n")

    def usable(
        self, items: Iterable[tuple[FileSource, Message | Refusal]]
    ) -> Iterator[tuple[FileSource, Message]]:
        for source, item in items:
            if isinstance(item, Refusal):
                self._reject(source, item, None)
            else:
                yield source, item

    def reprice(self) -> Iterator[tuple[str, list[Publication], list[Alert]]]:
        if not self._is_warm:
            self._is_warm = True
            warm_up()
        return self._repricer.reprice_all()

    def final_outputs(self, only: Collection[str]) -> Iterator[bytes]:
        """To be called once, after the last message."""
        known = self._repricer.issuers
        if missing := [name for name in only if name not in known]:
            raise HazardlineError(f"--issuer: the files have no issuer {missing[0]!r}")
        for name in [name for name in known if only and name not in only]:
            self._repricer.forget(name)
        return (record for _, changed, _ in self.reprice() for _, record in changed if record)
