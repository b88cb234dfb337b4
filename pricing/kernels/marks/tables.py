"""The arrays behind marks. Times are seconds, spreads are bp and prices are points."""

from typing import NamedTuple

import numpy as np

from pricing.kernels.tables import Table, record_type

QUOTE, CARRIED, CURVE, MODEL = range(4)  # where a mark comes from

# One quote of a bond. A bond has a row of these, oldest first.
PAST_QUOTE = record_type(
    # It speaks of the market at `time`, and stood for the bond until `until`.
    "time until level "
    # That market. A NaN `cds_id` stands for the CDS levels of now; `lead_bp` is their lead tenor.
    "rates_id cds_id lead_bp "
    # The quote as spreads, and the market in which they were solved.
    "solved_rates_id solved_cds_id z_bp oas_bp dirty duration flat_hazard flat_oas_bp",
    "leapt trusted unsolved",
)

BOND = record_type(
    # `rates_id` is the rates of now. The rest passes from one stage of marking to the next.
    "rates_id trusted_time spread_bp move_bp variance peers_bp peers_variance doubt",
    # Peers share a `group`. `chosen` is the newest trusted quote, and `is_live` says that its
    # market is that of now.
    "group count chosen is_live is_peer",
)


class Now(NamedTuple):
    time: float
    cds_id: float
    lead_bp: float
    same_time: float
    stale_after: float
    holds_z: bool  # the curve is fitted to bonds, so a spread over it says nothing of a quote


class Quotes(NamedTuple):
    """`order` lists the bonds by group and maturity."""

    past: Table
    bonds: Table
    order: Table


class BoardArrays(NamedTuple):
    quotes: Quotes
    now: Table  # the fields of `Now`


NO_BOARD = BoardArrays(
    Quotes(np.zeros((0, 1), PAST_QUOTE), np.zeros(0, BOND), np.zeros(0, np.intp)),
    np.zeros(len(Now._fields)),
)
