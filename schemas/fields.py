"""The field types that input messages share, with the spellings that each accepts."""

import re
from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import lru_cache
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    StringConstraints,
    ValidationInfo,
)

from schemas.limits import FIRST_YEAR, LAST_YEAR, MAX_REMARK_CHARACTERS, MAX_TEXT_CHARACTERS
from schemas.ratings import RatingCode, rating_code

TierCode = Literal["LIEN1", "SECDOM", "SNRFOR", "SNRLAC", "SUBLT2", "JRSUBUT2", "PREFT1"]
DayCountCode = Literal[
    "30/360",
    "30E/360",
    "30E/360 ISDA",
    "ACT/ACT",
    "ACT/ACT ISDA",
    "ACT/360",
    "ACT/365F",
    "ACT/365 CAN",
    "NL/365",
]
FREQUENCIES = (1, 2, 3, 4, 6, 12)

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_FIRST_QUOTE_YEAR = 1980
_LONGEST_CDS_MONTHS, _LONGEST_RATE_MONTHS = 50 * 12, 100 * 12
_TENOR = re.compile(r"([0-9]{1,4}) ?([DWMY])")
_ZERO_TENOR = re.compile(r"0+ ?[MY]")
_QUOTE_ID = re.compile(r"CDS:(\d+[MY]|\d{4}-\d\d-\d\d)(:[A-Z0-9]+)?")
_TIER_SPELLINGS = {
    "SNRFOR": "senior, sr, snr, unsecured, sr unsecured, senior unsecured, sr unsec, sr preferred, "
    "senior preferred",
    "SUBLT2": "sub, subordinated, sr subordinated, senior subordinated, tier 2, lt2",
    "SECDOM": "secured, sr secured, senior secured",
    "SNRLAC": "sr non preferred, senior non preferred, snp",
    "JRSUBUT2": "junior, jr sub, jr subordinated, junior subordinated",
    "PREFT1": "pref, preferred, preference, tier 1, at1",
    "LIEN1": "first lien, 1st lien, first lien loan",
}
_DAY_COUNT_SPELLINGS = {
    "30/360": "30/360 US, 30U/360, bond basis, US MUNI: 30/360, MUNI30/360, ISDA SWAPS:30/360, "
    "ISDA 30/360, 30/360 ISDA",
    "30E/360": "ISMA-30/360, 30/360 ISMA, 30/360 ICMA, eurobond basis",
    "30E/360 ISDA": "ISDA 30E/360, GERMAN:30/360, GER:30/360, 30/360 German",
    "ACT/ACT": "actual/actual, ACT/ACT ICMA, ACT/ACT ISMA, actual/actual ICMA, ISMA ACT/ACT, "
    "US:WIT ACT/ACT",
    "ACT/ACT ISDA": "ISDA ACT/ACT, actual/actual ISDA",
    "ACT/360": "actual/360, A/360, US:WIB ACT/360",
    "ACT/365F": "ACT/365, actual/365, actual/365 fixed, ACT/365 fixed, A/365F",
    "ACT/365 CAN": "ACT/365 Canadian, actual/365 Canadian, actual/365 Canadian bond",
    "NL/365": "ACT/365 NL, actual/365 no leap, ACT/365 Japanese",
}


def _squashed(text: str) -> str:
    return re.sub(r"[^A-Z0-9]", "", text.upper())


def _one_of(spellings: dict[str, str]) -> BeforeValidator:
    codes = {
        _squashed(s): code for code, more in spellings.items() for s in (code, *more.split(","))
    }
    return BeforeValidator(lambda v: codes.get(_squashed(v), v) if isinstance(v, str) else v)


def _not_a_boolean(value: Any) -> Any:
    if value is True or value is False:
        raise ValueError("should be a number")
    return value


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _day(value: Any) -> date:
    try:
        if isinstance(value, str):
            value = datetime.fromisoformat(value.strip())
    except ValueError:
        value = None
    if not isinstance(value, date):
        raise ValueError("should be a date such as 2029-12-20")
    if not FIRST_YEAR <= value.year <= LAST_YEAR:
        raise ValueError(f"should be in the years {FIRST_YEAR} to {LAST_YEAR}")
    return value.date() if isinstance(value, datetime) else value


def _instant(value: Any, zone: tzinfo) -> datetime:
    if isinstance(value, str):
        text = value.strip().upper()
        if text.isdecimal() and len(text) > len("YYYYMMDD"):
            return _instant(int(text), zone)
        parsed = datetime.fromisoformat(text)
        return parsed.replace(tzinfo=zone) if len(text) <= len("YYYY-MM-DD") else parsed
    if isinstance(value, datetime):
        return value
    if isinstance(value, date):
        return datetime(value.year, value.month, value.day, tzinfo=zone)
    return _EPOCH + timedelta(milliseconds=value)


def _timestamp(value: Any, info: ValidationInfo) -> datetime:
    """A plain date is the start of that day in the valuation zone, which is the context."""
    try:
        instant = _instant(value, info.context or UTC)
    except (ValueError, TypeError, OverflowError):
        raise ValueError("should be RFC 3339, a date or epoch milliseconds") from None
    if instant.tzinfo is None:
        raise ValueError("has no time zone: end it with Z or an offset")
    if not _FIRST_QUOTE_YEAR <= instant.year <= LAST_YEAR:
        hint = "; a number counts milliseconds" if instant.year == _EPOCH.year else ""
        raise ValueError(f"should be in the years {_FIRST_QUOTE_YEAR} to {LAST_YEAR}{hint}")
    return instant.astimezone(UTC)


@lru_cache(maxsize=1024)
def rate_tenor(text: str) -> str:
    """The one spelling of a tenor: 12M is 1Y, and ON is 1D."""
    text = text.strip().upper()
    match = _TENOR.fullmatch("1D" if text in ("ON", "O/N") else text)
    if not match or not int(match[1]):
        raise ValueError("is not a tenor such as 6M or 5Y")
    count, unit = int(match[1]), match[2]
    if count * {"D": 1 / 30, "W": 7 / 30, "M": 1, "Y": 12}[unit] > _LONGEST_RATE_MONTHS:
        raise ValueError("is longer than 100Y")
    return f"{count // 12}Y" if unit == "M" and count % 12 == 0 else f"{count}{unit}"


@lru_cache(maxsize=1024)
def cds_tenor(text: str) -> str:
    if _ZERO_TENOR.fullmatch(text.strip().upper()):
        return "0M"
    tenor = rate_tenor(text)
    months = int(tenor[:-1]) * {"M": 1, "Y": 12}.get(tenor[-1], 0)
    if not 0 < months <= _LONGEST_CDS_MONTHS or months % 3:
        raise ValueError("is not a CDS tenor: a whole number of quarters from 0M to 50Y")
    return tenor


def _own_id(text: str) -> str:
    if text.startswith("CDS:") and _QUOTE_ID.fullmatch(text):
        raise ValueError("is the name of a quoted standard contract: choose another")
    return text


def _currency(text: str) -> str:
    if len(text) != 3 or not (text.isascii() and text.isalpha()):
        raise ValueError("should be a three-letter code such as USD")
    return text


def _frequency(value: int) -> int:
    if value not in FREQUENCIES:
        raise ValueError(f"should be one of {', '.join(map(str, FREQUENCIES))} payments a year")
    return value


NO_BOOLEAN = BeforeValidator(_not_a_boolean)
ANY_CASE = BeforeValidator(_lower)

Text = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=MAX_TEXT_CHARACTERS)
]
Remark = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=MAX_REMARK_CHARACTERS)
]
Code = Annotated[str, StringConstraints(strip_whitespace=True, to_upper=True, max_length=16)]
InstrumentId = Annotated[Text, AfterValidator(_own_id)]
Currency = Annotated[Code, AfterValidator(_currency)]
Tier = Annotated[TierCode, _one_of(_TIER_SPELLINGS)]
DayCount = Annotated[DayCountCode, _one_of(_DAY_COUNT_SPELLINGS)]
Frequency = Annotated[int, NO_BOOLEAN, AfterValidator(_frequency)]
CdsTenor = Annotated[Code, AfterValidator(cds_tenor)]
RateTenor = Annotated[Code, AfterValidator(rate_tenor)]
Day = Annotated[date, BeforeValidator(_day)]
Timestamp = Annotated[datetime, PlainValidator(_timestamp, json_schema_input_type=str | int)]
Number = Annotated[float, Field(allow_inf_nan=False), NO_BOOLEAN]
Recovery = Annotated[float, Field(allow_inf_nan=False, ge=0, lt=1), NO_BOOLEAN]
Amount = Annotated[float, Field(allow_inf_nan=False, ge=-1e14, le=1e14), NO_BOOLEAN]
Size = Annotated[float, Field(allow_inf_nan=False, ge=0, le=1e14), NO_BOOLEAN]
Price = Annotated[float, Field(allow_inf_nan=False, gt=0, le=1_000), NO_BOOLEAN]
CouponPct = Annotated[float, Field(allow_inf_nan=False, ge=0, le=100), NO_BOOLEAN]
CouponBp = Annotated[float, Field(allow_inf_nan=False, ge=0, le=100_000), NO_BOOLEAN]
MarginBp = Annotated[float, Field(allow_inf_nan=False, ge=-1_000, le=10_000), NO_BOOLEAN]
RatePct = Annotated[float, Field(allow_inf_nan=False, ge=-20, le=100), NO_BOOLEAN]
DiscountFactor = Annotated[float, Field(allow_inf_nan=False, ge=1e-12, le=10), NO_BOOLEAN]
Liquidity = Annotated[float, Field(allow_inf_nan=False, ge=0, le=1e6), NO_BOOLEAN]
SharePct = Annotated[float, Field(allow_inf_nan=False, ge=0, le=100), NO_BOOLEAN]
FinalRecovery = Annotated[float, Field(allow_inf_nan=False, ge=0, le=1), NO_BOOLEAN]
Rating = Annotated[RatingCode | None, BeforeValidator(rating_code)]
VolatilityBp = Annotated[float, Field(allow_inf_nan=False, ge=0, le=500), NO_BOOLEAN]
BusinessDays = Annotated[int, Field(ge=0, le=30), NO_BOOLEAN]
NoticeDays = Annotated[int, Field(ge=0, le=366), NO_BOOLEAN]
