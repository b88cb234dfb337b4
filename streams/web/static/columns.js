// The columns of each table.

import { age, isOld } from "./clock.js";
import { issuerUrl } from "./dom.js";
import * as f from "./format.js";

const muted = () => "muted";
const strong = () => "strong";
const number = (title, key, format, width, more = {}) => ({ title, key, format, width, ...more });
const positionTone = (_, row) => (row.notional == null ? "muted" : "");

const ISSUER = { title: "Issuer", key: "issuer", width: 76, tone: strong, href: (row) => issuerUrl(row.issuer) };
const AGE = {
  title: "Age",
  hint: "Since the newest quote",
  value: (row) => age(row.quoted),
  format: f.duration,
  width: 44,
  tone: (_, row) => (isOld(row.quoted) ? "warn" : "muted"),
};
const BASIS = number("Basis", "basis_bp", f.change, 64, {
  hint: "CDS less the par-equivalent spread, in bp. Negative: the bond is cheap",
  tone: (value) => `strong ${f.basisTone(value)}`,
});
const NET_EDGE = { hint: "The edge left after crossing the bid or the ask", tone: (value) => (value ? "" : "muted") };
const TERMS = [
  { title: "Maturity", key: "maturity", width: 96 },
  { title: "Tier", key: "tier", width: 76, tone: muted },
];
const POSITION = [
  number("Notional", "notional", f.compact, 66, { tone: positionTone }),
  number("PV", "pv", f.whole, 78, { tone: positionTone }),
  number("CS01", "cs01", f.whole, 56, { tone: positionTone, hint: "Made when spreads fall 1 bp" }),
  number("IR01", "ir01", f.whole, 56, { tone: positionTone, hint: "Made when rates fall 1 bp" }),
  number("JTD", "jtd", f.whole, 78, { tone: positionTone, hint: "Made if the issuer defaults now" }),
  AGE,
  { title: "Flags", value: (row) => row.flags?.join(", "), width: 92, tone: () => "warn" },
];

export const BOARD = [
  ISSUER,
  { title: "Name", key: "name", width: 150 },
  { title: "Sector", key: "sector", width: 130, tone: muted },
  { title: "Ccy", key: "currency", width: 44, tone: muted },
  number("5Y", "spread_5y_bp", f.spread, 70, { tone: strong, hint: "Par spread, in bp" }),
  number("Change", "change_bp", f.change, 68, {
    tone: f.changeTone,
    hint: "In bp, since the previous day's last spread or else the first one seen",
  }),
  number("Basis", "median_basis_bp", f.change, 62, { tone: f.basisTone, hint: "Median of the bonds, in bp" }),
  number("CS01", "cs01", f.whole, 68, { hint: "Of the positions: made when spreads fall 1 bp" }),
  { title: "Status", key: "status", width: 90, tone: (status) => `dot ${f.STATUS_TONES[status]}` },
  AGE,
];

export const DISLOCATIONS = [
  ISSUER,
  { title: "Bond", key: "id", width: 156 },
  number("Market", "market", f.price, 66),
  number("Fair", "fair", f.price, 66),
  number("Net edge", "executable_edge", f.edge, 66, NET_EDGE),
  BASIS,
  AGE,
];

export const bondColumns = (colourOf) => [
  { title: "Bond", key: "id", width: 136, tone: (id) => (colourOf(id) ? "strong dot" : "strong"), colour: (row) => colourOf(row.id) },
  ...TERMS,
  number("Market", "market", f.price, 68),
  number("Fair", "clean_price", f.price, 68),
  number("Edge", "edge", f.edge, 64, { hint: "Market less fair, in points" }),
  number("Net edge", "executable_edge", f.edge, 66, NET_EDGE),
  number("Yield %", "market_yield_pct", f.price, 60),
  number("Z-spread", "z_spread_bp", f.spread, 66),
  number("Par-equiv", "par_equivalent_spread_bp", f.spread, 68),
  number("CDS", "cds_spread_bp", f.spread, 54),
  BASIS,
  ...POSITION,
];

export const CONTRACTS = [
  { title: "Contract", key: "id", width: 136, tone: strong },
  ...TERMS,
  number("Market", "market", f.fixed(2), 68),
  number("Fair", "par_spread_bp", f.fixed(2), 68),
  number("Edge", "edge", f.signed(2), 64, { hint: "Market less fair, in bp" }),
  number("Net edge", "executable_edge", f.signed(2), 72, NET_EDGE),
  number("Coupon", "coupon_bp", f.whole, 66),
  number("Upfront", "upfront_pct", f.price, 72, { hint: "Clean, paid by the buyer" }),
  number("Accrued", "accrued_amount", f.whole, 76),
  number("RPV01", "rpv01", f.price, 60),
  number("Side", "side", String, 64, { hint: "Of protection", tone: positionTone }),
  ...POSITION,
];
