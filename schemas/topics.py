"""The topics, and which message goes to which under what key."""

from enum import StrEnum

from schemas.inputs import DiscountCurve, Message, RateQuote


class Topic(StrEnum):
    """Names without the prefix."""

    REFERENCE = "reference"
    CDS_QUOTES = "cds-quotes"
    BOND_QUOTES = "bond-quotes"
    RATES = "rates"
    CURVES = "curves"
    FAIR_VALUES = "fair-values"
    EDGES = "edges"
    RISK = "risk"
    ALERTS = "alerts"
    REJECTED = "rejected"
    STATE = "state"


ISSUER_INPUTS = (Topic.REFERENCE, Topic.CDS_QUOTES, Topic.BOND_QUOTES)
ISSUER_OUTPUTS = (Topic.CURVES, Topic.FAIR_VALUES, Topic.EDGES, Topic.RISK)
COMPACTED = (Topic.RATES, *ISSUER_OUTPUTS, Topic.STATE)
OUTPUT_TOPICS = {
    "curve": Topic.CURVES,
    "fair_values": Topic.FAIR_VALUES,
    "edges": Topic.EDGES,
    "risk": Topic.RISK,
    "alert": Topic.ALERTS,
    "rejected": Topic.REJECTED,
}
_INPUT_TOPICS = {
    "cds_quote": Topic.CDS_QUOTES,
    "bond_quote": Topic.BOND_QUOTES,
    "rate_quote": Topic.RATES,
    "discount_curve": Topic.RATES,
}


def topic_of(message_type: str) -> Topic:
    """The topic of an input message."""
    return _INPUT_TOPICS.get(message_type, Topic.REFERENCE)


def key_of(message: Message) -> str:
    if isinstance(message, RateQuote):
        return f"{message.currency}:{message.tenor}"
    return message.currency if isinstance(message, DiscountCurve) else message.issuer
