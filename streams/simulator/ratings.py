"""Ratings that go with an issuer's spread, though not exactly."""

import math
from dataclasses import replace
from random import Random
from typing import Any

from pricing.instruments.ratings import SCALE, is_high_yield
from streams.simulator.universe import HIGH_YIELD_BP, Opening

# The usual 5Y spread of each notch from AAA down.
_USUAL_BP = (18, 23, 28, 34, 42, 52, 66, 85, 115, 165, 255, 300, 360, 430, 520, 680, 950, 1400)
# These sectors trade so many times as wide as others of their rating.
_SECTOR_PREMIUMS = {"Energy": 1.25, "Financials": 1.15, "Healthcare": 0.9, "Utilities": 0.8}
_DISAGREEMENT = 0.12  # between agencies and the market, in the logarithm of the spread
_UNRATED_SHARE = 0.08  # of the issuers without CDS
_NOTCHES_DOWN = {"SUBLT2": 2, "JRSUBUT2": 4}


def rated(random: Random, opening: Opening) -> Opening:
    if not opening.has_cds and random.random() < _UNRATED_SHARE:
        return opening
    premium = _SECTOR_PREMIUMS.get(opening.issuer.sector or "", 1.0)
    level = math.log(opening.lead_bp / premium) + random.gauss(0, _DISAGREEMENT)
    is_wide = opening.lead_bp > HIGH_YIELD_BP
    notches = [n for n in range(len(_USUAL_BP)) if is_high_yield(SCALE[n]) == is_wide]
    notch = min(notches, key=lambda n: abs(math.log(_USUAL_BP[n]) - level))
    scale: Any = SCALE
    notes = [
        replace(note, rating=scale[notch + _NOTCHES_DOWN[note.tier]]) if note.tier else note
        for note in opening.notes
    ]
    return replace(opening, issuer=replace(opening.issuer, rating=scale[notch]), notes=notes)
