// The columns of a table of bonds.

import { bondUrl } from "../page/place.js";
import { muted, number, text, whenKnown } from "./columns.js";
import { ifCarried, ifImplied, ifSuspect } from "./flags.js";
import * as f from "./format.js";

const SMALLEST_BAR_SCORE = 2;
const FULL_BAR_SCORE = 4;
const LONGEST_TICKER = 10;
export const SOURCES = {
  quote: ["quote", "Its own mid. Nothing has moved since."],
  carried: ["carried", "Its own quote, moved with rates, the CDS curve and its peers since."],
  curve: ["peers", "It has no usable quote, so the mark comes from the issuer's other bonds."],
  sector: ["sector", "Neither it nor a peer is quoted, so the mark comes from its sector's curve."],
  override: ["hand", "It is marked by hand."],
  model: ["model", "It has no usable quote and no quoted peer, so the mark comes from the credit curve alone."],
};
export const explainMark = ({ mark_source: source, mark_by: by, mark_reason: reason, mark_until: until }) =>
  by == null
    ? SOURCES[source]?.[1]
    : `Marked by hand by ${by}, until ${until ? f.dateTime(until) : "it is removed"}: ${reason}`;
const MARK_SIGNS = { carried: "carried", sector: "estimated", override: "by-hand" };
const asSent = { caveat: (row) => ifSuspect(row.flags) };
const carried = { caveat: (row) => ifSuspect(row.flags) || ifCarried(row.flags) };
const onCurve = { caveat: (row) => ifImplied(row) || carried.caveat(row) };
const spread = (title, key, hint, spare) => number(title, key, f.spread, 56, `${hint}, in bp`, { ...carried, spare });
/** A flag that spoils a comparison takes away its colour. */
const isClean = (row, ...harmless) => row.flags.every((flag) => flag === "carried" || harmless.includes(flag));
const peerTone = (value, row) =>
  value != null && isClean(row, "extrapolated") && Math.abs(row.peer_score) >= 0.95
    ? f.basisTone(row.peer_score)
    : "muted";

/** An id such as `ACME 4.5 08/33` only repeats the description. */
export const idSaysMore = (row) => !row.id.startsWith(`${row.issuer} `);
export const keyOfBond = (row) => JSON.stringify([row.issuer, row.id]);
const BOND = text(
  "Bond",
  "description",
  162,
  "Issuer, coupon and maturity. Click it for its history and its basis trade",
  {
    className: "name",
    // It is a long issuer that gives way, and never the coupon or the maturity.
    value: ({ issuer, description }) =>
      issuer.length > LONGEST_TICKER
        ? `${issuer.slice(0, LONGEST_TICKER - 1)}…${description.slice(issuer.length)}`
        : description,
    tone: (_, row) => `strong ${row.status && row.status !== "ok" ? f.STATUS_TONES[row.status] : ""}`,
    detail: (row) =>
      [
        row.issuer.length > LONGEST_TICKER && row.issuer,
        row.id,
        row.status && row.status !== "ok" && `The issuer is ${row.status}.`,
      ]
        .filter(Boolean)
        .join("\n"),
  },
);
export const LINKED_BOND = { ...BOND, href: (row) => bondUrl(row.issuer, row.id) };
export const ID = text("Id", "id", 122, "The bond's id in the feed, such as its ISIN", {
  tone: muted,
  className: "whole",
  when: idSaysMore,
});
export const DUE = text("Due", "maturity", 52, "The year of its final maturity. A perpetual has none", {
  tone: muted,
  value: (row) => row.maturity?.slice(0, 4),
  detail: (row) => row.maturity,
});

export const BID = number("Bid", "bid", f.price, 66, "The clean bid price, as sent", asSent);
export const ASK = number("Ask", "ask", f.price, 66, "The clean ask price, as sent", asSent);
export const MID = number("Mid", "market", f.price, 66, "The clean mid price, as sent", asSent);
export const QUOTE = [whenKnown(BID), whenKnown(ASK), { ...MID, when: (row) => row.market != null && row.bid == null }];

export const MARK = [
  number("Mark", "mark", f.price, 68, "Our best estimate of the clean mid now", {
    isLeading: true,
    tone: () => "strong",
    caveat: (row) =>
      (row.mark_source in MARK_SIGNS && [MARK_SIGNS[row.mark_source], explainMark(row)]) ||
      (row.mark_source === "model" && ifImplied(row)),
    detail: (row) => row.mark_bid != null && `Bid ${f.price(row.mark_bid)}, ask ${f.price(row.mark_ask)}.`,
  }),
  number("Error", "mark_error", f.plusOrMinus, 56, "In points. Four true mids in five lie within this of the mark", {
    tone: muted,
    spare: 12,
  }),
  text(
    "From",
    "mark_source",
    62,
    "Where the mark comes from: its quote, that quote carried, its peers, its sector, a hand mark, or the model",
    {
      spare: 9,
      value: (row) => SOURCES[row.mark_source]?.[0],
      tone: (source) => (source === "model" || source === "hand" ? "warn" : "muted"),
      detail: explainMark,
    },
  ),
];
export const MARK_MARKET = [
  number("Mark bid", "mark_bid", f.price, 68, "The quote's bid moved with the mark, or else as wide as its peers'", {
    spare: 0.5,
  }),
  number("Mark ask", "mark_ask", f.price, 68, "The quote's ask moved with the mark, or else as wide as its peers'", {
    spare: 0.4,
  }),
];
export const CHANGE = whenKnown(
  number("Change", "change", f.edge, 62, "The mark's change since the close, in points", {
    spare: 11,
    tone: (value) => f.changeTone(-100 * value),
    detail: (row) =>
      row.change != null &&
      `From ${f.price(row.close_mark)} at ${f.dateTime(row.close_ts)}.\n` +
        `Rates ${f.edge(row.change_rates)}, CDS ${f.edge(row.change_cds)}, own spread ${f.edge(row.change_own)}.`,
  }),
);
export const CHANGE_PARTS = [
  ["Rates", "change_rates", "rates"],
  ["CDS", "change_cds", "the issuer's CDS"],
  ["Own", "change_own", "the bond's own spread"],
].map(([title, key, cause], index) =>
  whenKnown(
    number(title, key, f.edge, 58, `The part of the change that ${cause} made, in points`, {
      spare: 0.1 * (index + 1),
    }),
  ),
);
export const BASIS_RANK = whenKnown(
  number(
    "3M rank",
    "basis_rank_pct",
    (rank) => f.whole(rank) + (rank == null ? "" : "%"),
    62,
    "The share of the last three months' closes with a lower basis. Low is cheap",
    {
      spare: 8.5,
      isSmallestFirst: true,
      tone: (rank) => (rank == null ? "muted" : rank <= 10 ? "cool" : rank >= 90 ? "warm" : ""),
      detail: (row) =>
        row.basis_days &&
        `Over ${f.counted(row.basis_days, "close")}: low ${f.change(row.basis_low_bp)}, ` +
          `median ${f.change(row.basis_median_bp)}, high ${f.change(row.basis_high_bp)}.`,
    },
  ),
);
export const SECTOR_EDGE = whenKnown(
  number(
    "Vs sector",
    "sector_edge",
    f.signed(2),
    68,
    "Its mark less the price that its sector implies, in points. Negative is cheap",
    {
      isSmallestFirst: true,
      tone: (value, row) =>
        isClean(row, "extrapolated") && !["sector", "model"].includes(row.mark_source) ? f.basisTone(value) : "muted",
      detail: (row) =>
        row.sector_price != null &&
        `Its sector implies ${f.price(row.sector_price)}, at ${f.spread(row.sector_spread_bp)} bp.`,
    },
  ),
);

export const PEER_EDGE = number(
  "Vs peers",
  "peer_edge",
  f.edge,
  66,
  "Its quote less the price that the issuer's other bonds imply, in points. Negative is cheap",
  {
    ...carried,
    isSmallestFirst: true,
    tone: peerTone,
    detail: (row) => row.peer_price != null && `Its peers imply ${f.price(row.peer_price)}.`,
  },
);
export const SCORE = number(
  "Score",
  "peer_score",
  f.score,
  62,
  "The edge to its peers in standard errors. Below −2 is cheap, and above +2 is rich",
  {
    ...asSent,
    isLeading: true,
    isSmallestFirst: true,
    className: "bar",
    bar: (score) => (Math.abs(score) < SMALLEST_BAR_SCORE ? 0 : score / FULL_BAR_SCORE),
    tone: (value, row) => `strong ${peerTone(value, row)}`,
  },
);
export const BASIS = number(
  "Basis",
  "basis_bp",
  f.change,
  60,
  "CDS less the bond's par-equivalent spread, in bp. Negative is cheap to CDS",
  {
    ...onCurve,
    isLeading: true,
    isSmallestFirst: true,
    tone: (value, row) => (isClean(row) ? f.basisTone(value) : "muted"),
    detail: (row) =>
      row.cds_spread_bp != null &&
      `CDS ${f.spread(row.cds_spread_bp)} less par-equivalent ${f.spread(row.par_equivalent_spread_bp)}.`,
  },
);
export const CURVE_PRICE = number(
  "On curve",
  "clean_price",
  f.price,
  74,
  "The clean price on the issuer's credit curve, which a basis trade is measured against",
  { caveat: ifImplied },
);
export const NET_EDGE = number(
  "Net edge",
  "executable_edge",
  f.edge,
  68,
  "The quote less the price on the credit curve, in points, after crossing the bid or the ask",
  {
    caveat: (row) => ifImplied(row) || ifSuspect(row.flags),
    tone: (value) => (value ? "" : "muted"),
  },
);

export const SCREEN = [
  number("Yield", "market_yield_pct", f.price, 56, "The yield to worst at the mid, in percent", {
    ...asSent,
    spare: 10,
    detail: (row) => row.market_workout_date && `To ${row.market_workout_date}.`,
  }),
  spread("Z", "screen_z_spread_bp", "Z-spread over the discount curve, compounded like the coupon"),
  spread("I", "i_spread_bp", "I-spread: the yield less the interpolated swap rate", 3),
  whenKnown(spread("G", "g_spread_bp", "G-spread: the yield less the interpolated government yield", 7)),
  spread("ASW", "asw_spread_bp", "Par asset swap spread", 6),
  whenKnown(spread("DM", "discount_margin_bp", "A floater's discount margin", 9.5)),
];
export const NOTIONAL = whenKnown(number("Held", "notional", f.compact, 58, "The face amount held. Negative is short"));
