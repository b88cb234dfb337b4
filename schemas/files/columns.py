"""What a column's name says: its field, and any unit, side and tenor."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from schemas.files import words
from schemas.files.numbers import Unit

LEVEL = "level"  # the field of every column of quotes
# A field's own name comes first. Of two columns for one field, the earlier name here is used.
_NAMES = {
    "type": "message_type",
    "ts": "timestamp datetime date as_of as_of_date quote_date price_date pricing_date "
    "valuation_date business_date cob_date cob curve_date trade_date quote_time",
    "time": "time_of_day",
    "issuer": "ticker issuer_ticker issuer_id issuer_code reference_entity ref_entity entity "
    "obligor credit symbol",
    "name": "issuer_name short_name entity_name company_name long_name company",
    "sector": "industry_sector industry",
    "currency": "ccy crncy curr cur",
    "tier": "seniority rank payment_rank ranking",
    "doc_clause": "doc restructuring restructuring_clause",
    "recovery": "recovery_rate assumed_recovery recov rec rr",
    "recoveries": "",
    "curve_model": "",
    "calibrate_to": "",
    "id": "isin id_isin cusip id_cusip figi sedol bond_id security_id instrument_id trade_id "
    "deal_id identifier bond security",
    "class": "market_sector asset_class",
    "coupon": "cpn coupon_rate cpn_rate running_coupon fixed_coupon fixed_rate running",
    "coupon_type": "cpn_type cpn_typ",
    "margin": "quoted_margin flt_spread float_spread floater_spread",
    "current_coupon": "current_cpn",
    "maturity": "maturity_date mat_date mty mat final_maturity redemption_date end_date expiry",
    "accrual_start": "accrual_start_date acc_first int_acc_dt dated_date interest_accrual_date "
    "start_date issue_date issue_dt",
    "first_coupon": "first_coupon_date cpn_first first_cpn first_cpn_dt first_cpn_date",
    "effective": "effective_date",
    "frequency": "freq cpn_freq coupon_freq coupon_frequency payment_frequency",
    "day_count": "dcc day_cnt day_cnt_des day_count_convention day_count_basis",
    "end_of_month": "eom",
    "settlement_days": "days_settle settle_days days_to_settle settlement_lag",
    "calls": "",
    "call_date": "next_call_date nxt_call_dt first_call_date par_call_date",
    "call_price": "next_call_price nxt_call_px first_call_price",
    "liquidity": "",
    "notional": "position nominal face face_value face_amount par_amount holding quantity qty",
    "side": "buy_sell direction long_short protection",
    "accrued_on_default": "",
    "settle_at": "",
    "amortization": "",
    "tenor": "term",
    "quote_type": "",
    "instrument": "instrument_type",
    "dates": "",
    "discount_factors": "discount_factor df discount",
}
_MEASURES = {
    "": "level quote value",
    "spread": "sprd",
    "par_spread_bp": "par",
    "quoted_spread_bp": "conventional_spread conv_spread",
    "upfront_pct": "points_upfront upfront_points puf",
    "clean_price": "price px clean",
    "yield_pct": "ytw yield_to_worst yld yld_ytm ytm yield_to_maturity",
    "rate_pct": "par_rate swap_rate ois_rate swap ois sofr estr sonia saron tona",
}
_UNIT = re.compile(r"(?:in(?=bp|basis|%|pct|percent))?(bps?|basispoints|%|pct|percent|decimal)")
_SIDE = re.compile(r"bid|ask|offer|mid|last|close")
_MULTIPLE = re.compile(r"(mm|mn|millions?)$|(000s?|thousands?)$")
_REMARK = re.compile(r"\s*[(\[](usd|eur|gbp|chf|jpy|aud|utc|[$€£¥]|[dmy/.-]{6,10})[)\]]", re.I)
_OTHER_SIDES = {"offer": "ask", "last": "mid", "close": "mid"}
CLOSING_RANK = 100  # a last trade may lie outside the bid and the ask


def _ranked(table: dict[str, str]) -> dict[str, tuple[str, int]]:
    return {
        _UNIT.sub("", words.squashed(name)): (field, rank)
        for field, others in table.items()
        for rank, name in enumerate((field, *others.split()))
    }


_FIELD_OF, _MEASURE_OF = _ranked(_NAMES), _ranked(_MEASURES)


@dataclass(frozen=True, slots=True, kw_only=True)
class Column:
    header: str
    field: str
    rank: int
    index: int = -1
    unit: Unit | None = None
    multiple: float = 1.0
    # Of a column of quotes. The measure is a quote type, "spread", or "" where none is named.
    measure: str = ""
    side: str = "mid"
    tenor: str | None = None


@lru_cache(maxsize=4096)
def column_named(header: str) -> Column | None:
    if len(header) > 80:
        return None
    name = words.squashed(_REMARK.sub("", header))
    unit = unit_in(name)
    name = _UNIT.sub("", name).removeprefix("cds") or ("level" if name == "cds" else "")
    if name in _FIELD_OF:
        field, rank = _FIELD_OF[name]
        return Column(header=header, field=field, rank=rank, unit=unit)
    multiple = _MULTIPLE.search(name)
    if multiple and (column := column_named(name[: multiple.start()])):
        scaled = replace(column, header=header, multiple=1e6 if multiple[1] else 1e3)
        return scaled if column.field == "notional" else None
    return _level_column(header, name, unit) if name else None


def unit_in(name: str) -> Unit | None:
    found = _UNIT.search(words.squashed(name))
    if not found:
        return None
    return "bp" if found[1][0] == "b" else "decimal" if found[1][0] == "d" else "pct"


def _level_column(header: str, name: str, unit: Unit | None) -> Column | None:
    if name in ("on", "overnight"):
        return Column(header=header, field=LEVEL, rank=0, unit=unit, tenor="ON")
    side = _SIDE.search(name)
    name = _SIDE.sub("", name, count=1).replace("cds", "")
    tenor = re.search(words.TENOR_PATTERN, name)
    if tenor:
        name = name.replace(tenor[0], "", 1)
    if name not in _MEASURE_OF:
        return None
    measure, rank = _MEASURE_OF[name]
    word = side[0] if side else "mid"
    return Column(
        header=header,
        field=LEVEL,
        rank=rank
        + (CLOSING_RANK if word in ("last", "close") else 0 if side else len(_MEASURE_OF)),
        unit=unit,
        measure=measure,
        side=_OTHER_SIDES.get(word, word),
        tenor=words.tenor(tenor[0]) if tenor else None,
    )
