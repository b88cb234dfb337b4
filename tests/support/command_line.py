"""`hazardline` run in this process, which saves loading the kernels for every call."""

import json
import logging

from click.testing import CliRunner

from streams.commands.main import main


def hazardline(*arguments, stdin=None, columns=80, env=None):
    """`env` adds variables. It swaps the standard streams, so it is not for threads."""
    root = logging.getLogger()
    handlers, level = root.handlers[:], root.level
    try:
        return CliRunner().invoke(
            main,
            list(map(str, arguments)),
            input=stdin,
            env=(env or {}) | {"COLUMNS": str(columns)},
            catch_exceptions=False,
            prog_name="hazardline",
        )
    finally:
        # The command logs to a stream that the runner has now closed.
        root.handlers[:] = handlers
        root.setLevel(level)


def priced(*arguments, stdin=None):
    """The outputs of a `price` that rejects nothing, by key and type."""
    result = hazardline("price", "--format", "jsonl", *arguments, stdin=stdin)
    assert result.exit_code == 0, result.stderr
    outputs = map(json.loads, result.stdout.splitlines())
    return {(_subject(each), each["type"]): each for each in outputs}


def _subject(output):
    if output["type"] == "book_risk":
        return f"{output['book']}:{output['currency']}"
    return output.get("issuer") or output["index"]
