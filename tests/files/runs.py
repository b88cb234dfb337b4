"""`hazardline price`, with its outputs by id and its advice ready to follow."""

import json
import re
import shlex

from tests.support.command_line import hazardline

_ADVICE = re.compile(r"--(?:set|map|unit|skip|type|rename|date-order) (?:'[^']*'|[^\s,;]*[^\s,;.])")


def advice_in(text):
    """The flags that the text spells out, each as the arguments to type."""
    return [shlex.split(found) for found in _ADVICE.findall(text)]


class Run:
    def __init__(self, *arguments):
        self._arguments = arguments
        result = hazardline("price", "--format", "jsonl", *arguments)
        self.status, self.stderr = result.exit_code, result.stderr
        lines = self.stderr.splitlines()
        self.warnings = "\n".join(line for line in lines if " WARNING " in line)
        self.complaints = "\n".join(line for line in lines if " INFO " not in line)
        self.outputs = list(map(json.loads, result.stdout.splitlines()))
        self.curves = {each["issuer"]: each for each in self.of_type("curve")}
        self.fair, self.edges = self._rows("fair_values"), self._rows("edges")
        self.positions = {
            position["id"]: position["notional"]
            for each in self.of_type("risk")
            for position in each["positions"]
        }

    def of_type(self, kind):
        return [each for each in self.outputs if each["type"] == kind]

    def spreads(self, issuer):
        pillars = self.curves[issuer]["pillars"]
        return {each["tenor"]: round(each["par_spread_bp"], 1) for each in pillars}

    def following_advice(self, count=1):
        """The same call, with the first flags that it advised."""
        flags = advice_in(self.complaints)[:count]
        assert len(flags) == count, self.complaints
        return Run(*self._arguments, *(word for each in flags for word in each))

    def _rows(self, kind):
        return {row["id"]: row for each in self.of_type(kind) for row in each["instruments"]}
