"""Small inputs with invented issuers, each of which once gave a wrong number."""

import json
from pathlib import Path

from tests.support.command_line import hazardline, priced
from tests.support.services import json_lines

INPUTS = Path(__file__).with_name("inputs")
NAMES = sorted(path.stem for path in INPUTS.glob("*.jsonl"))


def case(name):
    return [json.loads(line) for line in (INPUTS / f"{name}.jsonl").read_text().splitlines()]


def rates(ts):
    tenors = ("1Y", "5Y", "10Y", "30Y")
    return [
        {"type": "rate_quote", "ts": ts, "currency": "USD", "tenor": tenor, "rate_pct": 4.0}
        for tenor in tenors
    ]


def message(kind, issuer="ACME", **fields):
    return {"type": kind, "issuer": issuer, **fields}


def quote(id, mid, ts, issuer="ACME", **more):
    return message("bond_quote", issuer, id=id, mid=mid, ts=ts, **more)


def spread(tenor, mid, ts, issuer="ACME"):
    return message("cds_quote", issuer, tenor=tenor, mid=mid, ts=ts, quote_type="par_spread_bp")


class Priced:
    """What `price` gives for one issuer or index."""

    def __init__(self, messages, name="ACME"):
        self.outputs = priced("-", stdin=json_lines(messages))
        self.own = {kind: each for (key, kind), each in self.outputs.items() if key == name}
        first = next(iter(self.own.values()))
        self.status, self.problems = first["status"], " ".join(first["problems"])

    def _rows(self, kind):
        return {row["id"]: row for row in self.own[kind]["instruments"]}

    values = property(lambda self: self._rows("fair_values"))
    edges = property(lambda self: self._rows("edges"))
    risk = property(lambda self: self._rows("risk"))

    @property
    def suspects(self):
        return {id for id, row in self.edges.items() if "suspect" in row["flags"]}

    @property
    def spreads(self):
        return {each["tenor"]: each["par_spread_bp"] for each in self.own["curve"]["pillars"]}

    @property
    def positions(self):
        return {(p["id"], p["book"]): p["notional"] for p in self.own["risk"]["positions"]}

    def book(self, name):
        return self.outputs[f"{name}:USD", "book_risk"]


def answers(*arguments, stdin=None):
    result = hazardline(*arguments, "--format", "jsonl", stdin=stdin)
    assert result.exit_code == 0, result.stderr
    return {each["book"]: each for each in map(json.loads, result.stdout.splitlines())}


def scenario(messages, *flags):
    return answers("scenario", "-", *flags, stdin=json_lines(messages))


def explain(folder, first, second):
    for name, messages in (("first", first), ("second", second)):
        (folder / f"{name}.jsonl").write_text(json_lines(messages))
    return answers("explain", "--from", folder / "first.jsonl", "--to", folder / "second.jsonl")


def replayed(messages, only):
    result = hazardline("replay", "-", "--only", only, stdin=json_lines(messages))
    return [json.loads(line) for line in result.stdout.splitlines()]
