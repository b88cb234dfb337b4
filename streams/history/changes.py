"""A bond's change since the close and its parts, and the rank of its basis, as one query."""

# Changes are in points of clean price.
CHANGE_COLUMNS = {
    "close_ts": "TIMESTAMPTZ",
    "close_mark": "DOUBLE",
    "change": "DOUBLE",
    "change_rates": "DOUBLE",
    "change_cds": "DOUBLE",
    "change_own": "DOUBLE",
    "basis_rank_pct": "DOUBLE",
    "basis_low_bp": "DOUBLE",
    "basis_median_bp": "DOUBLE",
    "basis_high_bp": "DOUBLE",
    "basis_days": "BIGINT",
}
CDS_ID = r"^CDS:\d+[MY-]"
IS_CDS = f"regexp_matches(id, '{CDS_ID}')"

# Each market's move times the mean of the two sensitivities. Those are of the fair value and for a
# million of the original face, so `scale` turns them into points of the mark.
_ESTIMATES = """
    SELECT issuer, id, b.ts AS close_ts, b.mark AS close_mark,
        round(a.mark - b.mark, 3) AS change,
        (a.mark + b.mark) / nullif(a.fair * a.factor + b.fair * b.factor, 0) / 2e4 AS scale,
        tightening IS NOT NULL AS has_cds,
        -- Without CDS a mark holds its Z-spread, whereas `ir01` holds the fitted curve.
        100 * (b.swap_rate_pct - a.swap_rate_pct) * CASE WHEN has_cds
            THEN scale * (a.ir01 + b.ir01) ELSE (a.duration * a.mark + b.duration * b.mark) / 2e4
        END AS by_rates,
        scale * list_sum([
            (a.cs01_by_tenor[i] + b.cs01_by_tenor[i]) * tightening['CDS:' || tenor]
            FOR tenor, i IN a.tenors
        ]) AS by_cds,
        -- The log of the mark over the fair value is the OAS times a duration, at both ends.
        (a.oas_bp - b.oas_bp) * (a.mark + b.mark) / 2
            * try(a.oas_bp * ln(a.mark / a.fair) + b.oas_bp * ln(b.mark / b.fair))
            / greatest(a.oas_bp ** 2 + b.oas_bp ** 2, 1e-9) AS by_oas,
        -- After a roll a tenor names another contract, so its change is no move.
        a.tenors = b.tenors AND {roll_a} = {roll_b} AS has_same_contracts
    FROM latest a JOIN closing b USING (issuer, id) LEFT JOIN curves USING (issuer)
    WHERE a.mark IS NOT NULL AND b.mark IS NOT NULL"""
_ROLL = "(12 * year({0}.valuation_date - 19) + month({0}.valuation_date - 19) - 3) // 6"

# Over a CDS curve the OAS says what is the bond's own, and the two markets share the rest in
# proportion. A curve that is fitted to bonds moves with them, so all but rates is their own.
_PARTS = """
    SELECT issuer, id, close_ts, close_mark, change,
        change - by_oas - by_rates - by_cds AS unexplained,
        greatest(abs(by_rates) + abs(by_cds), 1e-9) AS moved,
        round(CASE WHEN has_cds AND has_same_contracts
            THEN by_rates + unexplained * abs(by_rates) / moved ELSE by_rates
        END, 3) + 0 AS change_rates,
        round(CASE WHEN NOT has_cds THEN 0 * by_rates
            WHEN has_same_contracts THEN by_cds + unexplained * abs(by_cds) / moved
            ELSE change - by_oas - by_rates
        END, 3) + 0 AS change_cds,
        round(change - change_rates - change_cds, 3) + 0 AS change_own
    FROM estimates"""

_RANKS = """
    SELECT issuer, id, count(*) AS basis_days, min(b.basis_bp) AS basis_low_bp,
        round(median(b.basis_bp), 2) AS basis_median_bp, max(b.basis_bp) AS basis_high_bp,
        round(50 + 50 * avg(sign(a.basis_bp - b.basis_bp)), 1) AS basis_rank_pct
    FROM {window} b JOIN latest a USING (issuer, id)
    WHERE b.basis_bp IS NOT NULL GROUP BY issuer, id"""


def changes_query(latest: str, closing: str, window: str) -> str:
    """The rows of `latest` with `CHANGE_COLUMNS`. `window` has the closes that rank the basis."""
    estimates = _ESTIMATES.format(roll_a=_ROLL.format("a"), roll_b=_ROLL.format("b"))
    return f"""(
        WITH latest AS MATERIALIZED {latest}, closing AS MATERIALIZED {closing},
        curves AS (
            SELECT issuer, map(list(id), list(b.spread_bp - a.spread_bp)) AS tightening
            FROM latest a JOIN closing b USING (issuer, id) WHERE {IS_CDS} GROUP BY issuer),
        estimates AS ({estimates}), parts AS ({_PARTS}), ranks AS ({_RANKS.format(window=window)})
        FROM latest LEFT JOIN parts USING (issuer, id) LEFT JOIN ranks USING (issuer, id))"""
