"""`hazardline convert`."""

import math
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from typing import TYPE_CHECKING, Any

import click

from streams.commands.input_files import InputFiles, with_file_flags
from streams.commands.options import with_settings
from streams.errors import HazardlineError

if TYPE_CHECKING:
    from streams.settings import Settings


class _Number(click.FloatRange):
    """A range alone lets NaN through."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        if math.isnan(number):
            self.fail(f"{value!r} is not a number.", param, ctx)
        return number


def _day(ctx: click.Context, param: click.Parameter, text: str | None) -> date | None:
    from schemas.limits import FIRST_YEAR, LAST_YEAR

    try:
        day = None if text is None else date.fromisoformat(text)
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a date such as 2029-12-20.") from None
    if day and not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise click.BadParameter(f"{day} is not in the years {FIRST_YEAR} to {LAST_YEAR}.")
    return day


def _at_most_one(**flags: object) -> str | None:
    given = ["--" + name.replace("_", "-") for name, value in flags.items() if value is not None]
    if len(given) > 1:
        raise click.UsageError(f"Give {given[0]} or {given[1]}, not both.")
    return given[0] if given else None


@click.command()
@click.option("--spread-bp", type=_Number(0, 1_000_000), help="The quoted spread.")
@click.option("--upfront-pct", type=_Number(-100, 100), help="Clean points paid by the buyer.")
@click.option("--price", type=_Number(0, 200), help="100 less the upfront.")
@click.option("--coupon-bp", type=_Number(0, 100_000), default=100, show_default=True)
@click.option("--tenor", help="Of a standard contract.  [default: 5Y]")
@click.option("--maturity", metavar="DATE", callback=_day, help="In place of a tenor.")
@click.option(
    "--trade-date",
    metavar="DATE",
    callback=_day,
    help="[default: the date of the newest rate in --rates, or else today]",
)
@click.option("--recovery", type=_Number(0, 1, max_open=True), default=0.4, show_default=True)
@click.option(
    "--notional",
    type=_Number(0, 10**14, min_open=True),
    default=10_000_000,
    show_default=True,
)
@click.option(
    "--side",
    type=click.Choice(["buy", "sell"], case_sensitive=False),
    default="buy",
    show_default=True,
    help="Of protection.",
)
@click.option("--currency", help="[default: the only one in --rates, or else USD]")
@click.option("--rates", metavar="FILE", multiple=True, help="Rate quotes or discount factors.")
@click.option(
    "--flat-rate-pct",
    type=_Number(-20, 100),
    help="In place of --rates: one rate, compounded continuously.",
)
@click.option("--format", "output_format", type=click.Choice(["table", "json"]), default="table")
@with_settings("timezone")
@with_file_flags
def convert(
    *,
    settings: "Settings",
    file_flags: Mapping[str, Sequence[str]],
    spread_bp: float | None,
    upfront_pct: float | None,
    price: float | None,
    tenor: str | None,
    maturity: date | None,
    trade_date: date | None,
    currency: str | None,
    rates: tuple[str, ...],
    flat_rate_pct: float | None,
    output_format: str,
    **terms: Any,
) -> None:
    """Convert one CDS trade between spread and upfront.

    The ISDA standard model on a flat hazard curve. Give --spread-bp, --upfront-pct or --price,
    and --rates or --flat-rate-pct.
    """
    if not _at_most_one(spread_bp=spread_bp, upfront_pct=upfront_pct, price=price):
        raise click.UsageError("Give the quote, as --spread-bp, --upfront-pct or --price.")
    if not _at_most_one(rates=rates or None, flat_rate_pct=flat_rate_pct):
        raise click.UsageError("Give the rates, as --rates FILE or --flat-rate-pct.")
    _at_most_one(tenor=tenor, maturity=maturity)
    if not rates and any(file_flags.values()):
        raise click.UsageError("The flags about files need --rates FILE.")
    currency = currency.strip().upper() if currency else None
    if currency and not (len(currency) == 3 and currency.isascii() and currency.isalpha()):
        raise click.BadParameter("give a three-letter code such as USD.", param_hint="--currency")

    import pricing
    from streams.batch.converter_rates import discount_from_files
    from streams.terminal.converter_screen import Trade, as_json, as_table
    from streams.warm_up import warm_up

    files = InputFiles(rates, settings.zone, file_flags)
    if flat_rate_pct is None:
        discount, source = discount_from_files(files, currency, trade_date, settings.zone)
    else:
        today = trade_date or datetime.now(settings.zone).date()
        discount = pricing.DiscountCurve.flat(today, flat_rate_pct / 100, currency or "USD")
        source = f"flat {flat_rate_pct:g}%"
    cds = pricing.Cds(maturity=_maturity(discount.valuation_date, tenor, maturity), **terms)
    warm_up()
    try:
        found = pricing.convert(
            discount,
            cds,
            quoted_spread_bp=spread_bp,
            upfront_pct=upfront_pct if price is None else 100 - price,
        )
    except pricing.PricingError as error:
        raise HazardlineError(str(error)) from None
    trade = Trade(discount.valuation_date, discount.currency, source, cds, found)
    click.echo(as_json(trade) if output_format == "json" else as_table(trade))
    click.get_current_context().exit(files.finish())


def _maturity(trade_date: date, tenor: str | None, maturity: date | None) -> date:
    from pricing import PricingError, live_cds_maturity
    from schemas.fields import cds_tenor

    try:
        maturity = maturity or live_cds_maturity(trade_date, cds_tenor(tenor or "5Y"))
    except PricingError as error:
        raise HazardlineError(str(error)) from None
    except ValueError as error:
        raise click.BadParameter(f"{tenor!r} {error}.", param_hint="--tenor") from None
    if maturity <= trade_date:
        raise HazardlineError(f"the maturity {maturity} is not after the trade date {trade_date}")
    return maturity
