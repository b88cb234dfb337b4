"""A first look through all the sources, so that no row depends on the order they came in."""

from collections import Counter, defaultdict

from schemas.decoding import Decoder
from schemas.inputs import Bond, CdsQuote, Floater, Issuer, Message
from streams.files.headers.layout import BOND_KINDS
from streams.files.joins.bonds import Bonds
from streams.files.joins.cds_curves import CdsCurves, Curve
from streams.files.joins.facts import Role, stated_fields
from streams.files.joins.governments import default_free
from streams.files.joins.issuers import Issuers, settings_of
from streams.files.joins.names import DECLARED, QUOTED, IssuerNames
from streams.files.joins.rates import Rates
from streams.files.records.entries import FROM_MESSAGE, FROM_TICKER, Entry, Reading, Subject, Values
from streams.files.records.table import Table
from streams.files.remarks import Remarks


def role_of(table: Table) -> Role:
    if table.type_column:
        return Role.MESSAGE
    if "bond_details" in table.kinds:
        return Role.DETAILS
    return Role.SHEET if "bond_quote" in table.kinds else Role.TERMS


def subject_of(message: Bond | Floater) -> Subject:
    return Subject((message.issuer,), FROM_MESSAGE, codes=(message.id,))


class Survey:
    def __init__(self, decoder: Decoder, remarks: Remarks, is_whole: bool) -> None:
        self._is_whole, self._remarks = is_whole, remarks
        self.names = IssuerNames(remarks)
        self.issuers = Issuers(decoder)
        self.bonds = Bonds(self.names)
        self.cds_curves = CdsCurves()
        self.rates = Rates()
        self.undone_trades: set[tuple[str, ...]] = set()
        self.renamed: set[str] = set()  # the names that --rename has met
        self._declared: dict[str, Values] = {}  # by messages
        self._declared_by_rows: list[tuple[Subject, Values]] = []
        self._declarations: Counter[str] = Counter()
        self._quoted: set[Subject] = set()
        self._quoted_currencies: dict[str, str | None] = {}  # of the CDS in messages

    def subject_in(self, table: Table, entry: Entry) -> Subject:
        """Under --rename."""
        subject, renamed = entry.subject, table.flags.renamed
        for name in subject.names if renamed else ():
            if name in renamed:
                self.renamed.add(name)
                return subject._replace(names=(renamed[name],), source=FROM_TICKER)
        return subject

    def note_row(self, table: Table, order: int, reading: Reading) -> None:
        if reading.trade:
            self.undone_trades.update(reading.trade.undoes)
        for entry in reading.entries:
            if not isinstance(entry, Entry):
                continue
            kind, subject = entry.values["type"], self.subject_in(table, entry)
            name = "".join(subject.names[:1])
            if kind == "swap_terms":
                self.rates.note_swap(subject.codes, entry.values)
            elif kind in BOND_KINDS:
                self.bonds.note(table.name, order, role_of(table), subject, entry.values)
            elif kind == "issuer" and name:
                self.names.note(name, DECLARED, subject.title)
                self._declared_by_rows.append((subject, entry.values))
            elif kind == "cds_quote" and name:
                self.cds_curves.note(subject, entry.values)
                if subject not in self._quoted:
                    self._quoted.add(subject)
                    self.names.note(name, QUOTED, subject.title)
            if name and (kind == "cds_quote" or subject.asset_class):
                sector = subject.asset_class or entry.values.get("sector")
                self.issuers.note_company(name, subject.title, sector, table.name)

    def note_message(self, source: str, order: int, message: Message) -> None:
        if isinstance(message, Issuer):
            self.names.note(message.issuer, DECLARED, message.name or "")
            self._declarations[message.issuer] += 1
            self._declared[message.issuer] = settings_of(message) | {"ts": message.ts}
            if message.sector:
                self.issuers.note_company(
                    message.issuer, message.name, message.sector, "its definition"
                )
        elif issuer := getattr(message, "issuer", None):
            self.names.note(issuer, DECLARED)
            if isinstance(message, Bond | Floater):
                subject, values = subject_of(message), stated_fields(message)
                self.bonds.note(source, order, Role.MESSAGE, subject, values)
            elif isinstance(message, CdsQuote) and not self._quoted_currencies.get(issuer):
                self._quoted_currencies[issuer] = message.currency

    def settle(self) -> None:
        self.bonds.settle()
        declared = self._declared
        for subject, values in self._declared_by_rows:
            issuer = self.names.resolve(subject)
            self._declarations[issuer] += 1
            declared[issuer] = declared.get(issuer, {}) | values
        stated = {
            issuer: Curve(*(str(values.get(f, "")).upper() for f in ("currency", "doc_clause")))
            for issuer, values in declared.items()
        }
        of_bonds = self._currencies_of_bonds()
        self.cds_curves.settle(self.names, stated, of_bonds)
        issuers = self.issuers
        issuers.currencies |= of_bonds
        issuers.currencies |= {name: each for name, each in self._quoted_currencies.items() if each}
        for curves in (self.cds_curves.chosen, stated):
            issuers.currencies |= {name: c.currency for name, c in curves.items() if c.currency}
        quoted = set(map(self.names.resolve, self._quoted))
        issuers.described_elsewhere |= {*declared, *quoted}
        with_cds = {*quoted, *self._quoted_currencies}
        for issuer, is_free in default_free(self.bonds.all, with_cds, self._remarks).items():
            issuers.from_bonds[issuer]["default_free"] = is_free
        for issuer, values in declared.items():
            if not values.pop("ts", None):
                issuers.expect(issuer, values, self._declarations[issuer])
        # A cluster may know the issuer better, and a message of ours would replace all that.
        for bond in self.bonds.all if self._is_whole else ():
            if sector := bond.sum.under.get("sector"):
                issuers.from_bonds[bond.issuer].setdefault("sector", sector)

    def _currencies_of_bonds(self) -> dict[str, str]:
        """The commonest for each issuer, where a table states one. A bond without is in dollars."""
        counts: defaultdict[str, Counter[str]] = defaultdict(Counter)
        stated = set()
        for bond in self.bonds.all:
            counts[bond.issuer][str(bond.sum.under.get("currency", "USD")).upper()] += 1
            if bond.has_currency_from_table:
                stated.add(bond.issuer)
        return {
            issuer: max(each, key=lambda currency: (each[currency], currency == "USD", currency))
            for issuer, each in counts.items()
            if issuer in stated
        }
