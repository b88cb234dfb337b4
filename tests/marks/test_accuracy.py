"""On real quotes. `make bench ARGS=marks` measures QuantLib's fit itself."""

import pytest

from tests.support import mark_accuracy as accuracy

QUANTLIB_MEDIAN, QUANTLIB_P90 = 0.43, 2.66  # its Nelson-Siegel fit, on the same hidden quotes


def test_hidden_quotes_are_marked_better_than_by_a_fitted_curve(shared):
    hidden = list(accuracy.every_fifth_hidden(accuracy.read(shared / "market/2024-12-13.jsonl")))
    count, median, p90 = accuracy.errors(hidden)
    assert count > 800
    assert median < 0.85 * QUANTLIB_MEDIAN
    assert p90 < 0.85 * QUANTLIB_P90
    assert accuracy.coverage(hidden) == pytest.approx(0.8, abs=0.05)


@pytest.mark.parametrize(("with_peers", "limit"), [(False, 1.2 * 0.33), (True, 1.2 * 0.055)])
def test_closes_are_carried(shared, with_peers, limit):
    closes = accuracy.read(shared / "market/spring-2024.jsonl")
    hidden = list(accuracy.carried_from_the_last_close(closes, with_peers))
    assert len(hidden) == 760
    assert accuracy.errors(hidden).median < limit
    assert accuracy.coverage(hidden) == pytest.approx(0.8, abs=0.1)


# The medians of a robust regression on rating, sector and maturity, with a Gaussian process.
@pytest.mark.parametrize(
    ("hide", "limits"),
    list(zip(accuracy.HIDINGS, [(0.44, 1.43), (0.71, 1.82), (0.95, 2.28)], strict=True)),
)
def test_a_whole_market_is_marked_and_its_errors_are_true(shared, hide, limits):
    market = accuracy.read(shared / "market/whole-2021-12-31.jsonl")
    hidden = list(accuracy.thinned_in_a_market(market, hide))
    for own, limit in zip(accuracy.by_grade(hidden).values(), limits, strict=True):
        assert accuracy.errors(own).median < 1.1 * limit
        assert accuracy.coverage(own) == pytest.approx(0.8, abs=0.1)


def test_quiet_issuers_follow_a_real_week(shared):
    hidden = list(accuracy.quiet_for_a_week(accuracy.read(shared / "market/week-2024.jsonl")))
    assert accuracy.errors(hidden).median < 0.12
    assert accuracy.coverage(hidden) == pytest.approx(0.8, abs=0.1)


def test_no_real_close_is_suspect(shared):
    terms, closes = accuracy.by_day(accuracy.read(shared / "market/spring-2024.jsonl"))
    rig = accuracy.priced(terms)
    for close in closes:
        rig.send(*close)
    assert rig.repricer.counts + rig.repricer.rates.counts == {}
