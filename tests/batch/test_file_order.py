"""`price` sorts by `ts`, and yet a message without one still overrides the files before it."""

import random
from itertools import permutations

from hypothesis import assume, given, settings
from hypothesis import strategies as st

from schemas.decoding import Decoder
from schemas.outputs import FileSource
from streams.batch.file_order import keeping_overrides
from streams.batch.time_order import in_time_order, timed
from streams.repricer.issuer_inputs import IssuerInputs
from tests.support import ticks
from tests.support.command_line import priced
from tests.support.small_market import write_lines

_NAMES, _TENORS = st.sampled_from(["B1", "B2"]), st.sampled_from(["1Y", "5Y"])
_LEVELS, _TIMES = st.integers(95, 99), st.integers(0, 5)
_REFERENCE = st.one_of(
    st.builds(ticks.bond, name=_NAMES, notional=_LEVELS),
    st.builds(lambda name: {"type": "issuer", "issuer": "ACME", "name": name}, _NAMES),
    st.builds(ticks.remove, id=_NAMES | st.just("CDS:5Y")),
    st.builds(ticks.remove, tenor=_TENORS),
    st.just(ticks.remove()),
)
_MESSAGES = st.one_of(
    _REFERENCE,
    st.builds(lambda each, time: each | {"ts": ticks.at(time)}, _REFERENCE, _TIMES),
    st.builds(ticks.bond_quote, name=_NAMES, mid=_LEVELS, time=_TIMES),
    st.builds(ticks.cds_quote, tenor=_TENORS, mid=_LEVELS, time=_TIMES),
)


def items(files):
    decode = Decoder().validate
    return [
        (FileSource(file=str(number), line=line), decode(message))
        for number, file in enumerate(files)
        for line, message in enumerate(file)
    ]


def as_price_takes(given_items):
    return list(in_time_order(keeping_overrides(timed(given_items))))


def ending(ordered):
    inputs = IssuerInputs("ACME")
    for _, message in ordered:
        (inputs.take_quote if message.type.endswith("quote") else inputs.take_reference)(message)
    return inputs.declared, inputs.instruments, inputs.quotes


@settings(max_examples=400)
@given(st.lists(st.lists(_MESSAGES, max_size=6), min_size=1, max_size=3))
def test_the_same_inputs_stand_at_the_end_as_in_the_order_of_the_files(files):
    # A remove without a time replaces the record of a timed one, and so lets late quotes back in.
    assume(len({"ts" in each for file in files for each in file if each["type"] == "remove"}) < 2)
    assert ending(as_price_takes(items(files))) == ending(items(files))


def test_each_days_file_may_repeat_the_terms():
    days = [[*ticks.rates(time), *ticks.small_book(time=time)] for time in (200, 100, 0)]
    taken = [message for _, message in as_price_takes(items(days))]
    times = [message.ts for message in taken if message.ts]
    assert times == sorted(times)
    kinds = [message.type for message in taken]
    assert kinds.index("bond") < kinds.index("bond_quote")


def test_the_order_of_files_and_lines_does_not_change_the_outputs(tmp_path):
    rates = [*ticks.rates(0), *ticks.rates(600, shift=0.25)]
    cds = [*ticks.cds_curve(), ticks.cds_quote(mid=130, time=900)]
    bonds = [ticks.bond_quote(mid=99, time=1), ticks.bond_quote(mid=98.5, time=300)]
    terms = [ticks.bond(notional=1e6)]
    random.Random(1).shuffle(rates)
    contents = {"rates": rates, "cds": cds[::-1], "bonds": bonds[::-1], "terms": terms}
    files = [write_lines(tmp_path / f"{name}.jsonl", each) for name, each in contents.items()]
    in_order = sorted(rates + cds + bonds, key=lambda each: each["ts"])
    expected = priced(write_lines(tmp_path / "all.jsonl", terms + in_order))
    assert all(priced(*order) == expected for order in permutations(files))


def test_a_later_file_without_times_removes_what_an_earlier_one_quoted(tmp_path):
    day = write_lines(tmp_path / "day.jsonl", [*ticks.rates(), *ticks.small_book()])
    gone = write_lines(tmp_path / "gone.jsonl", [ticks.remove(id="B29"), ticks.remove(tenor="1Y")])

    def ids(*files):
        return {each["id"] for each in priced(*files)["ACME", "edges"]["instruments"]}

    assert ids(day, gone) == {"CDS:5Y", "CDS:10Y"}
    assert ids(gone, day) == {"CDS:1Y", "CDS:5Y", "CDS:10Y", "B29"}
