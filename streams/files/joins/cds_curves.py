"""One CDS curve for an issuer that the tables quote in several currencies or clauses."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from streams.files import spellings
from streams.files.errors import flag, quoted
from streams.files.joins.names import IssuerNames
from streams.files.parsing import words
from streams.files.records.entries import Entry, Subject, Values
from streams.files.remarks import Remarks, counted, some

_REGION_CURRENCY = words.Vocabulary(spellings.REGION_CURRENCIES)


class Curve(NamedTuple):
    """Either may be empty, and then suits any."""

    currency: str
    clause: str

    def admits(self, other: "Curve") -> bool:
        return all(not (a and b) or a == b for a, b in zip(self, other, strict=True))

    def __str__(self) -> str:
        return " ".join(filter(None, self))


@dataclass(slots=True)
class _Seen:
    is_primary: bool = False
    is_regional: bool = False
    has_senior: bool = False


def _curve_of(values: Values) -> Curve:
    return _curve(values.get("currency", ""), values.get("doc_clause", ""))


@lru_cache(maxsize=256)
def _curve(currency: str, clause: str) -> Curve:
    return Curve(currency.upper(), clause.upper())


class CdsCurves:
    def __init__(self) -> None:
        self._seen: defaultdict[Subject, dict[Curve, _Seen]] = defaultdict(dict)
        self.chosen: dict[str, Curve] = {}
        self._left_out: Counter[tuple[str, Curve]] = Counter()
        # Of the table with the first quote that was left out
        self._headers: Mapping[str, str] = {}
        self._scope = ""

    def note(self, subject: Subject, values: Values) -> None:
        curve = _curve_of(values)
        if any(curve):
            seen = self._seen[subject].setdefault(curve, _Seen())
            seen.is_primary |= values.get("primary_curve", False)
            seen.is_regional |= _REGION_CURRENCY.get(values.get("region", "")) == curve.currency
            seen.has_senior |= values.get("tier", "SNRFOR").upper().startswith(("SNRF", "SR", "SE"))

    def settle(
        self, names: IssuerNames, declared: Mapping[str, Curve], of_bonds: Mapping[str, str]
    ) -> None:
        """`of_bonds` has the currency of most of each issuer's bonds."""
        by_issuer: defaultdict[str, dict[Curve, _Seen]] = defaultdict(dict)
        for subject, curves in self._seen.items():
            by_issuer[names.resolve(subject)] |= curves
        for issuer, curves in by_issuer.items():
            merits = {
                curve: _merit(curve, seen, declared.get(issuer), of_bonds.get(issuer))
                for curve, seen in curves.items()
            }
            best, *others = sorted(merits, key=merits.__getitem__)
            for other in others:  # one table may give only the currency, and another the clause
                if best.admits(other):
                    best = Curve(best.currency or other.currency, best.clause or other.clause)
            self.chosen[issuer] = best

    def takes(self, issuer: str, entry: Entry, scope: str) -> bool:
        chosen = self.chosen.get(issuer)
        if chosen is None or (curve := _curve_of(entry.values)) == chosen or chosen.admits(curve):
            return True
        if not self._left_out:
            self._headers, self._scope = entry.headers, scope
        self._left_out[issuer, curve] += 1
        return False

    def conclude(self, remarks: Remarks) -> None:
        if not self._left_out:
            return
        issuers = dict.fromkeys(issuer for issuer, _ in self._left_out)
        issuer, other = next(iter(self._left_out))
        chosen = self.chosen[issuer]
        field = "currency" if not chosen.admits(other._replace(clause="")) else "doc_clause"
        value = chosen.currency if field == "currency" else chosen.clause
        kept = some(f"{quoted(name)} keeps {self.chosen[name]}" for name in issuers)
        dropped = some(dict.fromkeys(str(curve) for _, curve in self._left_out), 6)
        skip = flag("skip", f"{self._scope}{self._headers.get(field, field)}={value}")
        remarks.warn(
            f"an issuer has one CDS curve, which leaves out "
            f"{counted(self._left_out.total(), 'quote')} of "
            f"{counted(len(issuers), 'issuer')}, in {dropped}: {kept}. To choose "
            f"another, give the issuer's currency and doc_clause in a table of issuers, or leave "
            f"this one out with {skip}"
        )


def _merit(
    curve: Curve, seen: _Seen, declared: Curve | None, of_bonds: str | None
) -> tuple[object, ...]:
    """The least is the best."""
    clauses = spellings.CLAUSE_ORDER.get(curve.currency, spellings.CLAUSE_ORDER[""])
    return (
        bool(declared and not declared.admits(curve)),
        not seen.has_senior,
        not seen.is_primary,
        curve.currency != of_bonds,
        not seen.is_regional,
        (*spellings.CURRENCY_ORDER, curve.currency).index(curve.currency),
        (*clauses, curve.clause).index(curve.clause),
        curve,
    )
