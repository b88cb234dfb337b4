"""The bonds of all the sources, found by any of their codes."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from streams.files.joins.codes import disagree, scheme_of, short_forms, standard_codes
from streams.files.joins.facts import Facts, Role, Sum
from streams.files.joins.names import IssuerNames
from streams.files.records.entries import FROM_MESSAGE, Subject, Values

_MOST_SHARING_A_CODE = 50  # bounds the search where a column of "ids" repeats one word
_SCHEME_ORDER = (None, "ISIN", "CUSIP", "FIGI")

FactsKey = tuple[int, str, str]


@dataclass(eq=False)
class KnownBond:
    issuer: str
    id: str
    codes: dict[str, str] = field(default_factory=dict)  # the standard ones, by scheme
    facts: list[Facts] = field(default_factory=list)

    @cached_property
    def sum(self) -> Sum:
        """Only once all are settled."""
        return Sum(self.facts)

    @property
    def has_currency_from_table(self) -> bool:
        return any("currency" in f.values and f.subject.source != FROM_MESSAGE for f in self.facts)


class Bonds:
    def __init__(self, names: IssuerNames) -> None:
        self._names = names
        self._facts: dict[FactsKey, Facts] = {}
        self._bond_of: dict[FactsKey, KnownBond] = {}
        self._by_code: defaultdict[str, list[KnownBond]] = defaultdict(list)
        self._by_issuer_and_code: defaultdict[tuple[str, str], list[KnownBond]] = defaultdict(list)
        self.all: list[KnownBond] = []
        # How many bonds a table shares with the one that defines them, by the code that joins them.
        self.joins: Counter[tuple[str, str, str]] = Counter()

    def note(self, table: str, order: int, role: Role, subject: Subject, values: Values) -> None:
        key = _key(order, subject)
        if key not in self._facts:
            self._facts[key] = Facts(table, order, role, subject)
        if role == Role.MESSAGE:
            self._facts[key].values.clear()
        self._facts[key].add(values)

    def settle(self) -> None:
        """Once every source has been looked through."""
        ordered = sorted(self._facts.items(), key=lambda item: self._standing(item[1]))
        for key, facts in ordered:
            if facts.role != Role.DETAILS:
                self._define(key, facts)
        # One table of details may be the bridge between the codes of two others.
        for key, facts in 2 * ordered:
            if facts.role == Role.DETAILS and key not in self._bond_of:
                self._place(key, facts)

    def of_row(self, order: int, subject: Subject) -> tuple[KnownBond, Facts] | None:
        """None for details that found no one bond, and for a row of quotes alone."""
        key = _key(order, subject)
        return (self._bond_of[key], self._facts[key]) if key in self._bond_of else None

    def find(self, subject: Subject, issuer: str) -> list[KnownBond]:
        """More than one where a desk has given lots of one bond their own ids."""
        return self._search(subject, issuer)[0]

    def count_join(self, table: str, subject: Subject, issuer: str) -> None:
        found, code = self._search(subject, issuer)
        for bond in found:
            if bond.facts[0].table != table:
                self.joins[table, bond.facts[0].table, scheme_of(code) or "id"] += 1

    def _standing(self, facts: Facts) -> tuple[object, ...]:
        """The first to define a bond gives it its issuer and its id."""
        subject = facts.subject
        return (
            facts.role != Role.MESSAGE,
            "has_made_id" in facts.values,
            not self._names.is_anchored(self._names.resolve(subject)),
            subject.source,
            facts.role,
            _SCHEME_ORDER.index(scheme_of(subject.codes[0])),
            facts.order,
        )

    def _search(self, subject: Subject, issuer: str) -> tuple[list[KnownBond], str]:
        """With the code that found them."""
        standard = standard_codes(subject.codes)
        for code in dict.fromkeys([*map(str.upper, subject.codes), *standard.values()]):
            is_standard = code in standard.values()
            found = self._by_issuer_and_code.get((issuer, code), [])
            if not found and (is_standard or not issuer):
                found = self._by_code.get(code, [])
            found = [bond for bond in found if not disagree(bond.codes, standard)]
            if not is_standard and code != subject.codes[0].upper():
                found = [bond for bond in found if bond.id.upper() == code]
            if exact := [bond for bond in found if bond.id == subject.codes[0]]:
                found = exact
            if len({bond.issuer for bond in found}) == 1:
                return found, code
        return [], ""

    def _place(self, key: FactsKey, facts: Facts) -> None:
        issuer = self._names.resolve(facts.subject)
        if len(found := self.find(facts.subject, issuer)) == 1:
            self.count_join(facts.table, facts.subject, issuer)
            self._attach(key, facts, found[0])

    def _define(self, key: FactsKey, facts: Facts) -> None:
        subject = facts.subject
        issuer = self._names.resolve(subject)
        bond = next(self._same_bonds(facts, issuer), None)
        if bond is None:
            if not issuer:
                return
            bond = KnownBond(issuer, subject.codes[0])
            self.all.append(bond)
        else:
            self.count_join(facts.table, _as_searched(facts), issuer)
        self._attach(key, facts, bond)

    def _same_bonds(self, facts: Facts, issuer: str) -> Iterator[KnownBond]:
        """Two ids or two issuers in one table, or in messages, are two bonds."""
        found = self.find(_as_searched(facts), issuer)
        for bond in found if len(found) == 1 else ():
            is_fixed = facts.role == Role.MESSAGE or any(f.order == facts.order for f in bond.facts)
            if not is_fixed or (bond.issuer, bond.id) == (issuer, facts.subject.codes[0]):
                yield bond

    def _attach(self, key: FactsKey, facts: Facts, bond: KnownBond) -> None:
        self._bond_of[key] = bond
        bond.facts.append(facts)
        standard = standard_codes(facts.subject.codes)
        bond.codes = standard | bond.codes
        codes = {*map(str.upper, facts.subject.codes), *standard.values(), *short_forms(standard)}
        for code in codes | {_terms_code(facts.values)} - {""}:
            for bonds in (self._by_code[code], self._by_issuer_and_code[bond.issuer, code]):
                if len(bonds) < _MOST_SHARING_A_CODE and bond not in bonds:
                    bonds.append(bond)


def _key(order: int, subject: Subject) -> FactsKey:
    return order, "".join(subject.names[:1]), subject.codes[0]


def _as_searched(facts: Facts) -> Subject:
    """A bond without a code is known by its issuer, coupon and maturity."""
    if "has_made_id" in facts.values and (code := _terms_code(facts.values)):
        return facts.subject._replace(codes=(code,))
    return facts.subject


def _terms_code(values: Values) -> str:
    if "coupon_pct" not in values or "maturity" not in values:
        return ""
    return f"{values['coupon_pct'] + 1e-9:.2f}% {values['maturity']}"
