"""Whenever `rates` is compacted, a new worker reads the same rates as one that saw it all."""

import json
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streams.kafka.connection import Unavailable
from streams.settings import Settings
from streams.worker.rates_log import RatesLog
from tests.support import ticks
from tests.support.librdkafka import Record

TENORS = ("1Y", "5Y", "10Y")
_KEYS = st.sampled_from([b"USD", *(f"USD:{tenor}".encode() for tenor in TENORS)])
_QUOTES = st.builds(ticks.rate, st.sampled_from(TENORS), st.integers(1, 9), st.integers(0, 3))
_RECORDS = st.one_of(
    _QUOTES.map(lambda quote: ticks.record(quote)[1:]),
    st.lists(_QUOTES, max_size=3).map(lambda curve: (b"USD", json.dumps(curve).encode())),
    st.tuples(_KEYS, st.sampled_from([None, b"broken"])),
)
SETTINGS = Settings()


class Log(list):
    def send(self, _, key, value, headers=()):
        self.append(Record("rates", 0, len(self), 0, key, value, headers))


def new_reader():
    return RatesLog(SETTINGS, on_loss=lambda: None)


def rates_after(records):
    reader = new_reader()
    for record in records:
        reader.apply(record)
    return [reader.latest.held(f"USD:{tenor}") for tenor in TENORS]


def compacted(log):
    return sorted({record.key: record for record in log}.values(), key=lambda r: r.offset)


def held_back_after_a_restart(*quotes):
    log, worker = Log(), new_reader()
    for quote in [*(ticks.rate(tenor, 4) for tenor in TENORS), *quotes]:
        read = len(log)
        log.send(*ticks.record(quote))
        while read < len(log):
            worker.apply(log[read])
            worker.repair(log)
            read += 1
    restarted = new_reader()
    for record in compacted(log):
        restarted.apply(record)
    rates = restarted.latest.newest("USD")
    return [tick.rate_pct for tick in rates.held_back], rates.levels.rates


def test_a_suspect_rate_stays_held_back_through_compaction_until_it_is_borne_out():
    leap = ticks.rate("5Y", 5, time=60)
    assert held_back_after_a_restart(leap) == ([5], [4, 4, 4])
    assert held_back_after_a_restart(leap, ticks.rate("5Y", 5.1, time=70)) == ([], [4, 5.1, 4])
    assert held_back_after_a_restart(leap, ticks.rate("5Y", 4.1, time=70)) == ([], [4, 4.1, 4])
    assert held_back_after_a_restart(leap, ticks.rate("10Y", 5, time=70)) == ([], [4, 5, 5])


@pytest.mark.parametrize(("last_compacted", "is_complete"), [(-1, True), (1, False)])
def test_a_transactions_marker_is_not_taken_for_compaction(last_compacted, is_complete):
    log, reader = Log(), new_reader()
    for time in (0, 1, 2):
        log.send(*ticks.record(ticks.rate("5Y", 4, time)))
    for record in log[::2]:
        reader.apply(record, last_compacted)
    assert (reader.latest.history("USD").complete_from == -math.inf) == is_complete


def test_a_topic_that_was_made_anew_between_assignments_is_read_again():
    log, reader = Log(), new_reader()
    log.send(*ticks.record(ticks.rate("5Y", 4)))
    reader.apply(log[0])
    assert reader.starts({}) == {("rates", 0): 0}
    with pytest.raises(Unavailable, match="read again"):
        reader.apply(log[0]._replace(timestamp=5))
    assert (reader.starts({}), reader.was_lost) == ({}, True)


@settings(max_examples=300)
@given(st.lists(st.one_of(_RECORDS, st.sampled_from(["read", "repair"])), max_size=12))
def test_repairs_keep_the_winners_and_change_nothing(steps):
    log, worker, read = Log(), new_reader(), 0
    for step in [*steps, *["read", "repair"] * 4]:
        if step == "read":
            for record in log[read:]:
                worker.apply(record)
            read = len(log)
        elif step == "repair":
            worker.repair(log)
        else:
            log.send(None, *step)
    assert read == len(log), "repairs come to an end"
    assert rates_after(compacted(log)) == rates_after(log)
    if all(record.value or record.key != b"USD" for record in log):
        assert rates_after(log) == rates_after(record for record in log if not record.headers)
