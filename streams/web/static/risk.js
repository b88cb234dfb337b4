// Position risk: for each currency its totals, and CS01 by tenor shaded by size.

import { element } from "./dom.js";
import { compact } from "./format.js";

const DEEPEST_SHADE_PCT = 42;

const total = (label, text) => element("span", "", element("small", "", label), text);

function rung([tenor, cs01], largest) {
  const cell = element("div", "", element("small", "", tenor), compact(cs01));
  const shade = largest ? (DEEPEST_SHADE_PCT * Math.abs(cs01)) / largest : 0;
  cell.style.background = `color-mix(in srgb, var(${cs01 < 0 ? "--bad" : "--good"}) ${shade}%, var(--raised))`;
  return cell;
}

function book(risk) {
  const rungs = Object.entries(risk.cs01_by_tenor);
  const largest = Math.max(...rungs.map(([, cs01]) => Math.abs(cs01)));
  const totals = element(
    "header",
    "",
    element("span", "strong", risk.currency),
    total("PV", compact(risk.pv)),
    total("CS01", compact(risk.cs01)),
    total("IR01", compact(risk.ir01)),
    total("Worst JTD", `${compact(risk.worst_jtd)} ${risk.worst_jtd_issuer}`),
  );
  return element("div", "book", totals, element("div", "ladder", ...rungs.map((each) => rung(each, largest))));
}

export function showRisk(panel, books) {
  panel.replaceChildren(...books.map(book));
}
