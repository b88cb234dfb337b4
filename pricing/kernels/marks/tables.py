"""The arrays behind marks. Times are seconds, spreads are bp and prices are points."""

from typing import NamedTuple

import numpy as np

from pricing.compiler import kernel
from pricing.kernels.tables import Table, record_type

QUOTE, CARRIED, CURVE, MODEL, SECTOR, OVERRIDE = range(6)  # where a mark comes from
# The verdict on a quote. One that is WAITING is held back, though nothing speaks against it.
TRUSTED, WAITING, CONTRADICTED = range(3)

# One quote of a bond. A bond has a row of these, oldest first.
PAST_QUOTE = record_type(
    # It speaks of the market at `time`, and stood for the bond until `until`.
    "time until quote_id "
    # That market. A NaN `cds_id` stands for the CDS levels of now; `lead_bp` is their lead tenor.
    "rates_id cds_id lead_bp "
    # The market in which it was solved, and then its `Spreads`.
    "solved_rates_id solved_cds_id "
    "z_bp oas_bp dirty duration flat_hazard flat_oas_bp clean half",
    # It `leapt` from the quote before it, `is_far` from the level before a leap, or `is_first`.
    "leapt is_far is_first verdict unsolved",
)

BOND = record_type(
    # `rates_id` is the rates of now. `assumed_recovery` is 0 where the recovery is stated.
    "rates_id assumed_recovery "
    # Its dirty price and Z-spread, as far as they are known without any recovery.
    "value value_bp "
    # What passes from one stage of marking to the next.
    "trusted_time spread_bp move_bp variance own_bp peers_bp peers_variance doubt call_doubt "
    # The move that it made and its quiet peers did not follow, and the usual size of such a move.
    # Then the doubt in which another bond's lone move leaves it.
    "lone_bp lone_sigma_bp lone_doubt_bp "
    # For the smoother: the bond's spread and the variance that is its own, in units of so many bp.
    "residual noise unit_bp "
    # Its place on the sector curves, as `pricing.sectors.Placement` has it. NaN is none.
    "sector_base sector_gain sector_level level_error shape_error "
    # Its Z-spread less its OAS, and what the CDS have added to it since the newest bond quote.
    "curve_bp shift_bp "
    # The clean price of its hand mark, or NaN.
    "override",
    # Peers share a `group`. `chosen` is the newest trusted quote or -1, and `is_live` says that it
    # is the newest, and that its market is that of now.
    "group count chosen is_live is_peer",
)


class Now(NamedTuple):
    time: float
    cds_id: float
    lead_bp: float
    lead_time: float  # of the newest trusted quote of a lead tenor
    same_time: float
    stale_after: float
    holds_z: bool  # the curve is fitted to bonds, so a spread over it says nothing of a quote


class Sector(NamedTuple):
    """What the sector curves say of the issuer as a whole. Spreads are as `log_spread` has them."""

    has_shape: float = 0.0  # 1 where the market is deep enough to show a term structure
    # How far an issuer's bonds stray from that, as a multiple of the usual.
    tight_scatter: float = 1.0
    wide_scatter: float = 1.0
    time: float = 0.0  # of the curves
    # The sector's move while the issuer has been quiet, and the days that it covers.
    move: float = 0.0
    move_by_maturity: float = 0.0
    move_by_spread: float = 0.0
    move_error: float = 0.0
    move_days: float = 0.0


@kernel
def read_now(facts: Table) -> Now:
    return Now(facts[0], facts[1], facts[2], facts[3], facts[4], facts[5], facts[6] != 0.0)


@kernel
def read_sector(facts: Table) -> Sector:
    own = facts[7:]
    return Sector(own[0], own[1], own[2], own[3], own[4], own[5], own[6], own[7], own[8])


class Quotes(NamedTuple):
    """`order` lists the bonds by group and maturity."""

    past: Table
    bonds: Table
    order: Table


class BoardArrays(NamedTuple):
    quotes: Quotes
    now: Table  # the fields of `Now`, and then those of `Sector`


NO_BOARD = BoardArrays(
    Quotes(np.zeros((0, 1), PAST_QUOTE), np.zeros(0, BOND), np.zeros(0, np.intp)),
    np.zeros(len(Now._fields) + len(Sector._fields)),
)
