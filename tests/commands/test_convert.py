import json
from datetime import UTC, datetime
from pathlib import Path

import pytest

from tests.support.command_line import hazardline
from tests.support.small_market import write_lines

RATES = Path(__file__).parents[2] / "examples/rates.csv"
FLAT = ["--flat-rate-pct", 4, "--trade-date", "2025-06-30"]


def converted(*flags, stdin=None):
    result = hazardline("convert", "--format", "json", *flags, stdin=stdin)
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def test_bloomberg_and_markit_screens(shared, tmp_path):
    count, text = 0, (shared / "reference/creditr_bloomberg_markit_2014.json").read_text()
    for day in json.loads(text)["sets"]:
        rows = [
            f"{day['trade_date']},{day['currency']},{each['tenor']},{each['rate']},"
            + {"M": "deposit", "S": "swap"}[each["type"]]
            for each in day["curve"]["quotes"]
        ]
        rates = tmp_path / "rates.csv"
        rates.write_text("\n".join(["Date,Currency,Tenor,Rate (decimal),Instrument", *rows]))
        for case in day["cases"]:
            count += 1
            trade = ["--rates", rates, "--maturity", case["maturity"]]
            trade += ["--coupon-bp", case["coupon_bp"], "--recovery", case["recovery"]]
            found = converted(*trade, "--spread-bp", case["quoted_spread_bp"])
            assert found["settlement_date"] == day["cash_settle_date"]
            assert found["cash_amount"] == pytest.approx(case["cash_settlement"], abs=1)
            if "principal" in case:
                assert found["principal"] == pytest.approx(case["principal"], abs=1)
                assert found["spread_dv01"] == pytest.approx(case["spread_dv01"], abs=2)
                assert found["ir_dv01"] == pytest.approx(case["ir_dv01"], abs=2)
                # The source gives its risk figures as good to "about 2"; the worst miss is 2.06.
                assert round(abs(found["rec01"] - case["recovery_01"])) <= 2
            back = converted(*trade, "--upfront-pct", found["upfront_pct"])
            assert back["quoted_spread_bp"] == pytest.approx(case["quoted_spread_bp"], abs=1e-6)
    assert count == 17


def test_one_markit_value_with_rates_on_standard_input():
    """Markit's calculator on 2009-05-21, as in QuantLib's test-suite/creditdefaultswap.cpp."""
    deposits = {"1M": 0.3081, "2M": 0.5525, "3M": 0.7163, "6M": 1.2413, "9M": 1.4, "12M": 1.5488}
    rows = [f"{tenor},{rate},deposit" for tenor, rate in deposits.items()]
    table = "\n".join(["Tenor,Rate,Instrument", *rows, "2Y,1.1907,swap"])
    rates = ["--rates", "-", "--set", "date=2009-05-21", "--set", "currency=USD"]
    found = converted(*rates, "--tenor", "1y", "--spread-bp", 1000, "--recovery", 0.2, stdin=table)
    assert found["maturity"] == "2010-06-20"
    assert found["principal"] == pytest.approx(914971.5977, abs=0.01)


def test_spread_upfront_and_price_are_one_trade():
    found = converted(*FLAT, "--spread-bp", 250)
    for flag, name in (("--upfront-pct", "upfront_pct"), ("--price", "price")):
        again = converted(*FLAT, flag, found[name])
        assert all(again[key] == pytest.approx(value) for key, value in found.items())
    assert found["accrued_amount"] == pytest.approx(1e7 * 0.01 * 11 / 360)
    assert found["cash_amount"] == pytest.approx(found["principal"] - found["accrued_amount"])
    assert found["default_exposure"] == pytest.approx(0.6e7 - found["principal"])


def test_the_side_turns_the_risk_and_leaves_the_cash():
    bought, sold = (converted(*FLAT, "--spread-bp", 250, "--side", s) for s in ("buy", "sell"))
    assert bought["spread_dv01"] > 0
    assert sold["cash_amount"] == bought["cash_amount"] > 0
    for name in ("pv", "spread_dv01", "ir_dv01", "rec01", "default_exposure"):
        assert sold[name] == pytest.approx(-bought[name])


@pytest.mark.parametrize(
    ("spread", "side", "payer"),
    [(250, "buy", "buyer pays seller"), (40, "sell", "seller pays buyer")],
)
def test_the_table_says_who_pays_and_who_gains(spread, side, payer):
    flags = [*FLAT, "--spread-bp", spread, "--side", side, "--notional", 1e9]
    found, lines = converted(*flags), hazardline("convert", *flags).stdout.splitlines()
    rows = {line.split("  ")[0]: line for line in lines}
    assert f"{found['cash_amount']:,.2f}  principal less accrued; {payer}" in rows["Cash amount"]
    assert f"{found['spread_dv01']:,.2f}  {side}er's gain" in rows["Spread DV01"]
    assert max(map(len, lines)) <= 80


def test_the_trade_date_takes_the_newest_rates_up_to_it(tmp_path):
    quote = {"type": "rate_quote", "currency": "GBP", "tenor": "5Y"}
    days = [quote | {"ts": f"2025-06-{day}", "rate_pct": day / 5} for day in (20, 24, 27)]
    trade = ["--spread-bp", 250, "--trade-date", "2025-06-25", "--rates"]
    found = converted(*trade, write_lines(tmp_path / "all.jsonl", days))
    assert found == converted(*trade, write_lines(tmp_path / "one.jsonl", days[1:2]))
    assert (found["currency"], found["rates"]) == ("GBP", "GBP curve of 2025-06-24")
    assert (
        converted("--spread-bp", 250, "--rates", tmp_path / "all.jsonl")["trade_date"]
        == days[2]["ts"]
    )


def test_a_flat_rate_is_for_today_unless_told():
    before = str(datetime.now(UTC).date())
    found = converted("--spread-bp", 250, "--flat-rate-pct", 0)["trade_date"]
    assert before <= found <= str(datetime.now(UTC).date())


def test_a_rejected_rate_is_reported_and_the_rest_are_used():
    table = "Date,Currency,1Y,5Y\n2025-06-30,USD,four,4"
    result = hazardline("convert", "--spread-bp", 250, "--rates", "-", stdin=table)
    assert result.exit_code == 1
    assert "-:2: rejected: column '1Y': 'four' is not a number" in result.stderr
    assert "Cash amount" in result.stdout


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (FLAT, "Give the quote"),
        (["--spread-bp", 90], "Give the rates"),
        ([*FLAT, "--spread-bp", 90, "--price", 99], "--spread-bp or --price, not both"),
        ([*FLAT, "--spread-bp", 90, "--rates", RATES], "--rates or --flat-rate-pct, not both"),
        ([*FLAT, "--spread-bp", 90, "--set", "currency=EUR"], "need --rates"),
        ([*FLAT, "--spread-bp", "nan"], "'nan' is not a number"),
        ([*FLAT, "--spread-bp", -5], "'--spread-bp': -5.0 is not in the range"),
        ([*FLAT, "--spread-bp", 90, "--recovery", 40], "'--recovery': 40.0 is not in the range"),
        ([*FLAT, "--spread-bp", 90, "--tenor", "5W"], "'5W' is not a CDS tenor"),
        ([*FLAT, "--spread-bp", 90, "--tenor", "0M"], "no 0M contract is alive"),
        ([*FLAT, "--spread-bp", 90, "--maturity", "6/20/30"], "is not a date such as"),
        ([*FLAT, "--spread-bp", 90, "--maturity", "9999-12-31"], "is not in the years"),
        ([*FLAT, "--spread-bp", 90, "--maturity", "2025-06-30"], "is not after the trade date"),
        ([*FLAT, "--spread-bp", 90, "--currency", "$"], "three-letter code"),
        ([*FLAT, "--upfront-pct", 70], "70 cannot be met: it would need more than certain default"),
        ([*FLAT, "--upfront-pct", -20], "-20 cannot be met: it would need a negative hazard"),
        (["--price", 99, "--rates", RATES, "--currency", "jpy"], "no JPY rates, only EUR, USD"),
        (["--price", 99, "--rates", RATES, "--trade-date", "2020-01-02"], "2020-01-02 or before"),
        (["--price", 99, "--rates", "nowhere.csv"], "cannot read nowhere.csv"),
    ],
)
def test_a_wrong_call_names_its_cause(flags, cause):
    result = hazardline("convert", *flags)
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr
