"""Figures that Bloomberg and others have published for real bonds."""

import json

import pytest

from pricing import Bond, CreditCurve, DiscountCurve

FILES = ("ex_dividend", "sinking_step_up", "fixed_to_float", "screen_spreads")


def terms_of(fields):
    return {
        name: [tuple(entry.values()) for entry in value] if isinstance(value, list) else value
        for name, value in fields.items()
    }


@pytest.mark.parametrize("name", FILES)
def test_published_figures_are_reproduced(shared, name):
    published = json.loads((shared / f"reference/bonds_{name}.json").read_text())
    assert published["cases"]
    for case in published["cases"]:
        quotes = published.get("ois_pct", {"5Y": 4})
        rates = DiscountCurve.from_quotes(case["valuation_date"], case["currency"], quotes)
        bond = Bond(**terms_of(case["bond"]))
        found = CreditCurve.bootstrap(rates, {"5Y": 100}).measure([bond], [case.get("clean_price")])
        for field, expected in case["expected"].items():
            value = getattr(found, field)[0]
            if field.endswith("_date"):
                assert str(value) == expected, case["id"]
            else:
                assert value == pytest.approx(expected, abs=case["tolerance"][field]), case["id"]
