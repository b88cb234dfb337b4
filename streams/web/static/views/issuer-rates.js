// The rates under an issuer's prices, a line for each curve.

import { element, fill, setAttribute, show } from "../widgets/dom.js";
import { dateTime, fixed } from "../widgets/format.js";

const KINDS = { ois: "OIS", swap: "swaps", deposit: "deposits", government: "government", factors: "discount factors" };
const DAY_MS = 86400e3;

function showCurve(line, { currency, kind, ts, points, held_back: heldBack }, valuationDate) {
  const [name, time, list] = line.children;
  const days = Math.floor((Date.parse(valuationDate) + DAY_MS - Date.parse(ts)) / DAY_MS);
  const format = fixed(kind === "factors" ? 4 : 3);
  const pairs = Object.entries(points);
  show(name, `${currency} ${KINDS[kind]}`);
  setAttribute(
    name,
    "title",
    kind === "government"
      ? "Government yields in percent. They give G-spreads, and discount nothing"
      : "The rates that discount this currency, in percent, and the time (UTC) of the newest",
  );
  show(time, `${dateTime(ts).slice(0, 16)}${days > 1 ? ` · ${days} days old` : ""}`, days > 1 ? "warn" : "muted");
  fill(list, pairs.length, () => element("span", "", element("small"), element("span"))).forEach((item, index) => {
    const [tenor, rate] = pairs[index];
    const isDoubted = tenor in heldBack;
    show(item.firstChild, tenor);
    show(item.lastChild, `${format(rate)}${isDoubted ? "?" : ""}`, isDoubted ? "bad" : "");
    setAttribute(item, "title", isDoubted ? `A newer rate of ${heldBack[tenor]}% is suspect, and held back.` : "");
  });
}

export function showRates(panel, { rates, row, curve }) {
  setAttribute(
    panel,
    "data-empty",
    rates.problem ? `The rates cannot be shown: ${rates.problem}` : `There are no ${row.currency ?? ""} rates`,
  );
  const make = () => element("div", "", element("span", "strong"), element("time"), element("div"));
  const curves = rates.problem ? [] : rates.curves;
  fill(panel, curves.length, make).forEach((line, index) => showCurve(line, curves[index], curve?.valuation_date));
}
