"""Marks against real quotes that the repricer was not shown."""

import json
from collections import defaultdict
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np

from pricing.instruments.ratings import is_high_yield
from streams.repricer.repricer import Repricer
from tests.support.rig import Rig

FOLDS = 5


class Hidden(NamedTuple):
    mid: float
    value: dict  # its row of fair values, without the quote


class Errors(NamedTuple):
    count: int
    median: float
    p90: float

    @classmethod
    def of(cls, misses):
        return cls(len(misses), *np.quantile(np.abs(misses), [0.5, 0.9]))


def errors(hidden, field="mark"):
    return Errors.of([each.value[field] - each.mid for each in hidden])


def coverage(hidden):
    return np.mean([abs(mid - value["mark"]) <= value["mark_error"] for mid, value in hidden])


def read(path):
    decode = Rig().decoded
    return [decode(json.loads(line)) for line in path.read_text().splitlines()]


def priced(messages):
    rig = Rig()
    rig.repricer = Repricer(rig.settings, judges=False)
    rig.send(*messages)
    return rig


def quoted_bonds(rig):
    """For each issuer, the id and the mid price of its quoted bonds, by maturity."""
    found = {}
    for issuer in rig.repricer.issuers:
        rows = rig.rows("edges", issuer).values()
        found[issuer] = [(row["id"], row["market"]) for row in rows if row["kind"] != "cds"]
    return found


def every_fifth_hidden(messages):
    """Each bond of an issuer with five or more is hidden once, together with every fifth."""
    bonds = {name: own for name, own in quoted_bonds(priced(messages)).items() if len(own) >= FOLDS}
    messages = [each for each in messages if getattr(each, "issuer", None) in (None, *bonds)]
    for fold in range(FOLDS):
        hidden = {
            bond: (name, mid) for name, own in bonds.items() for bond, mid in own[fold::FOLDS]
        }
        yield from _marks_without(messages, hidden)


def _marks_without(messages, hidden):
    shown = [m for m in messages if m.type != "bond_quote" or m.id not in hidden]
    return _values_of(priced(shown), hidden)


def _values_of(rig, hidden):
    """`hidden` gives each bond's issuer and mid."""
    values = {name: rig.rows("fair-values", name) for name in {name for name, _ in hidden.values()}}
    return [Hidden(mid, values[name][bond]) for bond, (name, mid) in hidden.items()]


def thinned_in_a_market(messages, hide):
    """`hide` is a key of `HIDINGS`. All issuers are priced together, so they have sector curves."""
    bonds = sorted(quoted_bonds(priced(messages)).items())
    for fold in range(FOLDS):
        chosen = ((name, HIDINGS[hide](own, n, fold)) for n, (name, own) in enumerate(bonds))
        yield from _marks_without(
            messages, {b: (name, mid) for name, own in chosen for b, mid in own}
        )


def _but_one(own, number):
    """The one that stays is as often the longest as the shortest."""
    kept = number // FOLDS % max(len(own), 1)
    return own[:kept] + own[kept + 1 :]


HIDINGS = {
    "Every fifth bond of an issuer": lambda own, _, fold: own[fold::FOLDS] * (len(own) >= FOLDS),
    "All but one of its quotes": lambda own, n, fold: _but_one(own, n) * (n % FOLDS == fold),
    "All its quotes": lambda own, n, fold: own * (n % FOLDS == fold),
}


def by_grade(hidden):
    is_high = [is_high_yield(each.value["rating"]) for each in hidden]
    grades = {"investment grade": False, "high yield": True}
    return {name: list(compress(hidden, np.equal(is_high, high))) for name, high in grades.items()}


def quiet_for_a_week(messages):
    """A fifth of the issuers at a time are not quoted at the second of two closes."""
    terms, (before, close) = by_day(messages)
    bonds = sorted(quoted_bonds(priced(terms + close)).items())
    for fold in range(FOLDS):
        hidden = {bond: (name, mid) for name, own in bonds[fold::FOLDS] for bond, mid in own}
        shown = [each for each in close if each.type != "bond_quote" or each.id not in hidden]
        yield from _values_of(priced(terms + before + shown), hidden)


def by_day(messages):
    days = defaultdict(list)
    for message in messages:
        days[message.ts and message.ts.date()].append(message)
    return days.pop(None), list(days.values())


def carried_from_the_last_close(messages, with_peers):
    """With peers, every second bond is quoted again, and then the others."""
    terms, closes = by_day(messages)
    for before, close in pairwise(closes):
        known = {each.id for each in before if each.type == "bond_quote"}
        bonds = quoted_bonds(priced(terms + close))
        for half in (0, 1) if with_peers else (None,):
            share = slice(half, None, 2 if with_peers else 1)
            hidden = {bond: (name, mid) for name, own in bonds.items() for bond, mid in own[share]}
            shown = [each for each in close if each.type != "bond_quote" or each.id not in hidden]
            rig = priced(terms + before + shown)
            values = {name: rig.rows("fair-values", name) for name in bonds}
            yield from (
                Hidden(mid, values[n][bond]) for bond, (n, mid) in hidden.items() if bond in known
            )


def tenor_misses(messages, least_move=0.03, **settings):
    """On days when the 5Y moves, each other tenor's miss as a share of that move."""
    _, closes = by_day(messages)
    rates = next([each for each in close if each.type == "rate_quote"] for close in closes)
    curves = [{m.tenor: m for m in close if m.type == "cds_quote"} for close in closes]
    for before, after in pairwise(filter(None, curves)):
        move = after["5Y"].mid - before["5Y"].mid
        if abs(move) > least_move * before["5Y"].mid:
            rig = Rig([*rates, *before.values(), after["5Y"]], **settings)
            for pillar in rig.output("curves", after["5Y"].issuer)["pillars"]:
                if pillar["tenor"] in after.keys() - {"5Y"}:
                    yield (pillar["par_spread_bp"] - after[pillar["tenor"]].mid) / move
