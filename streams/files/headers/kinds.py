"""What kind of table a header makes."""

from collections import defaultdict

from streams.files import spellings
from streams.files.errors import FileError
from streams.files.flags import KINDS, FileFlags
from streams.files.headers.columns import HAS_TERM, LEVEL, SCHEDULE_FIELDS
from streams.files.headers.header import Header, listed
from streams.files.headers.inference import NAMES_TERMS
from streams.files.headers.quote_columns import QUOTE_TYPES
from streams.files.parsing.numbers import rough_numbers
from streams.files.parsing.words import squashed

# What a table of quotes may add to a bond's terms.
DETAILS_BESIDE_QUOTES = {
    *("notional", "cost_price", "side", "factor", "settlement_days", "default_free"),
    *("book", "tier", "rating", "maturity_type", "coupon_type", "features"),
    *(HAS_TERM, NAMES_TERMS, *SCHEDULE_FIELDS),
}
_PRICES = {"", *QUOTE_TYPES["bond_quote"]}
_CDS_MEASURES = {"par_spread_bp", "quoted_spread_bp", "upfront_pct"}
_RATES = {"rate_pct", "zero_rate_pct", "discount_factor"}
_NAMES = {"issuer", "issuer_symbol", "name"}
_NOT_IN_SWAP_TERMS = {LEVEL, "coupon", "margin", "maturity", "notional", "tier", "recovery"}
_RUNNING_COUPONS = {25, 100, 300, 500, 750, 1_000, 0.01, 0.05}


def kinds_of(name: str, header: Header, flags: FileFlags) -> tuple[str, ...]:
    """The messages that each row makes: one kind, or two, such as a bond's terms and its quote."""
    if flags.kind:
        return (flags.kind,)
    table = _Table(header, flags)
    if kinds := table.kinds():
        return kinds
    where, cells = f"{name}:{header.row.line}", listed(header.row.cells)
    if table.has_tenors and table.measures == {""}:
        raise FileError(
            f"{where}: the columns {cells} do not tell whose quotes these are: give --set "
            "currency=USD if they are rates, or --set issuer=NAME if they are CDS spreads"
        )
    raise FileError(
        f"{where}: the columns {cells} do not tell what the table holds: give --type "
        f"({', '.join(KINDS)}) or --map COLUMN=FIELD"
    )


class _Table:
    def __init__(self, header: Header, flags: FileFlags) -> None:
        self._header, self._levels = header, header.all_of(LEVEL)
        self._own = {column.field for column in header.columns}
        self._own |= {field for column in self._levels for field, _ in column.implied}
        self._fields = self._own | flags.values.keys() | header.export.values.keys()
        self.measures = {column.measure for column in self._levels}
        self._is_wide = any(column.tenor for column in self._levels)
        self.has_tenors = self._is_wide or bool(self._fields & {"tenor", "years", "months"})

    def kinds(self) -> tuple[str, ...]:
        own, is_index = self._own, bool(self._fields & {"index", "index_symbol"})
        if "discount_factors" in own:
            return ("discount_curve",)
        if is_index and not self._has_security_code():
            if not own & _NAMES and own & {LEVEL, "notional"}:
                return ("index_cds",) if "id" in own and "notional" in own else ("index_quote",)
            if own & _NAMES and not own & {"id", "notional"}:
                if not self._levels:
                    return ("index",) if self._lists_constituents() else self._of_issuers()
                if "weight" in own and self._of_curves() == ("cds_quote",):
                    return ("index", "cds_quote")
        is_coded = bool(own & {"id", "issuer", "issuer_symbol"})
        if is_coded and self.has_tenors and "currency" in own and not own & _NOT_IN_SWAP_TERMS:
            return ("swap_terms",)
        is_of_swaps = self.measures == {"rate_pct"} and not own & {"coupon", "margin", "notional"}
        if "id" in own and not is_of_swaps and not self._is_a_curve():
            return self._of_instruments()
        if self._has_bonds_without_ids():
            return self._of_instruments()
        return self._of_curves() or self._of_issuers()

    def _lists_constituents(self) -> bool:
        """As against settings of issuers, beside a --set that is meant for another file."""
        own = self._own
        return bool(own & {"weight", "index", "index_symbol"}) or own <= _NAMES

    def _has_security_code(self) -> bool:
        code = self._header.best("id")
        names = spellings.SECURITY_CODES.split()
        return code is not None and any(word in squashed(code.header) for word in names)

    def _is_a_curve(self) -> bool:
        """A spread beside a bond's code is the bond's, unless that is a reference obligation."""
        if not (self.has_tenors and self._levels) or "clean_price" in self.measures:
            return self._is_wide and "tenor" not in self._own
        if self._is_wide or not self._has_security_code() or self.measures & _CDS_MEASURES:
            return True
        if "doc_clause" in self._own or any("cds" in squashed(c.header) for c in self._levels):
            return True
        code, tenor = self._header.best("id"), self._header.best("tenor")
        if code is None or tenor is None:
            return False
        tenors = defaultdict(set)
        for row in self._header.sample:
            if len(row.cells) > max(code.index, tenor.index):
                tenors[row.cells[code.index]].add(row.cells[tenor.index])
        return any(len(each) > 1 for each in tenors.values())

    def _has_cds_coupons(self) -> bool:
        coupon = self._header.best("coupon")
        if coupon is None:
            return False
        return coupon.unit == "bp" or squashed(coupon.header).startswith(("cds", "running"))

    def _has_bonds_without_ids(self) -> bool:
        coupon, own = self._header.best("coupon"), self._own
        if not (coupon and "maturity" in own and own & {*_NAMES, "description"}):
            return False
        if self.has_tenors or self._has_cds_coupons() or own & {"doc_clause", "quote_type"}:
            return False
        if self.measures & _CDS_MEASURES:
            return False
        # Coupons of 1% and 5% are a CDS's too, unless a price or a yield says otherwise.
        is_priced = bool(self.measures & _PRICES - {""})
        running = _RUNNING_COUPONS if is_priced or not self._levels else {1, 5, *_RUNNING_COUPONS}
        return not running.issuperset(rough_numbers(self._header.texts(coupon.index)))

    def _of_instruments(self) -> tuple[str, ...]:
        own = self._own
        # Beside a spread, a bare bid and ask are spreads too.
        prices = _PRICES - {""} if "spread" in self.measures and self.has_tenors else _PRICES
        quotes = ("bond_quote",) if self.measures & prices else ()
        has_end = bool(own & {"maturity", "perpetual"})
        if own & {"coupon", "margin"} and (has_end or (own & _NAMES and not quotes)):
            if "coupon" in own and not self._has_security_code():
                if self._has_cds_coupons():
                    return ("cds",)
                if "side" in own and not quotes:
                    return ()
            return ("bond", *quotes)
        if quotes and not own & DETAILS_BESIDE_QUOTES - {"side"}:
            return quotes
        return ("bond_details", *quotes)

    def _of_curves(self) -> tuple[str, ...]:
        own, fields, measures = self._own, self._fields, self.measures
        if measures & {"spread", *_CDS_MEASURES}:
            return ("cds_quote",)
        if measures & _RATES:
            return ("rate_quote",)
        if not (self.has_tenors or "maturity" in own):
            return ()
        if measures & {"", "clean_price"}:
            if own & _NAMES or ("issuer" in fields and "currency" not in fields):
                return ("cds_quote",)
            if "" in measures and "issuer" not in fields and "currency" in fields:
                return ("rate_quote",)
        return ("rate_quote",) if "yield_pct" in measures and not own & _NAMES else ()

    def _of_issuers(self) -> tuple[str, ...]:
        others = {LEVEL, "tenor", "maturity", "coupon", "notional", "ts"}
        is_named = self._own & {"issuer", "issuer_symbol"}
        return ("issuer",) if is_named and not self._own & others else ()
