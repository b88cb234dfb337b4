"""The standard issuer: 8 CDS tenors and their contracts, 20 bonds of 1 to 12 years, 19 rates."""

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
    """Stamped before every CDS tick, so that an output's `as_of` is always a CDS tick's."""
    ts = OPEN + timedelta(milliseconds=number + 1)
    return RateQuote(ts=ts, currency="USD", tenor="5Y", rate_pct=3.9 + 0.001 * (number % 7))


def bonds(issuer, bond_count=BONDS):
    return [
        Bond(
            issuer=issuer,
            id=f"{issuer}-{n:03}",
            coupon_pct=4 + n % 8 / 4,
            maturity=(TODAY + timedelta(days=380 + n * 3990 / (bond_count - 1))).replace(day=15),
            notional=1e6 * (1 + n % 5),
        )
        for n in range(bond_count)
    ]


def cds_quote(issuer, tenor, mid, ts):
    bid, ask = round(mid - 1, 3), round(mid + 1, 3)
    return CdsQuote(ts=ts, issuer=issuer, tenor=tenor, quote_type="par_spread_bp", bid=bid, ask=ask)


def issuer_messages(number, bond_count=BONDS):
    """No two issuers have the same numbers, which would flatter compression."""
    issuer, random = name(number), Random(number)
    scale = random.uniform(0.7, 1.3) if number else 1
    for tenor, spread in SPREADS_BP.items():
        yield cds_quote(issuer, tenor, spread * scale, OPEN)
    for bond in bonds(issuer, bond_count):
        years = (bond.maturity - TODAY).days / 365
        mid = round(100 + (bond.coupon_pct - 5.1) * years * 0.8 + random.uniform(-0.3, 0.3), 3)
        yield bond
        yield BondQuote(ts=OPEN, issuer=issuer, id=bond.id, bid=mid - 0.125, ask=mid + 0.125)


def book(issuers, bond_count=BONDS):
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
