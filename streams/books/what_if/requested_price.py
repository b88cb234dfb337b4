"""The price of an instrument that is defined only in a copy of its issuer."""

from collections import Counter
from typing import Any

import orjson

from schemas.decoding import Refusal
from schemas.inputs import Instrument, is_older
from schemas.issuer_view import IssuerView, issuer_views
from schemas.outputs import IssuerOutput, parse_output
from schemas.topics import Topic
from streams.errors import HazardlineError
from streams.repricer.repricer import Repricer

_HEADING = ("schema", "issuer", "currency", "valuation_date", "as_of", "status", "problems")


def _outputs(repricer: Repricer, name: str) -> dict[Topic, bytes]:
    """Prices one issuer on the newest rates."""
    repricer.adopt_rates()
    issuer = repricer.prepare(name)
    issuer.forget_published()
    issuer.compute()
    return {topic: record for topic, record in issuer.finish(Counter()) if record}


def view_of(repricer: Repricer, name: str) -> IssuerView:
    outputs = map(parse_output, _outputs(repricer, name).values())
    return issuer_views(each for each in outputs if isinstance(each, IssuerOutput))[0]


def requested_price(copy: Repricer, message: Instrument) -> dict[str, Any]:
    """Defines it in `copy`, and gives its rows of `fair_values` and `risk` under their heading."""
    id, inputs = message.id, copy.issuers[message.issuer].inputs
    held = inputs.instruments.get(id)
    try:
        copy.take(message)
    except Refusal as refusal:
        raise HazardlineError(refusal.reason) from None
    # A definition that comes too late is passed over, and the answer would be for other terms.
    if id not in inputs.instruments or (held and is_older(message.ts, held.ts)):
        raise HazardlineError(f"ts: {id!r} was defined or removed later than that: leave ts out")
    outputs = _outputs(copy, message.issuer)
    values, risk = (orjson.loads(outputs[topic]) for topic in (Topic.FAIR_VALUES, Topic.RISK))
    rows = [row for each in (values, risk) for row in each["instruments"] if row["id"] == id]
    if not rows or rows[0]["pv"] is None:
        causes = " ".join(values["problems"]) if values["status"] != "ok" else ""
        if message.maturity and values["status"] != "waiting" and not (rows or causes):
            causes = f"It has nothing left to pay to a buyer on {values['valuation_date']}."
        raise HazardlineError(f"{id} cannot be priced. {causes}".strip())
    heading = {name: values[name] for name in _HEADING} | {"tenors": risk["tenors"]}
    return {**heading, **rows[0], **rows[1]}
