"""Compiles or loads every kernel before the first tick has to wait for it."""

import gc
import logging
import sys
from contextlib import AbstractContextManager, nullcontext
from datetime import UTC, date, datetime, timedelta

from pricing.incremental import kernels_are_compiled
from schemas.inputs import Bond, BondQuote, Call, CdsQuote, RateQuote
from streams.repricer.issuer import ALL_OUTPUTS
from streams.repricer.repricer import Repricer
from streams.settings import Settings

_NOTICE = "Compiling the pricing kernels. This happens once, and takes about a minute"


def while_compiling(notice: str, is_compiled: bool) -> AbstractContextManager[object]:
    """Says why the command is silent for so long."""
    if is_compiled:
        return nullcontext()
    if not sys.stderr.isatty():
        logging.getLogger(__name__).info(notice)
        return nullcontext()
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TimeElapsedColumn

    progress = Progress(SpinnerColumn(), notice, TimeElapsedColumn(), console=Console(stderr=True))
    progress.add_task("")
    return progress


def warm_up() -> None:
    ts, repricer = datetime(2025, 1, 2, tzinfo=UTC), Repricer(Settings.model_construct())
    repricer.take(RateQuote(ts=ts, currency="USD", tenor="1Y", rate_pct=4))
    repricer.take(CdsQuote(ts=ts, issuer="A", tenor="1Y", quote_type="par_spread_bp", mid=90))
    calls = (Call(date=date(2026, 1, 2)),)
    repricer.take(Bond(issuer="A", id="A", coupon_pct=5, maturity=date(2028, 1, 2), calls=calls))
    repricer.take(BondQuote(ts=ts, issuer="A", id="A", mid=100))
    later = BondQuote(ts=ts + timedelta(minutes=1), issuer="A", id="A", mid=100)
    with while_compiling(_NOTICE, kernels_are_compiled()):
        repricer.take(later)  # which closes a step, for the alert rules
        list(repricer.reprice_all(ALL_OUTPUTS))
    # The libraries' objects live for ever, so the collector need not look at them again.
    gc.freeze()
