"""Input messages for tests, as the dictionaries that a producer would send."""

import json
from datetime import UTC, datetime, timedelta

from schemas.topics import topic_of
from tests.support.market import RATES

OPEN = datetime(2024, 12, 13, 14, tzinfo=UTC)


def at(seconds):
    return (OPEN + timedelta(seconds=seconds)).isoformat().replace("+00:00", "Z")


def rate(tenor, rate_pct, time=0, currency="USD"):
    fields = {"currency": currency, "tenor": tenor, "rate_pct": rate_pct}
    return {"type": "rate_quote", "ts": at(time), **fields}


def rates(time=0, shift=0.0, currency="USD"):
    return [rate(tenor, level + shift, time, currency) for tenor, level in RATES.items()]


def cds_quote(issuer="ACME", tenor="5Y", mid=100.0, time=0, **more):
    fields = {"issuer": issuer, "tenor": tenor, "quote_type": "par_spread_bp", "mid": mid}
    return {"type": "cds_quote", "ts": at(time), **fields, **more}


def cds_curve(issuer="ACME", level=100.0, time=0):
    shape = {"1Y": 0.6, "5Y": 1.0, "10Y": 1.2}
    return [cds_quote(issuer, tenor, level * share, time) for tenor, share in shape.items()]


def bond(issuer="ACME", name="B29", **more):
    terms = {"coupon_pct": 5.0, "maturity": "2029-12-15"}
    return {"type": "bond", "issuer": issuer, "id": name, **terms, **more}


def bond_quote(issuer="ACME", name="B29", mid=100.0, time=0, **more):
    return {"type": "bond_quote", "ts": at(time), "issuer": issuer, "id": name, "mid": mid, **more}


def remove(issuer="ACME", **more):
    return {"type": "remove", "issuer": issuer, **more}


def small_book(issuer="ACME", time=0):
    return [
        *cds_curve(issuer, time=time),
        bond(issuer, notional=5e6),
        bond_quote(issuer, time=time),
    ]


def record(message):
    """As a well-behaved producer sends it."""
    key = message.get("issuer") or f"{message['currency']}:{message['tenor']}"
    return topic_of(message["type"]), key.encode(), json.dumps(message).encode()
