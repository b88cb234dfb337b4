"""Compiles or loads the index kernels before the first index has to wait for them."""

from datetime import UTC, date, datetime

from pricing.compiler import is_compiled
from pricing.indices.kernels.intrinsic import revalue
from schemas.index_inputs import Constituent, Index, IndexQuote
from schemas.inputs import RateQuote
from streams.books.stage import BookStage
from streams.repricer.repricer import Repricer
from streams.settings import Settings
from streams.warm_up import while_compiling

_NOTICE = "Compiling the index kernels. This happens once, and takes about ten seconds"


def warm_up_indices() -> None:
    ts, settings = datetime(2025, 1, 2, tzinfo=UTC), Settings.model_construct()
    repricer = Repricer(settings)
    repricer.take(RateQuote(ts=ts, currency="USD", tenor="1Y", rate_pct=4))
    repricer.adopt_rates()
    stage, names = BookStage(settings, repricer.rates), (Constituent(issuer="A"),)
    stage.take(
        Index(index="I", coupon_bp=100, maturities={"1Y": date(2026, 3, 20)}, constituents=names)
    )
    stage.take(IndexQuote(ts=ts, index="I", tenor="1Y", quote_type="quoted_spread_bp", mid=90))
    with while_compiling(_NOTICE, is_compiled(revalue)):
        stage.revalue()
