"""What the files of one call have said so far, where a later row depends on it."""

import re
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import orjson

from schemas.decoding import Decoder, Refusal, encode_message
from schemas.files.errors import RowError, quoted
from schemas.inputs import Bond, Cds, CdsQuote, Floater, Issuer, Message, is_older

Values = dict[str, Any]

_GOVERNMENT = re.compile(r"govt|government|sovereign|treasur", re.IGNORECASE)
_DESCRIPTION = ("name", "sector", "recovery")


@dataclass(slots=True)
class _KnownIssuer:
    message: Issuer
    newest: datetime | None = None
    is_declared: bool = False  # by a message or a table of issuers, and not by its quotes


@dataclass(slots=True)
class Context:
    decoder: Decoder
    notes: dict[str, Bond | Floater] = field(default_factory=dict)  # by id
    companies: dict[str, str] = field(default_factory=dict)  # by issuer: where it is seen as one
    renamed: set[str] = field(default_factory=set)  # the names that --rename has met
    _issuers: dict[str, _KnownIssuer] = field(default_factory=dict)
    _currencies: dict[str, str] = field(default_factory=dict)
    _shared_ids: set[str] = field(default_factory=set)

    def remember(self, message: Issuer | Bond | Floater) -> None:
        if isinstance(message, Issuer):
            self._issuers[message.issuer] = _KnownIssuer(message, message.ts, is_declared=True)
            self._currencies[message.issuer] = message.currency
            if message.sector:
                self.note_company(message.issuer, message.name, message.sector, "its definition")
            return
        earlier = self.notes.get(message.id)
        if earlier and earlier.issuer != message.issuer:
            self._shared_ids.add(message.id)
        self.notes[message.id] = message

    def note_company(self, issuer: str, name: str | None, sector: str | None, where: str) -> None:
        if not _GOVERNMENT.search(sector or ""):
            self.companies.setdefault(issuer, f"{quoted(name or issuer)} in {where}")

    def is_mistaken_for_a_company(self, issuer: str, asset_class: str) -> bool:
        return issuer in self.companies and bool(_GOVERNMENT.search(asset_class))

    def issuer_of(self, bond_id: str) -> str:
        if bond_id not in self.notes or bond_id in self._shared_ids:
            raise RowError(
                f"issuer: is missing, and no one bond {quoted(bond_id)} came before: give the "
                "file of terms first, or --set issuer=NAME"
            )
        return self.notes[bond_id].issuer

    def earlier_terms(self, issuer: str, bond_id: str) -> Values:
        note = self.notes.get(bond_id)
        return _values(note) if note and note.issuer == issuer else {}

    def issuer_for_instrument(
        self, instrument: Bond | Floater | Cds, currency: str
    ) -> list[Message | Refusal]:
        """An instrument has no currency of its own: it is priced in its issuer's."""
        name, currency = instrument.issuer, currency.upper()
        if name in self._currencies:
            if currency != self._currencies[name]:
                raise RowError(
                    f"currency: {quoted(currency)} is not the {self._currencies[name]} of "
                    f"{quoted(name)}: give these rows an issuer name of their own, or --skip them"
                )
            return []
        found = self.decoder.validate({"type": "issuer", "issuer": name, "currency": currency})
        if not isinstance(found, Issuer):
            raise RowError(str(found))
        self._currencies[name] = currency
        return [] if found == Issuer(issuer=name) else [found]

    def issuer_for_quote(self, quote: CdsQuote, row: Values) -> Issuer | None:
        """The row's name, sector and recovery over all that is known, if that changes anything.

        An issuer message replaces the one before as a whole, so it repeats what the row omits.
        """
        name, known = quote.issuer, self._issuers.get(quote.issuer)
        currency = self._currencies.get(name) or quote.currency or "USD"
        if quote.currency:
            self._currencies[name] = currency
        described = {each: row[each] for each in _DESCRIPTION if each in row}
        if quote.currency not in (None, currency) or not (described or currency != "USD"):
            return None
        if known is None:
            values = {"issuer": name, "currency": currency, "tier": quote.tier or "SNRFOR"}
            values = _described(values, described, quote)
        elif known.message.doc_clause and quote.doc_clause not in (None, known.message.doc_clause):
            return None
        else:
            values = _values(known.message)
            if quote.tier == "SNRFOR" != values["tier"] and not known.is_declared:
                values = _with_senior_tier(values)
            values = _described(values, described, quote)
            # Out of time order, "the same as the last one sent" says nothing of the one in force.
            in_order = known.message.ts == known.newest and not is_older(quote.ts, known.newest)
            if values == _values(known.message) and (in_order or quote.ts == known.message.ts):
                return None
        found = self.decoder.validate(values | {"type": "issuer", "ts": quote.ts})
        if not isinstance(found, Issuer):
            raise RowError(str(found))
        known = self._issuers.setdefault(name, _KnownIssuer(found))
        known.message, known.newest = found, max(quote.ts, known.newest or quote.ts)
        return found


def _values(message: Message) -> Values:
    values: Values = orjson.loads(encode_message(message))
    values.pop("ts", None)
    return values


def _described(values: Values, described: Values, quote: CdsQuote) -> Values:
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
