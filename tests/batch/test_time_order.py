from types import SimpleNamespace

from hypothesis import given
from hypothesis import strategies as st

from schemas.outputs import FileSource
from streams.batch.time_order import in_time_order, moments, timed
from tests.support.ticks import OPEN


def items(times):
    return [(FileSource(file="f", line=n), SimpleNamespace(ts=ts)) for n, ts in enumerate(times)]


@given(st.lists(st.integers(0, 59)))
def test_a_sort_that_spills_to_disk_is_stable(times):
    given_items = items(OPEN.replace(second=second) for second in times)
    assert list(in_time_order(timed(given_items), held=3)) == sorted(
        given_items, key=lambda i: i[1].ts
    )


def test_a_message_without_a_time_takes_effect_where_it_stands():
    early, late = OPEN, OPEN.replace(hour=15)
    found = moments(in_time_order(timed(items([None, early, early, None, late, None]))))
    assert [[source.line for source, _ in moment] for moment in found] == [[0, 1, 2], [3, 4], [5]]
