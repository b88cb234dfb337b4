"""Invented companies."""

from collections.abc import Iterator
from itertools import count, product
from random import Random
from typing import NamedTuple

_STARTS = "Ald Bram Cald Dun Elm Farn Glen Hal Ived Jun Kest Lang Mar Nor Oak Pen Quen Rav Sel Tarn"
_ENDS = "bourne croft dale fell gate haven keld lock mere rith stow thorpe vane wick"
_TRADES = {
    "Energy": ("Energy", "Petroleum", "Pipelines"),
    "Financials": ("Leasing", "Assurance", "Capital"),
    "Industrials": ("Aerospace", "Freight", "Machinery"),
    "Consumer": ("Foods", "Stores", "Motors"),
    "Technology": ("Systems", "Devices", "Software"),
    "Healthcare": ("Health", "Pharma", "Medical"),
    "Telecoms": ("Telecom", "Media", "Cable"),
    "Utilities": ("Power", "Water", "Gas"),
    "Materials": ("Mining", "Chemicals", "Paper"),
}


class Company(NamedTuple):
    ticker: str
    name: str
    sector: str

    def as_bank(self) -> "Company":
        return Company(self.ticker, f"{self.name.split()[0]} Bank", "Financials")


def companies(random: Random) -> Iterator[Company]:
    """Without end, and no ticker twice."""
    places = list(product(_STARTS.split(), _ENDS.split()))
    random.shuffle(places)
    for lap in count(1):
        for start, end in places:
            sector = random.choice(list(_TRADES))
            ticker = (start[:3] + end[:2]).upper() + (str(lap) if lap > 1 else "")
            yield Company(ticker, f"{start}{end} {random.choice(_TRADES[sector])}", sector)
