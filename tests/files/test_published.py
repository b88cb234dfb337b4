"""Tables that are published to a running worker."""

from tests.support import small_market
from tests.support.services import priced


def test_positions_and_dealers_quotes_join_the_terms_that_a_cluster_has(stack):
    market, ts = [*small_market.rates(), *small_market.issuer("ACME")], small_market.at(1)
    stack.worker()
    stack.publish(market)
    for table in (
        "Ticker,Bond ID,Book,Position,Avg Cost\nACME,B5,hedge,-2000000,99.5\n",
        f"Timestamp,Ticker,Bond ID,Spread,Benchmark Yield\n{ts},ACME,B5,110,3.95\n",
    ):
        assert stack.run("publish", "-", stdin=table).returncode == 0
    bond = {"issuer": "ACME", "id": "B5"}
    position = {"type": "position", "book": "hedge", "notional": -2e6, "cost_price": 99.5}
    quote = {"type": "bond_quote", "ts": ts, "mid": 110, "quote_type": "benchmark_spread_bp"}
    expected = priced([*market, bond | position, bond | quote | {"benchmark_yield_pct": 3.95}])
    assert len(expected["ACME", "risk"]["positions"]) == 2
    stack.wait_for_outputs(expected)
