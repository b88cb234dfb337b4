"""One name for an issuer that the sources spell in several ways."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations
from unicodedata import normalize

from streams.files import spellings
from streams.files.errors import flag, quoted
from streams.files.parsing import words
from streams.files.records.entries import FROM_MESSAGE, FROM_TICKER, Subject
from streams.files.remarks import Remarks, counted, some

# Whose spelling counts, the first first.
DECLARED, QUOTED, MENTIONED = range(3)

_LEGAL_FORMS = words.word_set(spellings.LEGAL_FORMS)
_COMPARED = 20  # of the names that begin alike
_NAMED_PAIRS = 5


@lru_cache(maxsize=4096)
def _folded(name: str) -> str:
    return " ".join(normalize("NFKC", name).casefold().split())


@dataclass(slots=True)
class _Use:
    title: str = ""
    has_cds: bool = False
    has_bonds: bool = False
    is_in_table: bool = False


class IssuerNames:
    """Tables may differ in case, or give a long name for a ticker. Messages stay as they are."""

    def __init__(self, remarks: Remarks) -> None:
        self._remarks = remarks
        self._spellings: dict[str, tuple[int, str]] = {}  # by folded name, with its standing
        self._tickers: dict[str, str | None] = {}  # by long name; None where it is shared
        self._uses: defaultdict[str, _Use] = defaultdict(_Use)
        self._joined: dict[str, str] = {}

    def note(self, name: str, standing: int, title: str = "") -> None:
        key, long = _folded(name), words.squashed(title)
        if key not in self._spellings or standing < self._spellings[key][0]:
            self._spellings[key] = standing, name
        if title and standing < MENTIONED and self._tickers.setdefault(long, key) != key:
            self._tickers[long] = None

    def is_anchored(self, name: str) -> bool:
        """Whether CDS quotes or a message go by this name."""
        return self._spellings.get(_folded(name), (MENTIONED,))[0] < MENTIONED

    def resolve(self, subject: Subject) -> str:
        """Empty where the row names no issuer."""
        if not subject.names:
            return ""
        if subject.source == FROM_MESSAGE:
            return subject.names[0]
        keys = list(map(_folded, subject.names))
        key = min(keys, key=lambda each: self._spellings.get(each, (MENTIONED,))[0])
        if subject.source != FROM_TICKER and not self.is_anchored(key):
            key = self._tickers.get(words.squashed(key)) or key
        name = self._spellings.setdefault(key, (MENTIONED, subject.names[0]))[1]
        if name not in subject.names:
            self._joined.setdefault(subject.names[0], name)
        return name

    def use(self, issuer: str, kind: str, title: str = "", is_in_table: bool = False) -> None:
        use = self._uses[issuer]
        use.has_cds |= kind == "cds_quote"
        use.has_bonds |= kind in ("bond", "floater", "cds")
        use.is_in_table |= is_in_table
        use.title = use.title or title

    def coverage(self) -> tuple[int, int]:
        """How many issuers have instruments, and how many of those have CDS quotes."""
        held = [use for use in self._uses.values() if use.has_bonds]
        return len(held), sum(use.has_cds for use in held)

    def conclude(self) -> None:
        if self._joined:
            pairs = (f"{quoted(old)} as {quoted(new)}" for old, new in self._joined.items())
            count = counted(len(self._joined), "issuer")
            self._remarks.tell(f"{count} had another name in another table: read {some(pairs)}")
        if twins := list(dict.fromkeys(self._twins())):
            pairs = (f"{quoted(one)} and {quoted(other)}" for one, other in twins)
            renames = [flag("rename", f"{a}={b}") for a, b in twins if self._uses[a].is_in_table]
            remedy = f". If so, give {' '.join(renames[:_NAMED_PAIRS])}" if renames else ""
            self._remarks.warn(
                f"{counted(len(twins), 'pair')} of issuers priced apart may be one: "
                f"{some(pairs, _NAMED_PAIRS, '; ')}{remedy}"
            )

    def _twins(self) -> Iterator[tuple[str, str]]:
        """The one to rename comes first."""
        alike: defaultdict[tuple[str, ...], dict[str, tuple[str, ...]]] = defaultdict(dict)
        for issuer, use in self._uses.items():
            for name in filter(None, (use.title, issuer)):
                core = _core(name)
                starts = (*core[:1], *(w if w.isdecimal() else w[:2] for w in core[1:]))
                for key in (starts, ("".join(core),)):
                    if len(alike[key]) < _COMPARED:
                        alike[key][issuer] = core
        for group in alike.values():
            for one, other in combinations(group, 2):
                if self._may_be_one(one, other, group[one], group[other]):
                    yield self._in_renaming_order(one, other)

    def _may_be_one(
        self, one: str, other: str, core: tuple[str, ...], other_core: tuple[str, ...]
    ) -> bool:
        first, second = self._uses[one], self._uses[other]
        if not (first.is_in_table or second.is_in_table):
            return _folded(one) == _folded(other)
        if "".join(_core(one)) == "".join(_core(other)):
            return True
        # A long name is shared by a group's companies, so it counts only where a curve is missed.
        uses = {(use.has_cds, use.has_bonds) for use in (first, second)}
        if uses not in ({(True, False), (False, True)}, {(True, True), (False, True)}):
            return False
        return len(core) == len(other_core) and all(map(_abbreviates, core, other_core))

    def _in_renaming_order(self, one: str, other: str) -> tuple[str, str]:
        def keeps_its_name(issuer: str) -> tuple[bool, bool, int, str]:
            use = self._uses[issuer]
            return not use.is_in_table, use.has_bonds, -len(issuer), issuer

        renamed, kept = sorted((one, other), key=keeps_its_name)
        return renamed, kept


def _core(name: str) -> tuple[str, ...]:
    """Its words without accents, punctuation or legal form."""
    plain = re.sub(r"[\u0300-\u036f.']", "", normalize("NFKD", name).casefold())
    parts = re.findall(r"[^\W_]+", plain)
    return tuple(word for word in parts if word not in _LEGAL_FORMS) or tuple(parts)


def _abbreviates(one: str, other: str) -> bool:
    short, long = sorted((one, other), key=len)
    letters = iter(long)
    return all(letter in letters for letter in short)
