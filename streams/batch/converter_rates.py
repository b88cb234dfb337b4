"""The discount curve for `convert`, from files of rates."""

import logging
from collections.abc import Callable
from datetime import date, tzinfo

import pricing
from schemas.decoding import Refusal, encode_message
from schemas.encoding import rejection
from schemas.inputs import Rates
from schemas.outputs import FileSource
from schemas.topics import key_of
from streams.batch.sources import Inputs
from streams.errors import HazardlineError
from streams.repricer.rates import LatestRates

log = logging.getLogger(__name__)


def discount_from_files(
    files: Inputs, currency: str | None, trade_date: date | None, zone: tzinfo
) -> tuple[pricing.DiscountCurve, str]:
    """The curve of the newest rates up to the trade date, and words for its source."""
    latest = _rates_up_to(files, trade_date, zone)
    held = sorted(latest.adopt())
    if currency is None and len(held) > 1 and "USD" not in held:
        raise HazardlineError(f"--rates has {', '.join(held)}: choose one with --currency")
    currency = currency or (held[0] if len(held) == 1 else "USD")
    rates = latest.of(currency)
    if rates.as_of is None:
        when = f" dated {trade_date} or before" if trade_date else ""
        others = f", only {', '.join(held)}" if held else ""
        raise HazardlineError(f"--rates has no {currency} rates{when}{others}")
    rates_date = rates.as_of.astimezone(zone).date()
    curve, problems = rates.on(trade_date or rates_date)
    if curve is None:
        raise HazardlineError(" ".join(problems))
    for problem in problems:
        log.warning(problem)
    return curve, f"{currency} curve of {rates_date}"


def _rates_up_to(files: Inputs, last_day: date | None, zone: tzinfo) -> LatestRates:
    """Only the newest of each tenor is passed on, so that none is held back as a leap."""
    latest = LatestRates(zone)
    newest: dict[str, tuple[FileSource, Rates]] = {}

    def accepts(step: Callable[[Rates], object], source: FileSource, rate: Rates) -> bool:
        try:
            step(rate)
        except Refusal as refusal:
            files.report(rejection(refusal, source, encode_message(rate)))
            return False
        return True

    for source, item in files.read():
        if isinstance(item, Refusal):
            files.report(rejection(item, source, None))
        elif isinstance(item, Rates) and item.ts.astimezone(zone).date() <= (last_day or date.max):
            held = newest.get(key_of(item))
            if accepts(latest.check, source, item) and (not held or item.ts >= held[1].ts):
                newest[key_of(item)] = source, item
    for source, rate in newest.values():
        accepts(latest.take, source, rate)
    return latest
