"""The `skew` rule, in `replay`."""

import pytest

from tests.books import desk
from tests.books.desk import index, index_quote, names


def quotes(level, start, stop, **more):
    return [index_quote(level, time, **more) for time in range(start, stop, 10)]


WARM = [*names(), index(), *quotes(125, 0, 400)]


def alerts(messages):
    return desk.replayed(messages, "alert")


@pytest.mark.parametrize(("level", "direction"), [(130, "index_wide"), (120, "index_tight")])
def test_a_skew_that_moves_and_stays_opens_an_alert_and_clears_it(level, direction):
    opened, cleared = alerts([*WARM, *quotes(level, 400, 500), *quotes(125, 500, 520)])
    assert [opened[name] for name in ("rule", "issuer", "id", "direction", "state", "ts")] == [
        *("skew", "IG", "5Y", direction, "opened", "2024-12-13T14:07:10Z")
    ]
    assert opened["basis_bp"] - opened["usual_basis_bp"] == pytest.approx(level - 125, abs=1e-3)
    assert f"{'sell' if level > 125 else 'buy'} index protection" in opened["message"]
    assert (cleared["state"], cleared["alert_id"]) == ("cleared", opened["alert_id"])


@pytest.mark.parametrize(
    "sent",
    [
        pytest.param([*WARM, *quotes(127, 400, 800)], id="under skew_move_bp"),
        pytest.param([*WARM, *quotes(140, 400, 410), *quotes(125, 410, 800)], id="one bad print"),
        pytest.param(
            [*WARM, *quotes(130, 400, 800, bid=127, ask=133)], id="inside the bid and ask"
        ),
        pytest.param([*WARM[:-20], *quotes(130, 200, 290)], id="warming up"),
        pytest.param([*WARM, index([*desk.NAMES, "X"]), *quotes(140, 400, 800)], id="degraded"),
        pytest.param([*WARM, desk.default("N9"), *quotes(125, 400, 1000)], id="a new factor"),
        pytest.param(
            [*WARM, *(m for t in range(90_000, 90_400, 20) for m in names(t, 20))],
            id="a stale quote",
        ),
    ],
)
def test_no_alert(sent):
    assert alerts(sent) == []


def test_a_default_closes_the_open_alert():
    found = alerts([*WARM, *quotes(130, 400, 500), desk.default("N9"), *quotes(130, 500, 520)])
    assert [each["state"] for each in found] == ["opened", "cleared"]


def test_the_threshold_is_a_setting(tmp_path):
    config = tmp_path / "settings.toml"
    config.write_text("[alerts.issuers.IG]\nskew_move_bp = 1.5\n")
    assert len(desk.replayed([*WARM, *quotes(127, 400, 500)], "alert", "--config", config)) == 1
