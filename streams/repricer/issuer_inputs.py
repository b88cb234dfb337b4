"""All that is known of one issuer: its definitions, its newest quotes, and their short history."""

from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import replace
from datetime import date, datetime
from itertools import count
from typing import Any

from schemas import limits
from schemas.decoding import Refusal
from schemas.inputs import (
    BondQuote,
    Cds,
    CdsQuote,
    CreditEvent,
    Instrument,
    Issuer,
    MarkOverride,
    Mute,
    Position,
    Quote,
    Reference,
    Remove,
    is_older,
)
from streams.repricer.day_plan import conflict
from streams.repricer.marks.cds_levels import contract_id
from streams.repricer.marks.history import History, quote_of
from streams.repricer.marks.rules import CarryRules
from streams.repricer.positions import Positions, without_position
from streams.repricer.removal import Removal

_VERSIONS = count()
_WHOLE_ISSUER, _CREDIT_EVENT = "", "\0credit_event"  # keys of `removals` that are no id
_OVERRIDE = "\0mark_override "  # and then the bond's id
_MAX_REMOVALS = 2 * limits.MAX_INSTRUMENTS


def _schedule_dates(instrument: Instrument | None) -> int:
    if instrument is None:
        return 0
    lists = ("amortization", "calls", "puts", "coupon_steps", "redemptions")
    return sum(len(getattr(instrument, name, ())) for name in lists)


def _replaces(definition: Reference, held: Reference | None) -> bool:
    return held is None or (definition != held and not is_older(definition.ts, held.ts))


def _over_limit(field: str, what: str, limit: int) -> Refusal:
    return Refusal("limit", f"{field}: the issuer has reached the limit of {limit:,} {what}")


class IssuerInputs:
    """Its `take` methods return whether the inputs changed, or raise `Refusal` and change nothing.

    `sent` is the Kafka record's timestamp, where there is one.
    """

    def __init__(self, name: str, rules: CarryRules | None = None) -> None:
        self.name = name
        self.declared: Issuer | None = None
        self.terms = Issuer(issuer=name)
        self.event: CreditEvent | None = None
        self.instruments: dict[str, Instrument] = {}
        self.positions = Positions()
        # Replaced, and never changed in place. The mute of the whole issuer has the key None.
        self.overrides: Mapping[str, MarkOverride] = {}
        self.mutes: Mapping[str | None, Mute] = {}
        self.quotes: dict[str, Quote] = {}  # in order of arrival, which breaks ties
        self.sent: dict[str, int | None] = {}
        self.removals: dict[str, Removal] = {}
        self.newest: datetime | None = None
        self.currencies: set[str] = set()  # that its bonds state, or have stated
        self.has_options = False  # whether a bond has, or has had, calls, puts or features
        self.first_calls: dict[str, date] = {}  # of the bonds that have been given the usual calls
        self.history = History(rules or CarryRules(), self.terms.tier)
        # No other inputs have this version, but for their unchanged copies.
        self.version = next(_VERSIONS)
        self.last_quote = (-1, -1, "")  # the versions before and after it, and its key
        self._cds_quotes = self._waiting_quotes = self._schedule_dates = 0

    def touch(self) -> None:
        self.version = next(_VERSIONS)

    def copy(self) -> "IssuerInputs":
        twin = object.__new__(IssuerInputs)
        twin.__dict__.update(self.__dict__)
        twin.instruments, twin.quotes = dict(self.instruments), dict(self.quotes)
        twin.sent, twin.history = dict(self.sent), self.history.copy()
        twin.removals = {key: removal.copy() for key, removal in self.removals.items()}
        return twin

    @property
    def exists(self) -> bool:
        known = self.quotes or self.instruments or self.declared or self.event or self.overrides
        return bool(known or self.positions.open())

    def definitions(self) -> Iterator[Reference]:
        yield from filter(None, (self.declared, self.event))
        yield from self.instruments.values()
        yield from self.positions
        yield from self.overrides.values()
        yield from self.mutes.values()

    def in_force_at(self, time: datetime | None) -> "IssuerInputs":
        """For pricing: without the hand marks and mutes that have lapsed by then."""
        if not (time and (self.overrides or self.mutes)):
            return self
        view = copy(self)
        view.overrides = {k: m for k, m in self.overrides.items() if not m.until or m.until > time}
        view.mutes = {key: each for key, each in self.mutes.items() if each.until > time}
        return view

    def earliest_ts(self, id: str | None, is_mute: bool) -> datetime | None:
        """The `ts` before which a mute, or else a hand mark or its removal, would be too late."""
        keys = [id, _WHOLE_ISSUER] if is_mute else [id, _WHOLE_ISSUER, f"{_OVERRIDE}{id}"]
        held = self.mutes.get(id) if is_mute else self.overrides.get(id or "")
        replaced = (held, *(self.removals.get(key or _WHOLE_ISSUER) for key in keys))
        return max((each.ts for each in replaced if each and each.ts), default=None)

    def quote_id(self, quote: Quote) -> str:
        if isinstance(quote, BondQuote):
            return quote.id
        return contract_id(quote.maturity or quote.tenor, quote.tier, self.terms.tier)

    def take(self, message: Quote | Reference, sent: int | None = None, carry: bool = True) -> bool:
        """Without `carry` the history is left behind, and these inputs cannot be priced."""
        if isinstance(message, Quote):
            return self.take_quote(message, sent, carry)
        return self.take_reference(message, sent)

    def take_quote(self, quote: Quote, sent: int | None = None, carry: bool = True) -> bool:
        key = self.quote_id(quote)
        if self.removals and self._is_removed(key, quote, sent):
            return False
        held = self.quotes.get(key)
        if held is None:
            self._check_room(key, quote)
        if isinstance(quote, CdsQuote) and (quote.currency or quote.doc_clause):
            self._check_curve(quote)
        if held is None:
            self._count(key, quote)
        elif quote.ts <= held.ts and (quote.ts < held.ts or quote == held):
            return False
        else:
            del self.quotes[key]
        self.quotes[key], self.sent[key] = quote, sent
        before, self.version = self.version, next(_VERSIONS)
        self.last_quote = before, self.version, key
        if self.newest is None or quote.ts > self.newest:
            self.newest = quote.ts
        if carry:
            self._carry(key, quote)
        return True

    def _carry(self, key: str, quote: Quote) -> None:
        if isinstance(quote, BondQuote):
            self.history.take_bond(quote, quote.ts.timestamp())
            return
        expired = self.history.take_cds(key, quote, quote.ts.timestamp())
        tenors = self.history.tenors
        rolled_off = tenors.off_the_run and tenors.off_the_run - self.quotes.keys()
        for each in rolled_off:
            self.quotes[each], self.sent[each] = quote_of(self.name, tenors.by_key[each]), None
        for each in expired:
            self.quotes.pop(each, None)
        if expired or rolled_off:
            self.reindex()

    def _is_removed(self, key: str, quote: Quote, sent: int | None) -> bool:
        removals = (self.removals.get(key), self.removals.get(_WHOLE_ISSUER))
        return any(removal.blocks(quote, sent) for removal in removals if removal)

    def _check_room(self, key: str, quote: Quote) -> None:
        if isinstance(quote, BondQuote):
            if isinstance(self.instruments.get(key), Cds):
                raise Refusal("conflict", f"id: {key!r} is a CDS, and cannot take a bond quote")
            if key not in self.instruments and self._waiting_quotes >= limits.MAX_WAITING_QUOTES:
                raise _over_limit("id", "quotes without a definition", limits.MAX_WAITING_QUOTES)
        elif self._cds_quotes >= limits.MAX_CDS_QUOTES and not self._drop_matured(quote.ts):
            raise _over_limit("tenor", "CDS quotes", limits.MAX_CDS_QUOTES)

    def _drop_matured(self, now: datetime) -> bool:
        for key, quote in self.quotes.items():
            if isinstance(quote, CdsQuote) and quote.maturity and quote.maturity < now.date():
                del self.quotes[key]
                self.reindex()
                return True
        return False

    def _check_curve(self, quote: CdsQuote) -> None:
        """What no `issuer` message has settled, the first CDS quote does."""
        terms = self.terms
        if self.declared is None and not self._cds_quotes and quote.currency:
            self.terms = replace(terms, currency=quote.currency)
        if reason := conflict(self.terms, quote):
            raise Refusal("conflict", reason)
        if terms.doc_clause is None and quote.doc_clause:
            self.terms = replace(self.terms, doc_clause=quote.doc_clause)

    def _count(self, key: str, quote: Quote) -> None:
        if isinstance(quote, CdsQuote):
            self._cds_quotes += 1
        elif key not in self.instruments:
            self._waiting_quotes += 1

    def take_reference(self, message: Reference, sent: int | None = None) -> bool:
        if isinstance(message, Remove):
            self._remove(message, sent)
            return True
        key = _CREDIT_EVENT if isinstance(message, CreditEvent) else getattr(message, "id", None)
        keys = [key, _WHOLE_ISSUER]
        if isinstance(message, MarkOverride):
            keys.append(_OVERRIDE + message.id)
        removals = [self.removals[each] for each in keys if each in self.removals]
        if any(is_older(message.ts, removal.ts) for removal in removals):
            return False
        if isinstance(message, MarkOverride | Mute):
            return self._take_signed(message)
        positions, is_defined = self.positions, False
        if isinstance(message, Position):
            positions = positions.after(message)
        elif isinstance(message, Issuer):
            if is_defined := _replaces(message, self.declared):
                self.declared = self.terms = message
                self.reindex()
        elif isinstance(message, CreditEvent):
            if is_defined := _replaces(message, self.event):
                self.event = message
        else:
            held = self.instruments.get(message.id)
            positions = positions.after_definition(message, held)
            if is_defined := _replaces(terms := without_position(message, held), held):
                self._define(terms)
        if not is_defined and positions is self.positions:
            return False
        self.positions = positions
        for removal in removals:
            removal.redefined |= is_defined
        self.touch()
        return True

    def _take_signed(self, message: MarkOverride | Mute) -> bool:
        held: Mapping[Any, Any] = self.mutes if isinstance(message, Mute) else self.overrides
        if not _replaces(message, held.get(message.id)):
            return False
        if isinstance(self.instruments.get(message.id or ""), Cds):
            raise Refusal(
                "conflict", f"id: {message.id!r} is a CDS, and a {message.type} is for a bond"
            )
        if message.id not in held and len(held) >= limits.MAX_INSTRUMENTS:
            raise _over_limit("id", f"{message.type} messages", limits.MAX_INSTRUMENTS)
        if isinstance(message, Mute):
            self.mutes = {**held, message.id: message}
        else:
            self.overrides = {**held, message.id: message}
        self.touch()
        return True

    def _define(self, instrument: Instrument) -> None:
        held = self.instruments.get(instrument.id)
        if held is None and len(self.instruments) >= limits.MAX_INSTRUMENTS:
            raise _over_limit("id", "instruments", limits.MAX_INSTRUMENTS)
        dates = self._schedule_dates + _schedule_dates(instrument) - _schedule_dates(held)
        if dates > limits.MAX_ISSUER_SCHEDULE_DATES:
            field = "amortization" if isinstance(instrument, Cds) else "calls"
            raise _over_limit(
                field, "call and amortization dates", limits.MAX_ISSUER_SCHEDULE_DATES
            )
        if currency := getattr(instrument, "currency", None):
            self.currencies = self.currencies | {currency}
        self.has_options |= any(getattr(instrument, n, ()) for n in ("calls", "puts", "features"))
        self._waiting_quotes -= held is None and instrument.id in self.quotes
        self.instruments[instrument.id], self._schedule_dates = instrument, dates

    def _remove(self, message: Remove, sent: int | None) -> None:
        tenor, own_tier = message.tenor, self.terms.tier
        key = contract_id(tenor, message.tier, own_tier) if tenor else message.id
        key = _CREDIT_EVENT if message.credit_event else key
        removal = Removal(message.ts, sent)

        def goes(definition: Reference | None) -> bool:
            return definition is not None and not is_older(message.ts, definition.ts)

        overrides = self.overrides.items()
        self.overrides = {k: each for k, each in overrides if not (key in (None, k) and goes(each))}
        if message.mark_override:
            self._remember(f"{_OVERRIDE}{key}", removal)
            self.touch()
            return
        self.mutes = {k: m for k, m in self.mutes.items() if not (key in (None, k) and goes(m))}
        with_tenor = self.history.tenors.off_the_run if tenor else ()
        for each in [key, *with_tenor] if key else list(self.quotes):
            if each in self.quotes and removal.removes(self.quotes[each], self.sent[each]):
                del self.quotes[each]
                if key in self.history.tenors.by_key:
                    self.history.withdraw(each)
        for each in [key] if key else list(self.instruments):
            if goes(self.instruments.get(each)):
                del self.instruments[each]
        kept = (p for p in self.positions if not (key in (None, p.id) and goes(p)))
        self.positions = Positions.of(kept)
        if key in (None, _CREDIT_EVENT) and goes(self.event):
            self.event = None
        if not key and (self.declared is None or goes(self.declared)):
            self.declared, self.terms = None, Issuer(issuer=self.name)
        self._remember(key or _WHOLE_ISSUER, removal)
        self.reindex()

    def _remember(self, key: str, removal: Removal) -> None:
        earlier = self.removals.pop(key, None)
        if earlier and is_older(removal.ts, earlier.ts):
            removal = earlier
        elif earlier and removal.newest_removed is None:
            removal.newest_removed = earlier.newest_removed or earlier.ts
            removal.fingerprints = earlier.fingerprints
        self.removals[key] = removal
        if len(self.removals) > _MAX_REMOVALS:
            del self.removals[next(iter(self.removals))]

    def reindex(self) -> None:
        """After a change that may rename or drop quotes."""
        held, sent = self.quotes, self.sent
        self.quotes, self.sent = {}, {}
        for old_key, quote in held.items():
            key = self.quote_id(quote)
            if key not in self.quotes or quote.ts >= self.quotes[key].ts:
                self.quotes[key], self.sent[key] = quote, sent[old_key]
        self._cds_quotes = self._waiting_quotes = 0
        for key, quote in self.quotes.items():
            if isinstance(quote, CdsQuote) and not conflict(self.terms, quote):
                self._check_curve(quote)
            self._count(key, quote)
        self._schedule_dates = sum(map(_schedule_dates, self.instruments.values()))
        self.newest = max((quote.ts for quote in self.quotes.values()), default=None)
        self.history.keep_only({k: self.quotes[k] for k in self.usable_quotes()}, self.terms.tier)
        self.touch()

    def usable_quotes(self) -> list[str]:
        """The keys of all but those that belong to another curve."""
        quotes = self.quotes.items()
        return [
            key
            for key, each in quotes
            if isinstance(each, BondQuote) or not conflict(self.terms, each)
        ]
