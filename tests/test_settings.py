import pytest

from streams.errors import HazardlineError
from streams.settings import AlertRules, Settings, load_settings
from tests.support.services import ROOT


def test_flags_go_over_variables_which_go_over_the_file(tmp_path, monkeypatch):
    config = tmp_path / "hazardline.toml"
    config.write_text('broker = "a:1"\ngroup = "a"\ntimezone = "Asia/Tokyo"\nalerts.move_bp = 9')
    monkeypatch.setenv("HAZARDLINE_BROKER", "b:1")
    monkeypatch.setenv("HAZARDLINE_GROUP", "b")
    monkeypatch.setenv("HAZARDLINE_ALERTS__ISSUERS__ACME__LEVEL_BP", "99")
    settings = load_settings(config, broker="c:1", group=None)
    assert (settings.broker, settings.group, settings.timezone) == ("c:1", "b", "Asia/Tokyo")
    rules = settings.alerts.rules_for("ACME", None)
    assert (rules.move_bp, rules.level_bp) == (9, 99)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ({"broker": "user:secret@host:1"}, "broker: should be HOST:PORT"),
        ({"webhook_url": "secret"}, "webhook_url: should start with http"),
        ({"sasl_pasword": "secret"}, "sasl_pasword: is not a setting"),
        ({"security_protocol": "sasl_ssl", "sasl_password": "secret"}, "needs sasl_username"),
    ],
)
def test_a_wrong_setting_is_named_without_its_value(flags, cause):
    with pytest.raises(HazardlineError, match=cause) as raised:
        load_settings(**flags)
    assert "secret" not in str(raised.value)


@pytest.mark.parametrize(("model", "page"), [(Settings, "commands"), (AlertRules, "alerts")])
def test_every_setting_is_in_the_manual(model, page):
    text = (ROOT / f"docs/{page}.md").read_text()
    assert [name for name in model.model_fields if f"`{name}`" not in text] == []
