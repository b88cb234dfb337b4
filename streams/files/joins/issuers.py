"""Issuers' settings, gathered from the rows of other things into `issuer` messages."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import orjson

from schemas.decoding import Decoder, encode_message
from schemas.inputs import CdsQuote, Issuer, Message, is_older
from streams.files import spellings
from streams.files.errors import RowError, quoted
from streams.files.parsing import words
from streams.files.records.entries import Values

DESCRIPTION = ("name", "sector", "recovery")

_GOVERNMENT = words.pattern(spellings.GOVERNMENTS)


@dataclass(frozen=True)
class _KnownIssuer:
    message: Issuer
    newest: datetime | None = None
    is_declared: bool = False  # by a message or a table of issuers, and not by its quotes

    @cached_property
    def settings(self) -> Values:
        return settings_of(self.message)


class Issuers:
    def __init__(self, decoder: Decoder) -> None:
        self._decoder = decoder
        self._known: dict[str, _KnownIssuer] = {}
        self._companies: dict[str, str] = {}  # where each is seen as one
        self.currencies: dict[str, str] = {}
        self.from_bonds: defaultdict[str, Values] = defaultdict(dict)  # a sector, or default_free
        self._to_come: dict[str, Values] = {}  # settings that a later source declares
        self._declarations_left: Counter[str] = Counter()
        self.described_elsewhere: set[str] = set()  # by a declaration or by rows of CDS quotes

    def remember(self, message: Issuer) -> None:
        self._known[message.issuer] = _KnownIssuer(message, message.ts, is_declared=True)
        self.currencies[message.issuer] = message.currency
        self.described_elsewhere.add(message.issuer)
        self._declarations_left[message.issuer] -= 1
        if self._declarations_left[message.issuer] <= 0:
            self._to_come.pop(message.issuer, None)

    def expect(self, issuer: str, settings: Values, declarations: int) -> None:
        """An issuer made from earlier rows has a time, and would outlast what is declared later."""
        found = self._decoder.validate(settings | {"issuer": issuer})
        if isinstance(found, Issuer):
            self._to_come[issuer] = {f: v for f, v in settings_of(found).items() if f in settings}
            self._declarations_left[issuer] = declarations

    def settings_so_far(self, issuer: str) -> Values:
        known = self._known.get(issuer)
        currency = {"currency": self.currencies[issuer]} if issuer in self.currencies else {}
        return currency | self.from_bonds.get(issuer, {}) | (known.settings if known else {})

    def note_company(self, issuer: str, name: str | None, sector: str | None, where: str) -> None:
        """T is a company to one vendor and the Treasury to another."""
        about = sector or name or ("" if issuer != "T" else issuer)
        if about and issuer not in self._companies and not _GOVERNMENT.search(about):
            self._companies[issuer] = f"{quoted(name or issuer)} in {where}"

    def company_mistaken_for(self, issuer: str, asset_class: str) -> str | None:
        return self._companies.get(issuer) if _GOVERNMENT.search(asset_class) else None

    def for_instrument(self, name: str, currency: str | None) -> Iterator[Issuer]:
        """Before an issuer's first instrument, where nothing else will give its settings."""
        if currency:
            self.currencies.setdefault(name, currency.upper())
        if name in self.described_elsewhere or not (currency or name in self.from_bonds):
            return
        values = {"currency": self.currencies.get(name)} | self.from_bonds.get(name, {})
        found = self._validated(values | {"issuer": name})
        self.described_elsewhere.add(name)
        if found != Issuer(issuer=name):
            self._known[name] = _KnownIssuer(found)
            yield found

    def for_quote(self, quote: CdsQuote, described: Values) -> Issuer | None:
        """The row's name, sector and recovery over all that is known, if that changes anything.

        An issuer message replaces the one before as a whole, so it repeats what the row omits.
        """
        name, known = quote.issuer, self._known.get(quote.issuer)
        currency = self.currencies.get(name) or quote.currency or "USD"
        if quote.currency:
            self.currencies[name] = currency
        if known is None:
            described = self.from_bonds.get(name, {}) | described
        if quote.currency not in (None, currency) or not (described or currency != "USD"):
            return None
        if known is None:
            values = {"issuer": name, "currency": currency, "tier": quote.tier or "SNRFOR"}
        elif known.message.doc_clause and quote.doc_clause not in (None, known.message.doc_clause):
            return None
        else:
            values = dict(known.settings)
            if quote.tier == "SNRFOR" != values["tier"] and not known.is_declared:
                values = _with_senior_tier(values)
        values = _described(values, described, quote) | self._to_come.get(name, {})
        if known and values == known.settings:
            # Out of time order, "the same as the last one sent" says nothing of the one in force.
            in_order = known.message.ts == known.newest and not is_older(quote.ts, known.newest)
            if in_order or quote.ts == known.message.ts:
                return None
        found = self._validated(values | {"ts": quote.ts})
        known = known or _KnownIssuer(found)
        newest = max(quote.ts, known.newest or quote.ts)
        self._known[name] = _KnownIssuer(found, newest, known.is_declared)
        return found

    def _validated(self, values: Values) -> Issuer:
        found = self._decoder.validate(values | {"type": "issuer"})
        if not isinstance(found, Issuer):
            raise RowError(str(found))
        return found


def settings_of(message: Message) -> Values:
    values: Values = orjson.loads(encode_message(message))
    values.pop("ts", None)
    return values


def _described(values: Values, described: Values, quote: CdsQuote) -> Values:
    described = dict(described)
    if "recovery" in described and quote.tier not in (None, values["tier"]):
        others = values.get("recoveries", {}) | {quote.tier: described.pop("recovery")}
        described["recoveries"] = others
    return values | described | ({"doc_clause": quote.doc_clause} if quote.doc_clause else {})


def _with_senior_tier(values: Values) -> Values:
    """Senior quotes make the curve, whichever tier a table lists first."""
    if "recovery" in values:
        others = values.get("recoveries", {}) | {values["tier"]: values.pop("recovery")}
        values["recoveries"] = others
    return values | {"tier": "SNRFOR"}
