"""ISINs, CUSIPs and FIGIs: which is which, and which others each one implies."""

import re
from functools import lru_cache

_SHAPES = {
    "FIGI": re.compile(r"BBG[0-9A-Z]{8}\d"),
    "ISIN": re.compile(r"[A-Z]{2}[0-9A-Z]{9}\d"),
    "CUSIP": re.compile(r"[0-9A-Z]\d\d[0-9A-Z*@#]{5}\d"),
}
_CUSIP_COUNTRIES = ("US", "CA", "KY", "BM")
_SEDOL_STARTS = ("GB00", "IE00")


@lru_cache(maxsize=1024)
def scheme_of(code: str) -> str | None:
    """None for a desk's own id."""
    return next((name for name, shape in _SHAPES.items() if shape.fullmatch(code.upper())), None)


@lru_cache(maxsize=1024)
def standard_codes(codes: tuple[str, ...]) -> dict[str, str]:
    """By scheme, with the CUSIP or SEDOL that is part of an ISIN."""
    found = {scheme: code.upper() for code in reversed(codes) if (scheme := scheme_of(code))}
    isin = found.get("ISIN", "")
    if isin.startswith(_CUSIP_COUNTRIES):
        found.setdefault("CUSIP", isin[2:11])
    elif isin.startswith(_SEDOL_STARTS):
        found["SEDOL"] = isin[4:11]
    return found


def short_forms(standard: dict[str, str]) -> list[str]:
    """A CUSIP without its check digit, or without the zeros that a spreadsheet dropped."""
    cusip = standard.get("CUSIP")
    return [cusip[:8], cusip.lstrip("0")] if cusip else []


def disagree(one: dict[str, str], other: dict[str, str]) -> bool:
    """Two ISINs are two bonds, whatever else they share. One ISIN is one, likewise."""
    scheme = next((each for each in ("ISIN", "CUSIP", "FIGI") if each in one and each in other), "")
    return bool(scheme) and one[scheme] != other[scheme]
