"""The topics, and which message goes to which under what key."""

from enum import StrEnum

from schemas.index_inputs import IndexMessage
from schemas.inputs import DiscountCurve, Message, RateQuote


class Topic(StrEnum):
    """Names without the prefix."""

    REFERENCE = "reference"
    CDS_QUOTES = "cds-quotes"
    BOND_QUOTES = "bond-quotes"
    RATES = "rates"
    PRICES = "prices"
    CURVES = "curves"
    FAIR_VALUES = "fair-values"
    EDGES = "edges"
    RISK = "risk"
    ALERTS = "alerts"
    REJECTED = "rejected"
    STATE = "state"
    INDICES = "indices"
    INDEX_VALUES = "index-values"
    BOOK_RISK = "book-risk"
    INDEX_STATE = "index-state"
    REGROUPED = "regrouped"
    SECTOR_CURVES = "sector-curves"
    SECTOR_QUOTES = "sector-quotes"
    ACKNOWLEDGEMENTS = "acknowledgements"


ISSUER_INPUTS = (Topic.REFERENCE, Topic.CDS_QUOTES, Topic.BOND_QUOTES)
ISSUER_OUTPUTS = (Topic.CURVES, Topic.FAIR_VALUES, Topic.EDGES, Topic.RISK)
BOOK_OUTPUTS = (Topic.INDEX_VALUES, Topic.BOOK_RISK)
INTERNAL = (Topic.STATE, Topic.INDEX_STATE, Topic.REGROUPED, Topic.SECTOR_QUOTES)
# Of these, the last record of a key replaces all before it.
LATEST_OUTPUTS = (Topic.PRICES, *ISSUER_OUTPUTS, *BOOK_OUTPUTS, Topic.SECTOR_CURVES)
COMPACTED = (Topic.RATES, *LATEST_OUTPUTS, *INTERNAL)
OUTPUT_TOPICS = {
    "prices": Topic.PRICES,
    "curve": Topic.CURVES,
    "fair_values": Topic.FAIR_VALUES,
    "edges": Topic.EDGES,
    "risk": Topic.RISK,
    "alert": Topic.ALERTS,
    "rejected": Topic.REJECTED,
    "index_value": Topic.INDEX_VALUES,
    "book_risk": Topic.BOOK_RISK,
    "sector_curve": Topic.SECTOR_CURVES,
}
_INPUT_TOPICS = {
    "cds_quote": Topic.CDS_QUOTES,
    "bond_quote": Topic.BOND_QUOTES,
    "rate_quote": Topic.RATES,
    "discount_curve": Topic.RATES,
    "index": Topic.INDICES,
    "index_quote": Topic.INDICES,
    "index_cds": Topic.INDICES,
    "alert_ack": Topic.ACKNOWLEDGEMENTS,
}


def topic_of(message_type: str) -> Topic:
    """The topic of a type of input message. For `remove` it is that of an issuer's."""
    return _INPUT_TOPICS.get(message_type, Topic.REFERENCE)


def destination(message: Message) -> Topic:
    return Topic.INDICES if isinstance(message, IndexMessage) else topic_of(message.type)


def book_key(book: str, currency: str) -> str:
    return f"{book}:{currency}"


def key_of(message: Message) -> str:
    if isinstance(message, RateQuote):
        kind = "GOV:" if message.instrument == "government" else ""
        return f"{message.currency}:{kind}{message.tenor}"
    if isinstance(message, IndexMessage):
        return message.index
    return message.currency if isinstance(message, DiscountCurve) else message.issuer
