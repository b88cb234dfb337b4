"""The trades that hedge a book's CS01, in each issuer's own CDS or in indices."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import timedelta
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from pricing.books import hedge_notionals
from pricing.conventions.dates import DAYS_PER_YEAR
from pricing.instruments.terms import UNIT_NOTIONAL
from schemas.fields import cds_tenor
from schemas.limits import MAX_TEXT_CHARACTERS
from schemas.what_if import CdsTrade, Hedge, IndexTrade
from streams.books.book import Book
from streams.books.parts import summed_buckets
from streams.books.rounding import money
from streams.books.tenor_order import in_order, is_tier_bucket
from streams.books.what_if.issuer_state import currency_of
from streams.books.what_if.snapshot import Snapshot, check_known, chosen_keys
from streams.errors import HazardlineError
from streams.repricer.positions import net_notional
from streams.wording import about, listed

Buckets = Mapping[str, float]
_NEGLIGIBLE_CS01 = 1e-7


class Contract(NamedTuple):
    of_index: str | None  # None: each issuer's own CDS
    tenor: str


class _Candidate(NamedTuple):
    """A contract to hedge with: its buckets for protection sold on 1, and its trade's terms."""

    tenor: str
    buckets: Buckets
    terms: dict[str, Any]
    taken_ids: Collection[str]


def read_hedges(texts: Iterable[str]) -> list[Contract]:
    contracts = []
    for text in (each for listing in texts for each in listing.split(",")):
        index, _, tenor = text.strip().rpartition(":")
        try:
            contracts.append(Contract(index or None, cds_tenor(tenor)))
        except ValueError:
            raise HazardlineError(f"--with: {text!r} is not a tenor such as 5Y or IG:5Y") from None
    if len({each.of_index is None for each in contracts}) != 1:
        raise HazardlineError("--with: give issuers' tenors, as 3Y,5Y, or indices', as IG:5Y")
    return list(dict.fromkeys(contracts))


class _Hedger:
    def __init__(self, snapshot: Snapshot, key: str, contracts: list[Contract]) -> None:
        self._snapshot, self._key, self._contracts = snapshot, key, contracts
        self._book: Book = snapshot.books[key]
        self.problems = self._book.problems()
        self.trades: list[CdsTrade | IndexTrade] = []
        self.added: list[Buckets] = []

    def _own_buckets(self, name: str) -> Buckets:
        """Of the positions in the issuer itself, at their marks, before `risk` rounds them."""
        issuer = self._snapshot.issuers[name]
        if issuer.priced is None:
            return {}
        (pricer, ids), inputs = issuer.priced, issuer.inputs
        held = np.zeros(len(ids))  # the book's share of each row
        for number, id in enumerate(ids):
            own = inputs.positions.get(id, self._book.name)
            if own and currency_of(inputs.instruments.get(id), inputs.terms) == self._book.currency:
                net = net_notional(inputs.positions.open_in(id))
                held[number] = own.notional / (net or UNIT_NOTIONAL)
        rows, buckets = pricer.rows, pricer.results.cs01_by_tenor
        with np.errstate(all="ignore"):
            at_mark = np.where(rows["cs01"] == 0, 1.0, rows["mark_cs01"] / rows["cs01"])
        shares = np.nan_to_num(held * at_mark)
        return dict(zip(pricer.tenors, (shares @ np.nan_to_num(buckets)).tolist(), strict=True))

    def hedgeable(self) -> dict[str, Buckets]:
        """By issuer. What cannot be hedged is named in `problems`."""
        found: dict[str, list[Buckets]] = {}
        foreign, tiers = set(), set()
        for source, exposure in self._book.exposures():
            name = exposure.issuer
            buckets = exposure.cs01_by_tenor if source.is_index else self._own_buckets(name)
            buckets = {t: cs01 for t, cs01 in buckets.items() if abs(cs01) > _NEGLIGIBLE_CS01}
            if buckets and not source.is_index and self._currency(name) != self._book.currency:
                foreign.add(name)
                continue
            tiers |= {f"{tenor} of {name}" for tenor in buckets if is_tier_bucket(tenor)}
            if own := {tenor: cs01 for tenor, cs01 in buckets.items() if not is_tier_bucket(tenor)}:
                found.setdefault(name, []).append(own)
        self.problems += about(
            tiers,
            "is a tier's bucket, and is left unhedged",
            "are tiers' buckets, and are left unhedged",
        )
        self.problems += about(
            foreign,
            "is left unhedged, since these are other_currency positions",
            "are left unhedged, since these are other_currency positions",
        )
        return {name: summed_buckets(each) for name, each in found.items()}

    def _currency(self, issuer: str) -> str:
        return self._snapshot.issuers[issuer].inputs.terms.currency

    def _own_cds(self, name: str) -> Iterator[_Candidate]:
        issuer = self._snapshot.issuers.get(name)
        if not (issuer and issuer.priced and self._currency(name) == self._book.currency):
            return
        pricer, ids = issuer.priced
        for _, tenor in self._contracts:
            if f"CDS:{tenor}" in ids:
                number = ids.index(f"CDS:{tenor}")
                row = pricer.rows[number]
                buckets = (pricer.results.cs01_by_tenor[number] / row["size"]).tolist()
                maturity = pricer.day.today + timedelta(round(DAYS_PER_YEAR * row["maturity"]))
                coupon_bp = round(1e4 * float(row["coupon"]), 9)
                terms = {"issuer": name, "maturity": maturity, "coupon_bp": coupon_bp}
                by_tenor = dict(zip(pricer.tenors, buckets, strict=True))
                yield _Candidate(tenor, by_tenor, terms, issuer.inputs.instruments)

    def hedge_each_issuer(self) -> None:
        lacking = []
        for name, buckets in self.hedgeable().items():
            candidates = list(self._own_cds(name))
            if len(candidates) < len(self._contracts):
                lacking.append(name)
            else:
                self._solve(buckets, candidates)
        needed = " or ".join(f"CDS:{each.tenor}" for each in self._contracts)
        self.problems += about(
            lacking,
            f"has no quote for {needed}, and is left unhedged",
            f"have no quotes for {needed}, and are left unhedged",
        )

    def _index_cds(self, index: str, tenor: str) -> _Candidate | None:
        valuer, state = self._snapshot.indices.held[index], self._snapshot.index_state(index)
        legs = state and state.pricer and valuer.names and valuer.names.pricer.legs(tenor)
        if valuer.inputs.currency != self._book.currency:
            self.problems.append(f"{index} is in {valuer.inputs.currency}, and is no hedge here.")
        elif not legs or not legs.cs01.any():
            self.problems.append(f"{index} {tenor} has no CS01 to hedge with.")
        else:
            if valuer.status != "ok":
                self.problems.append(f"{index} is {valuer.status}.")
            buckets = summed_buckets(legs.cs01_by_tenor)
            return _Candidate(
                tenor, buckets, {"index": index, "tenor": tenor}, valuer.inputs.positions
            )
        return None

    def hedge_with_indices(self) -> None:
        buckets = summed_buckets(self.hedgeable().values())
        found = (self._index_cds(index or "", tenor) for index, tenor in self._contracts)
        if (candidates := list(filter(None, found))) and buckets:
            self._solve(buckets, candidates)

    def _solve(self, buckets: Buckets, candidates: list[_Candidate]) -> None:
        tenors = sorted({*buckets, *(tenor for each in candidates for tenor in each.buckets)})
        held, *units = (
            [each.get(tenor, 0.0) for tenor in tenors]
            for each in (buckets, *(candidate.buckets for candidate in candidates))
        )
        for candidate, sold in zip(candidates, hedge_notionals(held, units).tolist(), strict=True):
            added = {tenor: sold * cs01 for tenor, cs01 in candidate.buckets.items()}
            if max(map(abs, added.values())) > _NEGLIGIBLE_CS01:
                kind = IndexTrade if "index" in candidate.terms else CdsTrade
                side: Any = "sell" if sold > 0 else "buy"
                id, book = self._unused_id(candidate), self._book.name
                self.trades.append(
                    kind(id=id, side=side, notional=abs(sold), book=book, **candidate.terms)
                )
                self.added.append(added)

    def _unused_id(self, candidate: _Candidate) -> str:
        """A name too long for an id gives way to the book's number, so that ids still differ."""
        book = self._book.name
        if len(book) > MAX_TEXT_CHARACTERS - len("hedge::600M:1000"):
            book = f"#{sorted(self._snapshot.books).index(self._key)}"
        ids = (f"hedge:{book}:{candidate.tenor}" + f":{n}" * (n > 1) for n in count(1))
        return next(each for each in ids if each not in candidate.taken_ids)


def _check_indices(snapshot: Snapshot, contracts: list[Contract]) -> None:
    defined = {name: each.inputs.definition for name, each in snapshot.indices.held.items()}
    maturities = {name: each.maturities for name, each in defined.items() if each}
    for index, tenor in contracts:
        if index:
            check_known("--with", "index", [index], maturities)
            if tenor not in maturities[index]:
                raise HazardlineError(
                    f"--with: {index} has no {tenor}, but {listed(maturities[index])}"
                )


def run_hedge(
    snapshot: Snapshot, contracts: list[Contract], books: Collection[str] = ()
) -> list[Hedge]:
    _check_indices(snapshot, contracts)
    answers = []
    for key in chosen_keys(books, snapshot):
        book, hedger = snapshot.books[key], _Hedger(snapshot, key, contracts)
        if contracts[0].of_index:
            hedger.hedge_with_indices()
        else:
            hedger.hedge_each_issuer()
        before = book.cs01_by_tenor
        after = summed_buckets([before, *hedger.added])
        tenors, problems = in_order(after, book.day), list(dict.fromkeys(hedger.problems))
        answers.append(
            Hedge(
                book=book.name,
                currency=book.currency,
                status="degraded" if problems else "ok",
                problems=problems,
                trades=hedger.trades,
                tenors=tenors,
                cs01_before=[money(before.get(tenor, 0.0)) for tenor in tenors],
                cs01_after=[money(after[tenor]) for tenor in tenors],
            )
        )
    return answers
