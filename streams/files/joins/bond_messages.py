"""The definitions and quotes of bonds, each with all that the other sources add to it."""

from collections.abc import Callable, Iterator, Mapping

from schemas.inputs import Bond, Floater, Message
from streams.files.errors import RowError, flag, printable, quoted
from streams.files.formats.rows import Row
from streams.files.joins.bonds import KnownBond
from streams.files.joins.facts import Facts, Role, plain_fields, stated_fields
from streams.files.joins.positions import Positions
from streams.files.joins.survey import Survey, role_of, subject_of
from streams.files.joins.terms import message_fields
from streams.files.records.entries import Entry, Subject, Values
from streams.files.records.table import Table
from streams.files.remarks import Remarks, counted, some

Validator = Callable[[Values, Mapping[str, str]], Message]

NO_BOND = "about bonds that no file defines"


class BondMessages:
    def __init__(self, survey: Survey, validated: Validator, is_whole: bool) -> None:
        self._is_whole = is_whole
        self._survey, self._bonds, self._validated = survey, survey.bonds, validated
        self._sent: dict[KnownBond, Values] = {}
        self.positions = Positions()
        # The issuer and id of the bonds that a quote is for, by table, subject and currency.
        self._quoted: dict[tuple[int, Subject, str | None], list[tuple[str, str]]] = {}
        self._to_maturity: dict[tuple[str, str], set[str]] = {}

    def forget_sent(self) -> None:
        """After a removal, a definition that was sent before counts again."""
        self._sent = {}

    def definition(
        self, table: Table, order: int, line: Row, entry: Entry, subject: Subject
    ) -> Iterator[Message]:
        """With its position. A further row of the table does not repeat the last definition."""
        role, row = role_of(table), entry.values
        if found := self._bonds.of_row(order, subject):
            issuer, code, terms = found[0].issuer, found[0].id, found[0].sum.under
            self._check_government(table, issuer, subject)
        else:
            issuer, code, terms = self._survey.names.resolve(subject), subject.codes[0], row
            self._refuse_or_pass(table, role, row, issuer, code)
        position = "position" in row and self.positions.of_row(
            table, line, entry, issuer, code, terms
        )
        if found:
            yield from self._terms(*found, role, entry)
        if position:
            yield self._validated(position, entry.headers)

    def _terms(self, bond: KnownBond, facts: Facts, role: Role, entry: Entry) -> Iterator[Message]:
        total, row = bond.sum, entry.values
        if role == Role.DETAILS and not total.has_history and bond not in self._sent:
            return  # the row of its terms will bring these
        values = self._summed(bond, facts, row)
        is_dated = total.has_history or role < Role.SHEET
        if is_dated and "ts" in row:
            values["ts"] = row["ts"]
        is_first_row = role != Role.DETAILS and not facts.is_sent
        if is_first_row or role == Role.MESSAGE or not self._repeats(bond, values):
            yield from self._messages(bond, values, entry.headers)
            facts.is_sent = True

    def completed(self, order: int, message: Bond | Floater) -> Iterator[Message]:
        """A message stays as it is, unless a table has more to say of its bond."""
        found = self._bonds.of_row(order, subject_of(message))
        if found is None or not found[0].sum.from_tables:
            if found:
                self._sent[found[0]] = {"ts": None}
            yield message
            return
        values = self._summed(*found, stated_fields(message)) | {"ts": message.ts}
        yield from self._messages(found[0], values, {})

    def quotes(self, table: Table, order: int, entry: Entry, subject: Subject) -> list[Message]:
        values, found = entry.values, []
        key = order, subject, values.pop("currency", None)
        bonds = self._quoted.get(key)
        if bonds is None or "to_maturity" in values:
            bonds = self._quoted[key] = self._find(table, entry, *key)
        for values["issuer"], values["id"] in bonds:
            found.append(self._validated(values, entry.headers))
        return found

    def conclude(self, remarks: Remarks) -> None:
        for (table, header), ids in self._to_maturity.items():
            if ids:
                remarks.warn(
                    f"{printable(table)}: column {quoted(header)} is taken as the yield to worst "
                    f"of {counted(len(ids), 'callable bond')}, such as {quoted(min(ids))}: give "
                    "their prices if that is wrong"
                )
        conflicts: dict[tuple[str, str, str], list[str]] = {}
        for bond in self._bonds.all:
            for field, one, other in bond.sum.conflicts() if len(bond.facts) > 1 else ():
                example = f"{quoted(bond.id)} ({one.values[field]} and {other.values[field]})"
                conflicts.setdefault((field, one.table, other.table), []).append(example)
        for (field, first, second), examples in conflicts.items():
            remarks.warn(
                f"{first} and {second} differ in the {field} of {counted(len(examples), 'bond')}, "
                f"and only one value counts: {some(examples)}"
            )

    def _summed(self, bond: KnownBond, facts: Facts, row: Values) -> Values:
        total, own = bond.sum, plain_fields(row)
        if facts.role == Role.MESSAGE:
            listed = Facts(facts.table, facts.order, facts.role, facts.subject)
            listed.add(row)
            terms = {"terms": total.from_tables.get("terms", frozenset()) | listed.values["terms"]}
            return {"type": "bond"} | total.from_tables | listed.lists() | own | total.over | terms
        if facts.role == Role.DETAILS:
            return total.under | total.over | (own if total.has_history else {})
        over = total.over
        if total.has_history:
            over = {name: value for name, value in over.items() if name not in own}
        return total.under | own | over

    def _repeats(self, bond: KnownBond, values: Values) -> bool:
        last = self._sent.get(bond)
        return last is not None and last == values | {"ts": values.get("ts", last["ts"])}

    def _messages(
        self, bond: KnownBond, values: Values, headers: Mapping[str, str]
    ) -> Iterator[Message]:
        fields = message_fields(values) | {"issuer": bond.issuer, "id": bond.id}
        message = self._validated(fields, headers)
        assert isinstance(message, Bond | Floater)
        self._sent[bond] = values | {"ts": values.get("ts")}
        currency = message.currency if bond.has_currency_from_table else None
        yield from self._survey.issuers.for_instrument(bond.issuer, currency)
        yield message

    def _find(
        self, table: Table, entry: Entry, order: int, subject: Subject, currency: str | None
    ) -> list[tuple[str, str]]:
        issuer, scope = self._survey.names.resolve(subject), table.flags.scope
        if not subject.codes:
            raise RowError("id: is missing")
        own = self._bonds.of_row(order, subject)
        bonds = [own[0]] if own else self._bonds.find(subject, issuer)
        if not own and (order, subject, currency) not in self._quoted:
            self._bonds.count_join(table.name, subject, issuer)
        if not bonds and not issuer:
            remedy = "" if self._is_whole else f", or {flag('set', scope + 'issuer=NAME')}"
            raise RowError(
                f"issuer: is missing, and no one bond {quoted(subject.codes[0])} is in the files: "
                f"add a file of its terms with that code{remedy}"
            )
        if header := entry.values.pop("to_maturity", None):
            called = {bond.id for bond in bonds if bond.sum.under.get("calls")}
            self._to_maturity.setdefault((table.name, header), set()).update(called)
        for bond in bonds if currency and "currency" in entry.headers else ():
            usual = self._survey.issuers.currencies.get(bond.issuer, "USD")
            if (stated := bond.sum.under.get("currency", usual).upper()) != str(currency).upper():
                header = entry.headers["currency"]
                raise RowError(
                    f"column {quoted(header)}: the bond is in {quoted(stated)}: state its currency "
                    f"with its terms, or give {flag('map', f'{scope}{header}=ignore')}"
                )
        found = [(bond.issuer, bond.id) for bond in bonds] or [(issuer, subject.codes[0])]
        for name, _ in found:
            self._check_government(table, name, subject)
        return found

    def _refuse_or_pass(
        self, table: Table, role: Role, row: Values, issuer: str, code: str
    ) -> None:
        """A list of ratings or calls covers the market, but a position must not be lost."""
        if row.get("position", {}).get("notional") and role == Role.DETAILS and self._is_whole:
            raise RowError(
                f"id: no one bond {quoted(code)} is in the files: add a file with its issuer, "
                "coupon and maturity"
            )
        if role != Role.DETAILS or ("position" in row and not issuer):
            scope = table.flags.scope
            raise RowError(
                f"issuer: is missing: give {flag('map', scope + 'COLUMN=issuer')} or "
                f"{flag('set', scope + 'issuer=NAME')}, or a file that has this bond's issuer"
            )
        if "bond_quote" not in table.kinds and "position" not in row:
            table.left_out[NO_BOND] += 1

    def _check_government(self, table: Table, issuer: str, subject: Subject) -> None:
        if not subject.asset_class:
            return
        if company := self._survey.issuers.company_mistaken_for(issuer, subject.asset_class):
            column = table.header.best("class")
            header = column.header if column else "class"
            raise RowError(
                f"column {quoted(header)}: {quoted(issuer)} is a government here, but {company}: "
                f"leave these rows out with {flag('skip', f'{header}={subject.asset_class}')}, or "
                f"if the two are one, give {flag('map', f'{header}=ignore')}"
            )
