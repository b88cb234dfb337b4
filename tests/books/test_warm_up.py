import pytest

from streams.batch import offline
from streams.books import warm_up
from tests.books import desk
from tests.support import ticks
from tests.support.command_line import hazardline
from tests.support.services import json_lines


@pytest.mark.parametrize(
    ("has_index", "is_compiled", "notices"), [(True, False, 1), (True, True, 0), (False, False, 0)]
)
def test_the_first_index_says_why_it_takes_long(monkeypatch, has_index, is_compiled, notices):
    monkeypatch.setattr(warm_up, "is_compiled", lambda _: is_compiled)
    offline._warm_up_indices_once.cache_clear()
    messages = [*ticks.rates(), *desk.names(), *[desk.index(), desk.index()] * has_index]
    result = hazardline("price", "-", stdin=json_lines(messages))
    assert (result.exit_code, result.stderr.count("Compiling the index kernels")) == (0, notices)
