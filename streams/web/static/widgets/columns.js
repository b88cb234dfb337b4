// Columns that several tables share.

import { age, isOld, toTime } from "../page/clock.js";
import { issuerUrl } from "../page/place.js";
import { isWatched } from "../page/watchlist.js";
import { explainFlags, fiveYearCaveat, flagsInBrief, isEveryday } from "./flags.js";
import * as f from "./format.js";

export const muted = () => "muted";
export const strong = () => "strong";
export const text = (title, key, width, hint, more = {}) => ({ title, key, width, hint, ...more });
export const number = (title, key, format, width, hint, more = {}) => ({ title, key, format, width, hint, ...more });
export const whenKnown = (column) => ({ when: (row) => row[column.key] != null, ...column });

export const HINTS = {
  cs01: "Money made when spreads fall 1 bp. Long credit is positive",
  ir01: "Money made when rates fall 1 bp",
  jtd: "Jump to default: money made if the issuer defaults now",
  status: "ok; degraded, where an input is doubtful; waiting, where one is missing; or defaulted",
  worstJtd: "Jump to default: the largest loss if one issuer defaults now. It is blank where none would lose",
  suspect: "Quotes that are held back until they are confirmed",
  fiveYear: "The par spread of five-year CDS, in bp",
  change:
    "The 5Y's change in bp, since the close. Without a history it may count from the first spread that the dashboard saw",
};

export const STAR = {
  title: "★",
  hint: "Click a star, or press W, to keep a row on your watchlist",
  className: "star",
  width: 26,
  value: (row) => (isWatched(row) ? "★" : "☆"),
  tone: (star) => (star === "★" ? "on" : ""),
  detail: (row) => (isWatched(row) ? "Remove from the watchlist" : "Add to the watchlist"),
};
export const ISSUER = text("Issuer", "issuer", 72, "The issuer's ticker. Click it to open the issuer", {
  className: "name",
  tone: (_, row) => `strong ${row.status === "ok" ? "" : (f.STATUS_TONES[row.status] ?? "")}`,
  href: (row) => issuerUrl(row.issuer),
});
export const NAME = text("Name", "name", 120, "The issuer's full name");
export const SECTOR = text("Sector", "sector", 110, "The issuer's sector", { tone: muted });
export const CURRENCY = text("Ccy", "currency", 44, "The currency of its prices and money", {
  tone: muted,
  className: "whole",
});
export const TIER = text("Tier", "tier", 70, "Its seniority, as a Markit code", { tone: muted, className: "whole" });
export const RATING = whenKnown(
  text("Rating", "rating", 54, "As S&P spells it. A bond without its own has its issuer's", { className: "whole" }),
);
export const STATUS = text("Status", "status", 60, HINTS.status, {
  className: "whole",
  tone: (status) => (status ? `dot ${f.STATUS_TONES[status]}` : ""),
});
export const FIVE_YEAR = number("5Y", "spread_5y_bp", f.spread, 64, HINTS.fiveYear, {
  tone: strong,
  caveat: fiveYearCaveat,
});
export const CHANGE = number("Change", "change_bp", f.change, 62, HINTS.change, { tone: f.changeTone });
export const AGE = number(
  "Age",
  "quote_ts",
  f.duration,
  42,
  "The time since the newest quote. A rate tick does not count",
  {
    value: (row) => age(toTime(row.quote_ts)),
    tone: (_, row) => (isOld(toTime(row.quote_ts)) ? "warn" : "muted"),
    detail: (row) => row.quote_ts && f.dateTime(row.quote_ts),
  },
);
export const FLAGS = text("Flags", "flags", 112, "Reasons for care. Hover over a flag to read what it means", {
  value: (row) => row.flags && flagsInBrief(row.flags),
  tone: (_, { flags = [] }) => (flags.includes("suspect") ? "bad" : flags.every(isEveryday) ? "muted" : "warn"),
  detail: (row) => explainFlags(row.flags),
});
