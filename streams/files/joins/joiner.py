"""Rows and messages as the messages that go out, once the sources have been surveyed."""

from collections.abc import Iterable, Iterator, Mapping

from schemas.decoding import Decoder, Refusal, encode_message
from schemas.inputs import (
    Bond,
    BondQuote,
    Cds,
    CdsQuote,
    Floater,
    Issuer,
    Message,
    RateQuote,
    Remove,
)
from streams.files.errors import RowError, flag, quoted
from streams.files.formats.rows import Row
from streams.files.headers.layout import BOND_KINDS
from streams.files.joins.account import Account
from streams.files.joins.bond_messages import NO_BOND, BondMessages
from streams.files.joins.indices import Indices, index_name
from streams.files.joins.issuers import DESCRIPTION
from streams.files.joins.survey import Survey
from streams.files.records.entries import Entry, Fault, Reading, Subject, Values
from streams.files.records.table import Table
from streams.files.remarks import Remarks

Found = Message | Refusal

_BESIDE_A_QUOTE = (*DESCRIPTION, "region", "primary_curve")


class Joiner:
    def __init__(self, survey: Survey, decoder: Decoder, remarks: Remarks, is_whole: bool) -> None:
        self._survey, self._decoder, self._remarks = survey, decoder, remarks
        self._is_whole = is_whole
        self._bonds = BondMessages(survey, self._validated, is_whole)
        self._account = Account()
        self._indices = Indices()
        self._issuer_of: dict[Subject, str] = {}
        self._described_row: tuple[Row, str] | None = None

    def completed(self, order: int, message: Message) -> list[Found]:
        """A message of JSON, with what the tables add to it."""
        if not isinstance(message, Bond | Floater):
            return [message]
        try:
            return list(self._bonds.completed(order, message))
        except RowError as error:
            return [
                Refusal("invalid", f"with what the tables add: {error}", encode_message(message))
            ]

    def from_row(self, table: Table, order: int, reading: Reading) -> Iterator[Found]:
        trade = reading.trade
        if trade and not (trade.stands and self._survey.undone_trades.isdisjoint(trade.keys)):
            table.left_out["that are no price, or were cancelled or corrected"] += 1
            return
        for entry in reading.entries:
            kind = entry.kind if isinstance(entry, Fault) else entry.values["type"]
            try:
                if isinstance(entry, Fault):
                    raise RowError(entry.reason)
                subject = entry.subject
                if table.flags.renamed:
                    subject = self._survey.subject_in(table, entry)
                found: Iterable[Message]
                if kind == "bond_quote":
                    found = self._bonds.quotes(table, order, entry, subject)
                elif kind == "cds_quote":
                    found = self._cds_quotes(table, reading.row, entry, subject)
                elif kind in BOND_KINDS:
                    found = self._bonds.definition(table, order, reading.row, entry, subject)
                else:
                    found = self._messages(table, reading.row, entry, subject)
                for message in found:
                    self.keep_track(table.name, reading.row.line, message, subject)
                    yield message
            except RowError as error:
                self._indices.is_spoiled |= kind in ("", "index")
                yield Refusal("invalid", str(error), table.payload(reading.row))
                if kind in BOND_KINDS:
                    return

    def after(self, table: Table) -> Iterator[tuple[int, Found]]:
        """What takes all the rows of a table to make: discount curves, indices and net trades."""
        indices, self._indices = self._indices, Indices()
        made = (*self._survey.rates.curves(), *self._bonds.positions.netted())
        for row, values in (*made, *indices.definitions(table.flags.scope)):
            if isinstance(values, str) and "cds_quote" in table.kinds:
                table.remarks.warn(f"only the quotes are read; {values}")
                continue
            is_refused = isinstance(values, str)
            found = (
                Refusal("invalid", str(values)) if is_refused else self._decoder.validate(values)
            )
            if isinstance(found, Refusal):
                found.payload = table.payload(row)
            yield row.line, found
        if table.row_count and table.left_out[NO_BOND] == table.row_count:
            table.remarks.warn(
                "none of its bonds is defined in the files: one table must give each bond's "
                "issuer, coupon and maturity"
            )
        table.left_out = +table.left_out
        table.conclude()

    def conclude(self) -> None:
        self._bonds.conclude(self._remarks)
        self._survey.cds_curves.conclude(self._remarks)
        self._survey.names.conclude()
        self._account.conclude(self._remarks, self._is_whole)

    def keep_track(
        self, source: str, line: int, message: Message, subject: Subject | None = None
    ) -> None:
        if isinstance(message, BondQuote):
            self._account.note_quote(message, source, line)
        elif isinstance(message, CdsQuote | Bond | Floater | Cds):
            title = subject.title if subject else ""
            self._survey.names.use(message.issuer, message.type, title, subject is not None)
            if isinstance(message, CdsQuote):
                self._account.note_time(message.ts)
            else:
                self._account.note_definition(message, is_from_table=subject is not None)
        elif isinstance(message, Issuer) and subject is None:
            self._survey.issuers.remember(message)
            self._survey.names.use(message.issuer, message.type, message.name or "")
        elif isinstance(message, RateQuote):
            self._account.note_time(message.ts)
        elif isinstance(message, Remove):
            self._bonds.forget_sent()

    def _cds_quotes(self, table: Table, row: Row, entry: Entry, subject: Subject) -> list[Message]:
        """With what the row changes of its issuer."""
        values, survey = entry.values, self._survey
        if subject not in self._issuer_of:
            self._issuer_of[subject] = survey.names.resolve(subject)
        issuer = self._issuer_of[subject]
        if not survey.cds_curves.takes(issuer, entry, table.flags.scope):
            return []
        beside = {field: values.pop(field) for field in _BESIDE_A_QUOTE if field in values}
        values["issuer"] = issuer or None
        quote = self._validated(values, entry.headers)
        assert isinstance(quote, CdsQuote)
        if self._described_row == (row, issuer):
            return [quote]
        self._described_row = (row, issuer)
        described = beside and {field: beside[field] for field in DESCRIPTION if field in beside}
        changed = survey.issuers.for_quote(quote, described)
        return [changed, quote] if changed else [quote]

    def _messages(
        self, table: Table, row: Row, entry: Entry, subject: Subject
    ) -> Iterator[Message]:
        values, kind = entry.values, entry.values["type"]
        if kind in ("rate_quote", "discount_curve"):
            if quote := self._survey.rates.quote_of(table, row, values, subject.codes):
                yield self._validated(quote, entry.headers)
        elif kind != "swap_terms":
            if issuer := self._survey.names.resolve(subject):
                values["issuer"] = issuer
            if "index" in values:
                values["index"] = self._index_name(table, values)
            if kind == "index" and "constituents" not in values:
                self._indices.add(row, values.get("index", ""), issuer, values)
            else:
                yield from self._of_issuer(table, entry)

    def _index_name(self, table: Table, values: Values) -> str:
        name = index_name(values)
        if name in table.flags.renamed:
            self._survey.renamed.add(name)
            values.setdefault("family", name)
        return table.flags.renamed.get(name, name)

    def _of_issuer(self, table: Table, entry: Entry) -> Iterator[Message]:
        values, issuers, kind = entry.values, self._survey.issuers, entry.values["type"]
        for field in ("series", "family"):
            values.pop(field, None)
        currency = values.pop("currency", None) if kind == "cds" else None
        if kind == "issuer" and not table.type_column:
            values = issuers.settings_so_far(values.get("issuer", "")) | values
        message = self._validated(values, entry.headers)
        if isinstance(message, Issuer):
            issuers.remember(message)
        elif isinstance(message, Cds):
            own = issuers.currencies.get(message.issuer)
            if currency and own and own != currency.upper():
                raise RowError(
                    f"currency: {quoted(currency)} is not the {own} of {quoted(message.issuer)}: "
                    "give these rows an issuer name of their own, or --skip them"
                )
            yield from issuers.for_instrument(message.issuer, currency)
        yield message

    def _validated(self, values: Values, headers: Mapping[str, str]) -> Message:
        found = self._decoder.validate(values)
        if not isinstance(found, Refusal):
            return found
        field = found.reason.partition(":")[0]
        header = headers.get(field, field)
        prefix = f"column {quoted(header)}: " if header != field else ""
        raise RowError(prefix + found.reason + _hint(field, header, values))


def _hint(field: str, header: str, values: Values) -> str:
    if field == "tenor" and str(values.get("tenor")).replace(".", "", 1).isdecimal():
        return f"; if it counts years, give {flag('map', header + '=years')}"
    return ""
