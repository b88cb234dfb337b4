import json
from dataclasses import replace

import pytest

from benchmarks import standard
from schemas.topics import Topic
from streams.repricer import two_cores
from streams.repricer.repricer import Repricer
from streams.repricer.valuation import Valuation
from streams.settings import Settings

ISSUERS = 150


def mixed_book():
    """Among plain issuers: one with two tiers, one that waits, and one whose curve has a fault."""
    yield from standard.inputs(ISSUERS - 1, bond_count=3)
    quote = standard.cds_quote(standard.name(70), "5Y", 300, standard.OPEN)
    yield replace(quote, tier="SUBLT2")
    yield replace(standard.bonds(70)[0], tier="SUBLT2")
    yield standard.bonds(ISSUERS - 1)[0]
    yield standard.cds_quote(standard.name(5), "10Y", 3, standard.OPEN)


def opened_and_swept():
    repricer, outputs = Repricer(Settings()), []
    for messages in (mixed_book(), [standard.rate_tick(1)]):
        for message in messages:
            repricer.take(message)
        outputs += repricer.reprice_all()
    return outputs


def statuses(outputs):
    curves = [json.loads(dict(records)[Topic.CURVES]) for _, records, _ in outputs]
    return {curve["issuer"]: curve["status"] for curve in curves if curve["status"] != "ok"}


@pytest.fixture(autouse=True)
def two_threads(monkeypatch):
    monkeypatch.setattr(two_cores, "_has_second_core", lambda: True)


def test_two_threads_give_the_bytes_and_the_order_of_one(monkeypatch):
    on_two = opened_and_swept()
    monkeypatch.setattr(two_cores, "_has_second_core", lambda: False)
    assert [len(records) for _, records, _ in on_two] == [4] * 2 * ISSUERS
    assert statuses(on_two) == {standard.name(5): "degraded", standard.name(149): "waiting"}
    assert on_two == opened_and_swept()


def test_a_failure_before_the_kernels_stays_with_its_issuer(monkeypatch):
    expected, run_later = opened_and_swept(), Valuation.run_later

    def failing(valuation, calls):
        if valuation.ids[0].startswith(standard.name(64)):
            raise ValueError("planted")
        return run_later(valuation, calls)

    monkeypatch.setattr(Valuation, "run_later", failing)
    differing = [
        ours for ours, whole in zip(opened_and_swept(), expected, strict=True) if ours != whole
    ]
    assert statuses(differing) == {standard.name(64): "waiting"}
