// Position risk: CS01 by tenor shaded by size, and each currency's totals.

import { issuerUrl } from "../page/place.js";
import { HINTS } from "./columns.js";
import { element, fill, setAttribute, show, viewLink } from "./dom.js";
import { compact, whole } from "./format.js";

const DEEPEST_SHADE_PCT = 36;
const TOTALS = [
  ["PV", "pv", "The value of the positions at their marks"],
  ["CS01", "cs01", HINTS.cs01],
  ["IR01", "ir01", HINTS.ir01],
  ["Worst JTD", "worst_jtd", HINTS.worstJtd],
];

/** `rungs` is a list of `[tenor, cs01]`. Another tier's tenor is named like `5Y:SUBLT2`. */
function showLadder(ladder, rungs) {
  const largest = Math.max(...rungs.map(([, cs01]) => Math.abs(cs01)));
  fill(ladder, rungs.length, () => element("div", "", element("small"), element("span"))).forEach((cell, index) => {
    const [tenor, cs01] = rungs[index];
    const shade = largest ? Math.round((DEEPEST_SHADE_PCT * Math.abs(cs01)) / largest) : 0;
    show(cell.firstChild, tenor.replace(":", " "));
    show(cell.lastChild, compact(cs01));
    setAttribute(cell, "title", `${whole(cs01)} is made if the ${tenor} spread alone falls 1 bp`);
    setAttribute(
      cell,
      "style",
      `background: color-mix(in srgb, var(${cs01 < 0 ? "--bad" : "--good"}) ${shade}%, var(--raised))`,
    );
  });
}

function makeCurrency() {
  const totals = TOTALS.map(([label, , hint]) =>
    Object.assign(element("span", "", element("small", "", label), element("span")), { title: hint }),
  );
  totals.at(-1).append(" ", viewLink());
  return element(
    "div",
    "currency",
    element("header", "", element("span", "strong"), ...totals),
    element("div", "ladder"),
  );
}

export function showRisk(panel, currencies) {
  fill(panel, currencies.length, makeCurrency).forEach(({ children: [header, ladder] }, index) => {
    const { currency, at_mark: risk } = currencies[index];
    const [name, ...totals] = header.children;
    show(name, currency);
    TOTALS.forEach(([, key], place) => show(totals[place].children[1], compact(risk[key])));
    show(totals.at(-1).lastChild, risk.worst_jtd_issuer ?? "");
    setAttribute(totals.at(-1).lastChild, "href", issuerUrl(risk.worst_jtd_issuer));
    showLadder(
      ladder,
      Object.entries(risk.cs01_by_tenor).filter(([, cs01]) => Math.abs(cs01) >= 0.5),
    );
  });
}
