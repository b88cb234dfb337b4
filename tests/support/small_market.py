"""Input messages for a few invented issuers, as plain dictionaries."""

from datetime import UTC, datetime, timedelta

from tests.support import ticks
from tests.support.services import json_lines

START = datetime.now(UTC).replace(microsecond=0) - timedelta(minutes=8)
TENORS = {"1Y": 0.6, "3Y": 0.8, "5Y": 1.0, "10Y": 1.2}


def at(seconds):
    return (START + timedelta(seconds=seconds)).isoformat()


def in_years(years):
    return str(START.date() + timedelta(days=round(365.25 * years)))


def write_lines(path, messages):
    path.write_text(json_lines(messages))
    return path


def rates():
    return [ticks.rate(tenor, 4.0) | {"ts": at(0)} for tenor in ("1Y", "5Y", "10Y")]


def cds_quote(issuer, mid, tenor="5Y", seconds=0):
    return ticks.cds_quote(issuer, tenor, mid, ts=at(seconds))


def bond_quote(issuer, bond, mid, seconds=0):
    return ticks.bond_quote(issuer, bond, mid, ts=at(seconds))


def issuer(name, spread_bp=100.0, /, **terms):
    """A rising CDS curve, and a long position in the bond B5, which is quoted near par."""
    coupon_pct = 4 + spread_bp / 100
    bond = {"type": "bond", "issuer": name, "id": "B5", "maturity": in_years(5)}
    return [
        {"type": "issuer", "issuer": name, **terms},
        *(cds_quote(name, spread_bp * share, tenor) for tenor, share in TENORS.items()),
        bond | {"coupon_pct": coupon_pct, "notional": 5_000_000},
        bond_quote(name, "B5", 100.0),
    ]


def every_status():
    """Every input type. ACME is ok, BENT degraded, WAIT waiting and GONE defaulted."""
    own = {"issuer": "ACME", "maturity": in_years(3)}
    curve = {"dates": [in_years(1), in_years(10)], "discount_factors": [0.96, 0.67]}
    return [
        *rates(),
        {"type": "discount_curve", "ts": at(0), "currency": "GBP", **curve},
        *issuer("ACME", name="Acme Anvils", sector="Industrials"),
        own | {"type": "floater", "id": "F3", "margin_bp": 80, "tier": "SUBLT2"},
        bond_quote("ACME", "F3", 99.5),
        own | {"type": "cds", "id": "HEDGE", "coupon_bp": 100, "side": "buy", "notional": 2e6},
        {"type": "remove", "issuer": "ACME", "id": "NEVER-THERE"},
        *issuer("BENT", 2000.0),
        cds_quote("BENT", 50.0, "10Y"),
        *issuer("WAIT", currency="EUR"),
        *issuer("GONE", 900.0),
        {"type": "credit_event", "issuer": "GONE", "date": in_years(0), "recovery": 0.25},
    ]


def basis_alert_ticks(name="ACME"):
    """B5 is steady until its usual basis is known, and then three points cheaper for 60 s."""
    steady = [bond_quote(name, "B5", 100.0, seconds) for seconds in range(60, 361, 60)]
    return steady + [bond_quote(name, "B5", 97.0, seconds) for seconds in range(370, 431, 10)]
