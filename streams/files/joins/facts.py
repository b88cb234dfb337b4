"""What each source says of one bond, and the sum of it."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field, fields, is_dataclass
from enum import IntEnum
from itertools import pairwise

from schemas.inputs import Bond, Floater
from streams.files.headers.columns import SCHEDULES
from streams.files.records.entries import Subject, Values

_COMPARED = ("coupon_pct", "maturity", "currency")
_VARYING = ("coupon_pct", "current_coupon_pct", "factor", "tier")
_ROUNDING = 0.00501  # funds give a coupon of 5.125 as 5.13


class Role(IntEnum):
    """In the order in which they name a bond."""

    MESSAGE = 0  # a whole definition
    TERMS = 1
    SHEET = 2  # terms beside quotes
    DETAILS = 3  # no definition: a position, a tier or a schedule


@dataclass(slots=True)
class Facts:
    """What the rows of one table say of one bond."""

    table: str
    order: int  # of the table
    role: Role
    subject: Subject
    values: Values = field(default_factory=dict)
    day: str = ""  # of the newest row
    has_history: bool = False
    is_sent: bool = False
    schedules: dict[str, Values] = field(default_factory=dict)

    def add(self, row: Values) -> None:
        own, day = plain_fields(row), str(row.get("ts") or "")
        if self.values and day != self.day:
            self.has_history |= differ(self.values, own)
        terms = self.values.get("terms", frozenset()) | row.get("terms", frozenset())
        self.values = self.values | own if day >= self.day else own | self.values
        self.values["terms"], self.day = terms, max(day, self.day)
        self.add_schedules(row.get("schedules", {}))

    def add_schedules(self, schedules: dict[str, Values]) -> None:
        for name, entries in schedules.items():
            dates = self.schedules.setdefault(name, {})
            dates |= {d: each for d, each in entries.items() if each is not None or d not in dates}

    def lists(self) -> Values:
        """Its schedules, as a message has them."""
        return {
            name: [
                {"date": day} | ({} if amount is None else {SCHEDULES[name][2]: amount})
                for day, amount in sorted(dates.items())
            ]
            for name, dates in self.schedules.items()
        }


def plain_fields(row: Values) -> Values:
    """That a row is of a `bond` says nothing against another's `floater`."""
    skipped = ("ts", "schedules", "terms", "position", *["type"] * (row["type"] != "floater"))
    own = {name: value for name, value in row.items() if name not in skipped}
    return own | {"has_position": True} if "position" in row else own


def differ(one: Values, other: Values) -> bool:
    return any(name in one and name in other and one[name] != other[name] for name in _VARYING)


def stated_fields(message: Bond | Floater) -> Values:
    values: Values = {"type": message.type}
    for each in fields(message):
        value = getattr(message, each.name)
        if value != each.default and each.name not in ("issuer", "id"):
            is_list = isinstance(value, tuple)
            values[each.name] = [_plain(item) for item in value] if is_list else value
    return values


def _plain(item: object) -> object:
    return asdict(item) if is_dataclass(item) and not isinstance(item, type) else item


class Sum:
    """A row's own values go between `under` and `over`, so the tables' order does not matter."""

    def __init__(self, facts: Sequence[Facts]) -> None:
        self._facts = sorted(facts, key=lambda each: each.order)
        # One table may spell a bond in two ways, and still gives it one schedule.
        for earlier, later in pairwise(self._facts):
            if earlier.order == later.order:
                later.add_schedules(earlier.schedules)
        dated = sorted((each for each in facts if each.day), key=lambda each: each.day)
        self.has_history = any(each.has_history for each in facts) or any(
            a.day != b.day and differ(a.values, b.values) for a, b in pairwise(dated)
        )
        if self.has_history:
            self._facts.sort(key=lambda each: each.day)
        self.under: Values = {"type": "bond"}
        self.from_tables: Values = {}
        self.over: Values = {}
        for each in self._facts:
            values = each.lists() | each.values
            self.under |= values
            if each.role != Role.MESSAGE:
                self.from_tables |= values
        self._settle_rivals()
        self.over["terms"] = frozenset().union(*(each.values["terms"] for each in facts))

    def _settle_rivals(self) -> None:
        for each in self._facts if len(self._facts) > 1 else ():
            values = each.values
            # A fund's sheet has rounded coupons, and the issue date for the dated date.
            if each.role == Role.SHEET:
                continue
            if each.role == Role.DETAILS:
                self.over |= each.lists() | values
            elif any(other.role == Role.SHEET for other in self._facts):
                coupon = values.get("coupon_pct")
                rivals = (other.values.get("coupon_pct", coupon) for other in self._facts)
                if coupon and all(abs(rival - coupon) < _ROUNDING for rival in rivals):
                    self.over.setdefault("coupon_pct", coupon)
                if "accrual_start" in values:
                    self.over.setdefault("accrual_start", values["accrual_start"])

    def conflicts(self) -> Iterator[tuple[str, Facts, Facts]]:
        """A field, and two tables that differ in it on one day."""
        for one, other in pairwise(self._facts):
            if one.day != other.day and one.day and other.day:
                continue
            for name in _COMPARED:
                a, b = one.values.get(name), other.values.get(name)
                if a is None or b is None or str(a).upper() == str(b).upper():
                    continue
                is_coupon = name == "coupon_pct"
                if not is_coupon or (abs(a - b) > _ROUNDING and "margin_bp" not in self.under):
                    yield name, one, other
