"""What `convert` prints, with the sign of every amount in words."""

from dataclasses import asdict
from datetime import date
from typing import NamedTuple

import orjson

from pricing import Cds, Conversion, Side
from streams.terminal.text import aligned, counted, number


class Trade(NamedTuple):
    trade_date: date
    currency: str
    rates: str
    cds: Cds
    found: Conversion


def _holder(cds: Cds) -> str:
    return "buyer" if cds.side is Side.BUY else "seller"


def as_table(trade: Trade) -> str:
    cds, found = trade.cds, trade.found
    gain = f"{_holder(cds)}'s gain"
    payer = "buyer pays seller" if found.cash_amount >= 0 else "seller pays buyer"
    days = counted(found.accrued_days, "day")
    rows = [
        ("Quoted spread", number(found.quoted_spread_bp, 4), "bp"),
        ("Upfront", number(found.upfront_pct, 6), "% of notional; positive: buyer pays"),
        ("Price", number(found.price, 6), "100 less the upfront"),
        ("Principal", number(found.principal, 2), "positive: buyer pays"),
        (
            "Accrued",
            number(found.accrued_amount, 2),
            f"{days} from {found.accrual_start}; seller pays",
        ),
        ("Cash amount", number(found.cash_amount, 2), f"principal less accrued; {payer}"),
        ("Settlement date", str(found.settlement_date), ""),
        ("", "", ""),
        ("Spread DV01", number(found.spread_dv01, 2), f"{gain} if the spread rises 1 bp"),
        ("IR DV01", number(found.ir_dv01, 2), f"{gain} if all rates rise 1 bp"),
        ("Recovery risk", number(found.rec01, 2), f"{gain} if recovery rises by 0.01"),
        ("Default exposure", number(found.default_exposure, 2), f"{gain} on a default now"),
    ]
    heading = [
        f"{cds.side.capitalize()} protection on {trade.currency} {number(cds.notional, 0)} "
        f"to {cds.maturity}, coupon {cds.coupon_bp:g} bp",
        f"Traded {trade.trade_date}, recovery {100 * (cds.recovery or 0):g}%, rates: {trade.rates}",
        "",
    ]
    return "\n".join([*heading, *aligned(rows, "<><")])


def as_json(trade: Trade) -> str:
    cds, holder = trade.cds, _holder(trade.cds)
    terms = {
        "trade_date": trade.trade_date,
        "maturity": cds.maturity,
        "currency": trade.currency,
        "side": cds.side,
        "notional": cds.notional,
        "coupon_bp": cds.coupon_bp,
        "recovery": cds.recovery,
        "rates": trade.rates,
    }
    signs = [
        "upfront_pct, principal and cash_amount are positive when the buyer pays.",
        "accrued_amount is paid by the seller.",
        f"spread_dv01 and ir_dv01 are the {holder}'s gain on a rise of 1 bp.",
        f"cs01 and ir01 are the {holder}'s gain on a fall of 1 bp.",
        f"rec01 is the {holder}'s gain when recovery rises by 0.01.",
        f"default_exposure and jtd are the {holder}'s gain on a default now.",
        f"pv is the value to the {holder}.",
    ]
    values = terms | asdict(trade.found) | {"signs": signs}
    return orjson.dumps(values, option=orjson.OPT_INDENT_2).decode()
