// What each flag means, and how a figure that rests on one is marked.

export const FLAGS = {
  suspect: "The quote leapt alone, is far from its peers, or is too wide. It moves nothing until it is confirmed.",
  carried: "The quote is older than the market around it, and has been moved with that market.",
  stale: "The quote is old.",
  callable: "It can be called over a year before its maturity.",
  assumed_calls: "Its call dates were not given, so the usual ones of its kind are assumed.",
  extrapolated: "It matures far from the CDS quotes, so its basis is uncertain.",
  unmodelled: "It has terms that the model leaves out.",
  other_currency: "It is in another currency than its issuer's CDS.",
  old_fixing: "Its last fixing has run out, so the coupon is projected.",
  no_fixing: "Its running coupon was not given, so it is projected.",
  below_recovery: "It is quoted below its stated recovery.",
};
const FROM_BONDS = [
  "implied",
  "Bond-implied. It comes from a curve fitted to the issuer's bonds, and not from CDS quotes alone.",
];
const IMPLIED = {
  bonds: FROM_BONDS,
  both: FROM_BONDS,
  sector: ["estimated", "Estimated. The issuer has no quotes, so its curve comes from its sector and rating."],
  override: ["by-hand", "The issuer has no quotes, so its curve is fitted to hand marks."],
};

/** Most bonds have one of these at some time, and neither spoils a comparison with peers. */
export const isEveryday = (flag) => flag === "carried" || flag === "extrapolated";

/** The everyday flags give way to any other, since a column has room for one or two. */
export function flagsInBrief(flags) {
  const goesWithoutSaying = (flag) => flag === "callable" && flags.includes("assumed_calls");
  const grave = flags.filter((flag) => !isEveryday(flag) && !goesWithoutSaying(flag));
  return (grave.length ? grave : flags.toSorted().reverse()).join(", ").replaceAll("_", " ");
}

export const explainFlags = (flags = []) => flags.map((flag) => `${flag}: ${FLAGS[flag] ?? ""}`).join("\n");

/** Each gives `[class, explanation]`, or nothing. The class puts a sign beside the figure. */
export const ifSuspect = (flags) => flags?.includes("suspect") && ["suspect", `Suspect. ${FLAGS.suspect}`];
export const ifCarried = (flags) => flags?.includes("carried") && ["carried", `Carried. ${FLAGS.carried}`];
export const ifImplied = (row) => IMPLIED[row.calibrated_to];
export const fiveYearCaveat = (row) =>
  ifImplied(row) || ifSuspect(row.spread_5y_flags) || ifCarried(row.spread_5y_flags);
