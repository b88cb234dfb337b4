"""The standard issuer: 8 CDS tenors and their contracts, 20 bonds of 1 to 12 years, 19 rates."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import count
from random import Random

from schemas.inputs import Bond, BondQuote, CdsQuote, RateQuote
from streams.simulator.rates import rate_quotes

OPEN = datetime(2025, 1, 6, 13, tzinfo=UTC)
TODAY = OPEN.date()
SPREADS_BP = {"6M": 40, "1Y": 50, "2Y": 65, "3Y": 80, "4Y": 95, "5Y": 110, "7Y": 125, "10Y": 140}
BONDS = 20
BOOK = 2_000  # issuers


def name(number):
    return f"I{number:05}"


def rates():
    return list(rate_quotes(OPEN, "USD", 0.0))


def rate_tick(number):
    """Stamped before every CDS tick, so that an output's `as_of` is always a CDS tick's.

    It is too late to be of the opening quotes' own time, so they have to be carried to it.
    """
    ts = OPEN + timedelta(seconds=6, microseconds=100 * (number + 1))
    return RateQuote(ts=ts, currency="USD", tenor="5Y", rate_pct=3.9 + 0.001 * (number % 7))


def bonds(number, bond_count=BONDS):
    """Each issuer's have their own maturities, since shared ones would flatter every cache."""
    issuer, random, found = name(number), Random(-1 - number), []
    for n in range(bond_count):
        maturity = TODAY + timedelta(380 + n * 3990 / (bond_count - 1) + random.uniform(-45, 45))
        found.append(
            Bond(
                issuer=issuer,
                id=f"{issuer}-{n:03}",
                coupon_pct=4 + n % 8 / 4,
                maturity=maturity.replace(day=min(maturity.day, 27)),
                notional=1e6 * (1 + n % 5),
            )
        )
    return found


def cds_quote(issuer, tenor, mid, ts):
    bid, ask = round(mid - 1, 3), round(mid + 1, 3)
    return CdsQuote(ts=ts, issuer=issuer, tenor=tenor, quote_type="par_spread_bp", bid=bid, ask=ask)


def issuer_messages(number, bond_count=BONDS):
    """No two issuers have the same numbers, which would flatter compression."""
    issuer, random = name(number), Random(number)
    scale = random.uniform(0.7, 1.3) if number else 1
    for tenor, spread in SPREADS_BP.items():
        yield cds_quote(issuer, tenor, spread * scale, OPEN)
    for bond in bonds(number, bond_count):
        years = (bond.maturity - TODAY).days / 365
        mid = round(100 + (bond.coupon_pct - 5.1) * years * 0.8 + random.uniform(-0.3, 0.3), 3)
        yield bond
        yield BondQuote(ts=OPEN, issuer=issuer, id=bond.id, bid=mid - 0.125, ask=mid + 0.125)


def inputs(issuers, bond_count=BONDS):
    yield from rates()
    for number in range(issuers):
        yield from issuer_messages(number, bond_count)


def cds_ticks(issuers):
    """Without end, each issuer in turn on a random tenor. 10 µs apart, so none goes stale."""
    random, tenors = Random(1), list(SPREADS_BP)
    scales = [Random(number).uniform(0.7, 1.3) if number else 1 for number in range(issuers)]
    for number in count():
        tenor, issuer = random.choice(tenors), number % issuers
        mid = SPREADS_BP[tenor] * scales[issuer] + random.uniform(-1, 1)
        ts = OPEN + timedelta(seconds=10, microseconds=10 * number + 1)
        yield cds_quote(name(issuer), tenor, mid, ts)


def bond_ticks(bond_count=BONDS):
    """Without end, on a random bond of the first issuer, a few cents from its opening quote."""
    random = Random(2)
    quotes = [m for m in issuer_messages(0, bond_count) if isinstance(m, BondQuote)]
    for number in count():
        quote, move = random.choice(quotes), round(random.uniform(-0.05, 0.05), 3)
        ts = OPEN + timedelta(seconds=10, microseconds=10 * number + 1)
        yield replace(quote, ts=ts, bid=round(quote.bid + move, 3), ask=round(quote.ask + move, 3))
