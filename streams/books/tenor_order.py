"""The order of CS01 buckets: shortest first, and other tiers' after the issuers' own."""

from collections.abc import Iterable
from datetime import date

import pricing
from schemas.output_rows import tenor_order


def is_tier_bucket(tenor: str) -> bool:
    return ":" in tenor


def in_order(tenors: Iterable[str], today: date | None) -> list[str]:
    """A bucket is named `5Y` or `2029-12-20`, with `:SUBLT2` after it for another tier."""

    def place(bucket: str) -> tuple[int, date, str]:
        tenor, tier = bucket.partition(":")[0], tenor_order(bucket)[0]
        if "-" in tenor:
            return tier, date.fromisoformat(tenor), tenor
        assert today is not None
        return tier, pricing.cds_maturity(today, tenor), tenor

    return sorted(tenors, key=place)
