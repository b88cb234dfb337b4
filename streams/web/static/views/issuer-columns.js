// The columns of an issuer's two tables.

import * as b from "../widgets/bond-columns.js";
import * as c from "../widgets/columns.js";
import { ifCarried, ifSuspect } from "../widgets/flags.js";
import * as f from "../widgets/format.js";

const PER_MILLION = "A grey figure is for 1,000,000 that is not held";
const positionTone = (_, row) => (row.notional == null ? "muted" : "");
const money = (title, key, width, hint) =>
  c.number(title, key, f.whole, width, `${hint}. ${PER_MILLION}`, { tone: positionTone });
const held = (title, key, width, hint) =>
  c.whenKnown(c.number(title, key, f.whole, width, `Of the position, at its mark. ${hint}`));
const quoted = (title, key, hint) =>
  c.number(title, key, f.fixed(2), 66, `${hint}, as a par spread in bp`, { caveat: (row) => ifSuspect(row.flags) });

export const bondColumns = (colourOf) => [
  c.STAR,
  {
    ...b.LINKED_BOND,
    width: 168,
    tone: (_, row) => (colourOf(row.id) ? "strong dot" : "strong"),
    colour: (row) => colourOf(row.id),
  },
  { ...b.ID, spare: 5 },
  { ...b.DUE, spare: 6 },
  { ...c.RATING, spare: 4 },
  { ...c.TIER, when: (row) => row.tier !== "SNRFOR" },
  { ...c.CURRENCY, when: (row) => row.flags.includes("other_currency") },
  ...b.QUOTE,
  ...b.MARK,
  ...b.MARK_MARKET,
  b.CHANGE,
  ...b.CHANGE_PARTS,
  b.PEER_EDGE,
  b.SCORE,
  { ...b.SECTOR_EDGE, spare: 8.7 },
  { ...b.CURVE_PRICE, spare: 3 },
  b.BASIS,
  b.BASIS_RANK,
  ...b.SCREEN,
  c.number("CS01/m", "cs01", f.whole, 60, "The CS01 of 1,000,000 that is not held, on the credit curve", {
    value: (row) => (row.notional == null ? row.cs01 : null),
    tone: c.muted,
    spare: 1,
  }),
  b.NOTIONAL,
  held("CS01", "at_mark_cs01", 56, c.HINTS.cs01),
  { ...held("IR01", "at_mark_ir01", 56, c.HINTS.ir01), spare: 2 },
  { ...held("JTD", "at_mark_jtd", 62, c.HINTS.jtd), format: f.compact, spare: 3 },
  { ...c.AGE, spare: 8 },
  c.FLAGS,
];

export const CONTRACTS = [
  c.text("Contract", "id", 130, "A quoted standard contract, such as CDS:5Y, or a position's id", {
    className: "name",
    tone: c.strong,
  }),
  c.text("Maturity", "maturity", 100, "The last day of protection", { tone: c.muted, spare: 2 }),
  c.TIER,
  quoted("Bid", "bid", "The bid"),
  quoted("Ask", "ask", "The ask"),
  quoted("Mid", "market", "The mid as sent"),
  c.number("Curve", "par_spread_bp", f.fixed(2), 66, "Its par spread on the issuer's curve, in bp", {
    isLeading: true,
    tone: c.strong,
    caveat: (row) => ifCarried(row.flags),
  }),
  c.number("Edge", "edge", f.signed(2), 60, "The mid less the curve, in bp"),
  c.number("Coupon", "coupon_bp", f.whole, 62, "The running coupon, in bp", { spare: 4 }),
  c.number("Upfront", "upfront_pct", f.price, 68, "The clean upfront that the buyer pays, in percent"),
  c.number("Accrued", "accrued_amount", f.whole, 70, "The coupon accrued so far", { spare: 1 }),
  c.number("RPV01", "rpv01", f.price, 58, "The risky annuity, in years", { spare: 3 }),
  c.number("Side", "side", String, 48, "Whether protection is bought or sold", { tone: positionTone }),
  { ...b.NOTIONAL, hint: "The notional held" },
  money("PV", "pv", 78, "Its value to the holder"),
  money("CS01", "cs01", 56, c.HINTS.cs01),
  money("IR01", "ir01", 56, c.HINTS.ir01),
  money("JTD", "jtd", 80, c.HINTS.jtd),
  c.AGE,
  c.FLAGS,
];
