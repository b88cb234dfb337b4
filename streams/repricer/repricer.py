"""The one repricer, which the worker, `price` and `replay` all drive. It has no clock or I/O."""

from collections import OrderedDict
from collections.abc import Iterator

import pricing
from schemas.decoding import Refusal
from schemas.index_inputs import IndexMessage
from schemas.inputs import BondQuote, CdsQuote, DiscountCurve, Message, RateQuote
from schemas.limits import MAX_ISSUERS
from schemas.outputs import Alert
from streams.repricer.issuer import IssuerPricer, Publication
from streams.repricer.issuer_inputs import IssuerInputs
from streams.repricer.rates import LatestRates
from streams.settings import Settings


class Repricer:
    """Taking a message only updates inputs and marks its issuer. Pricing takes what is marked."""

    def __init__(self, settings: Settings, rates: LatestRates | None = None) -> None:
        self._settings = settings
        self.rates = rates or LatestRates(settings.zone)
        self.issuers: dict[str, IssuerPricer] = {}
        # Each in the order of marking. `ticked` holds what `take` was given as `at`.
        self.ticked: OrderedDict[str, float] = OrderedDict()
        self.swept: OrderedDict[str, None] = OrderedDict()

    def take(self, message: Message, sent: int | None = None, at: float = 0.0) -> bool:
        """Returns whether an issuer's inputs have changed. Raises `Refusal`."""
        if isinstance(message, RateQuote | DiscountCurve):
            self.rates.take(message)
            return False
        if isinstance(message, IndexMessage):  # the second stage's
            return False
        if isinstance(message, CdsQuote) and message.tenor == "0M" and not message.maturity:
            self._check_alive(message)
        name = message.issuer
        issuer = self.issuers.get(name) or self.add(IssuerInputs(name))
        if isinstance(message, CdsQuote | BondQuote):
            changed = issuer.inputs.take_quote(message, sent)
        else:
            changed = issuer.inputs.take_reference(message, sent)
        if changed:
            self.ticked.setdefault(name, at)
        return changed

    def _check_alive(self, quote: CdsQuote) -> None:
        try:
            pricing.live_cds_maturity(quote.ts.astimezone(self._settings.zone), "0M")
        except pricing.PricingError as error:
            raise Refusal("invalid", f"tenor: {error}") from None

    def add(self, inputs: IssuerInputs) -> IssuerPricer:
        if len(self.issuers) >= MAX_ISSUERS:
            raise Refusal("limit", f"issuer: the limit of {MAX_ISSUERS:,} issuers is reached")
        issuer = self.issuers[inputs.name] = IssuerPricer(inputs, self._settings)
        return issuer

    def forget(self, name: str) -> None:
        del self.issuers[name]
        self.unmark(name)

    def unmark(self, name: str) -> None:
        self.ticked.pop(name, None)
        self.swept.pop(name, None)

    def adopt_rates(self) -> None:
        """From now on the newest rates count, and their currencies' issuers are marked."""
        if currencies := self.rates.adopt():
            for name, issuer in self.issuers.items():
                inputs = issuer.inputs
                if inputs.terms.currency in currencies or inputs.currencies & currencies:
                    self.swept.setdefault(name)

    def prepare(self, name: str) -> tuple[IssuerPricer, float]:
        """Unmarks the issuer and starts its reprice. Also gives the seconds that it may take."""
        self.unmark(name)
        issuer = self.issuers[name]
        return issuer, issuer.prepare(self.rates)

    def reprice_all(self) -> Iterator[tuple[str, list[Publication], list[Alert]]]:
        if self.rates.changed:
            self.adopt_rates()
        for name in sorted(self.ticked.keys() | self.swept.keys()):
            issuer, _ = self.prepare(name)
            issuer.compute()
            yield name, *issuer.finish()
