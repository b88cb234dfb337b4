"""`book_risk`, as `price` and `replay` give it."""

import json
from datetime import date
from random import Random

import pytest

from streams.books import book as book_module
from streams.books import stage
from streams.books.book import Book
from streams.books.parts import Exposure, Part, Source, decode_part, encode_part
from tests.books import desk
from tests.books.desk import price
from tests.support import ticks
from tests.support.command_line import hazardline
from tests.support.services import json_lines


@pytest.fixture(scope="module")
def outputs():
    return price(desk.everything())


def books_of(outputs):
    return {key: each for (key, kind), each in outputs.items() if kind == "book_risk"}


def test_nothing_is_added_until_an_input_has_an_index_or_a_book():
    plain = [*ticks.rates(), *ticks.small_book()]
    assert books_of(price(plain)) == {}
    with_a_book = price([*plain, desk.cds("ACME")])
    assert list(with_a_book)[-2:] == [("A:USD", "book_risk"), ("default:USD", "book_risk")]


def test_the_books_hold_every_position_once_at_its_mark(outputs):
    books = books_of(outputs)
    assert list(books) == ["A:EUR", "A:USD", "B:USD"]
    risks = [each for (_, kind), each in outputs.items() if kind == "risk"]
    for name in ("pv", "cs01", "ir01"):
        dollars = sum(risk["total"]["at_mark"][name] for risk in risks)
        dollars += sum(each[name] for each in outputs["IG", "index_value"]["positions"])
        assert books["A:USD"][name] + books["B:USD"][name] == pytest.approx(dollars, abs=0.002)
        euros = outputs["N2", "risk"]["other_totals"]["EUR"]["at_mark"]
        assert books["A:EUR"][name] == pytest.approx(euros[name], abs=0.002)


def test_issuers_sectors_and_tenors_each_sum_to_the_book(outputs):
    for book in books_of(outputs).values():
        assert sum(book["cs01_by_tenor"]) == pytest.approx(book["cs01"], abs=0.002)
        for name in ("pv", "cs01", "ir01"):
            assert sum(each[name] for each in book["issuers"]) == pytest.approx(
                book[name], abs=0.002
            )
            assert sum(each[name] for each in book["sectors"]) == pytest.approx(
                book[name], abs=0.002
            )
    book = outputs["B:USD", "book_risk"]
    assert [each["sector"] for each in book["sectors"]] == ["Autos", "Banks", None]
    assert book["tenors"][:3] + book["tenors"][-2:] == ["6M", "1Y", "2Y", "30Y", "5Y:SUBLT2"]


def test_buckets_are_shortest_first_and_then_by_tier():
    dated = ticks.cds_quote("N1", None, 55, maturity="2028-06-20")
    tiers = [ticks.cds_quote("N1", "5Y", 90, tier=tier) for tier in ("SUBLT2", "SNRLAC", "SECDOM")]
    book = price([*desk.names(), dated, *tiers, desk.cds("N1")])["A:USD", "book_risk"]
    assert book["tenors"] == [
        *("1Y", "3Y", "2028-06-20", "5Y", "10Y"),
        *("5Y:SECDOM", "5Y:SNRLAC", "5Y:SUBLT2"),
    ]


def test_a_position_without_a_value_is_listed_and_degrades_the_book():
    sent = [*desk.names(), desk.cds("N1")]
    book = price([*sent, desk.cds("NEW", "b")])["A:USD", "book_risk"]
    assert (book["status"], book["unpriced"]) == ("degraded", [{"issuer": "NEW", "id": "b"}])
    assert book["problems"] == ["NEW is waiting.", "b of NEW has no value, and is left out."]
    assert book["pv"] == price(sent)["A:USD", "book_risk"]["pv"]


def test_defaulted_and_matured_positions_leave_a_book_ok():
    held = [desk.cds("N1"), desk.cds("N2", maturity="2024-09-20")]
    book = price([*desk.names(), *held, desk.default("N1")])["A:USD", "book_risk"]
    assert (book["status"], book["cs01"]) == ("ok", 0)
    assert book["pv"] == pytest.approx(-6e6 + 1e5 * 85 / 360, abs=0.001)


def test_a_position_leaves_its_book_when_it_is_moved_or_removed():
    sent = [desk.cds("N1"), desk.cds("N2"), *desk.names()]
    closed = {"type": "position", "issuer": "N1", "id": "c", "book": "A", "notional": 0}
    sent.append(closed | {"ts": ticks.at(1)})
    sent += [desk.cds("N1", book="B", ts=ticks.at(1)), ticks.remove("N2", id="c", ts=ticks.at(2))]
    seen = [
        (b["book"], [i["issuer"] for i in b["issuers"]]) for b in desk.replayed(sent, "book_risk")
    ]
    assert seen == [("A", ["N1", "N2"]), ("A", ["N2"]), ("B", ["N1"])]
    assert list(books_of(price(sent))) == ["B:USD"]


def random_part(random):
    def amount():
        return random.uniform(-1, 1) * 10 ** random.randint(0, 12)

    exposures = [
        Exposure(name, random.choice(["S", None]), *(amount() for _ in range(4)), {tenor: amount()})
        for name, tenor in zip(
            random.sample("ABC", 2), ("5Y", random.choice(["1Y", "3Y"])), strict=True
        )
    ]
    return Part(random.choice(["ok", "degraded"]), date(2024, 12, 13), ticks.OPEN, [], exposures)


def test_a_book_does_not_depend_on_its_history():
    random, running = Random(3), Book("A:USD")
    for _ in range(300):
        source = Source(random.random() < 0.5, random.choice("XYZ"))
        running.put(source, random_part(random) if random.random() < 0.7 else None)
        fresh = Book("A:USD")
        for source, part in sorted(running.parts.items(), reverse=True):
            fresh.put(source, decode_part(encode_part(part)))
        assert running.encode() == fresh.encode()


def test_a_huge_book_lists_its_largest_issuers_and_sums_them_all(monkeypatch):
    sent = [*desk.names(), desk.cds("N1", notional=1), desk.cds("N2"), desk.cds("N3", side="buy")]
    whole = price(sent)["A:USD", "book_risk"]
    monkeypatch.setattr(book_module, "MAX_LISTED_IN_BOOK", 2)
    cut = price(sent)["A:USD", "book_risk"]
    assert (cut["status"], cut["pv"], cut["issuers"]) == (
        "degraded",
        whole["pv"],
        whole["issuers"][1:],
    )


def test_one_book_too_many_is_rejected(monkeypatch):
    monkeypatch.setattr(stage, "MAX_BOOKS", 1)
    sent = json_lines([*desk.names(), desk.cds("N1"), desk.cds("N2", book="B")])
    result = hazardline(
        "price", "-", "--format", "jsonl", "--only", "rejected,book_risk", stdin=sent
    )
    rejected, book = map(json.loads, result.stdout.splitlines())
    assert (rejected["code"], book["book"]) == ("limit", "A")
