// The peers' curve as a line. The feed has it only at each bond, as the price that the others imply.

const FOUR_IN_FIVE = 1.2816; // standard errors either side
const SMOOTHING = 0.12; // in the logarithm of years
const POINTS = 60;

const logYears = (years) => Math.log(years + 0.5);

/** What a bond's peers imply for it, and the error of that, as OAS in bp. */
function implied(bond) {
  const bpPerPoint = 1e4 / (bond.spread_duration * (bond.mark + bond.accrued));
  if (bond.mark_source === "curve") return { oas: bond.mark_oas_bp, error: bond.mark_error * bpPerPoint };
  if (!bond.peer_score || bond.oas_bp == null) return {};
  return {
    oas: bond.oas_bp + bond.peer_edge * bpPerPoint,
    error: (FOUR_IN_FIVE * bond.peer_edge * bpPerPoint) / bond.peer_score,
  };
}

/** Points `{years, oas, error}`. Coupons differ from bond to bond, so neighbours are averaged. */
export function peersCurve(bonds, yearsOf) {
  const known = bonds
    .map((bond) => ({ at: logYears(yearsOf(bond)), ...implied(bond) }))
    .filter(({ oas, error }) => Number.isFinite(oas + error));
  if (known.length < 2) return [];
  const smoothed = known
    .sort((a, b) => a.at - b.at)
    .filter((_, index) => index % Math.ceil(known.length / POINTS) === 0 || index === known.length - 1);
  return smoothed.map(({ at }) => {
    const weights = known.map((other) => Math.exp(-0.5 * ((other.at - at) / SMOOTHING) ** 2));
    const total = weights.reduce((sum, weight) => sum + weight);
    const mean = (key) => known.reduce((sum, other, index) => sum + weights[index] * other[key], 0) / total;
    return { years: Math.exp(at) - 0.5, oas: mean("oas"), error: mean("error") };
  });
}
