// Sector curves by rating, with each bond in the colour of its own.

import { go, bondUrl } from "../page/place.js";
import { keyOfBond, SOURCES } from "../widgets/bond-columns.js";
import { isEveryday } from "../widgets/flags.js";
import { edge, spread } from "../widgets/format.js";
import { axis, colour, plain, SERIES } from "../widgets/plot.js";
import { maturityScale, sensibleRange } from "./issuer-charts.js";

const GRADES = ["AAA", "AA", "A", "BBB", "BB", "B", "CCC", "NR"];
const LOGARITHMIC_FROM = 5; // times between the tightest curve and the widest
const LEAST_BP = 10; // on a logarithmic scale

export const ratingName = (rating) => rating ?? "NR";
export const curveName = ({ sector, rating }) => `${sector ?? "Whole market"} ${ratingName(rating)}`;
const gradeOf = (rating) =>
  ratingName(rating)
    .replace(/[+-]$/, "")
    .replace(/^(CC?|D)$/, "CCC");

/** Of more ratings than there are colours, each letter grade keeps its curve with the most issuers. */
function legible(curves) {
  if (curves.length <= SERIES.length) {
    const tintOf = (rating) => SERIES[curves.findIndex((each) => each.rating === rating)] ?? "muted";
    return { curves, tintOf };
  }
  const grades = [...Map.groupBy(curves, (each) => gradeOf(each.rating)).values()];
  return {
    curves: grades.map((members) => members.reduce((a, b) => (b.issuers > a.issuers ? b : a))),
    tintOf: (rating) => SERIES[GRADES.indexOf(gradeOf(rating))],
  };
}

function curveTraces(curve, x, tint, hasBand) {
  const { rating, spread_bp: y, within, issuers } = curve;
  const side = (factor) => ({
    x,
    y: y.map((bp) => bp * factor),
    mode: "lines",
    line: { width: 0 },
    hoverinfo: "skip",
    showlegend: false,
  });
  const line = {
    name: plain(curveName(curve)),
    x,
    y,
    mode: "lines",
    line: { color: tint, width: 2 },
    hovertemplate: `${ratingName(rating)} %{y:.0f} bp, from ${issuers} issuers<extra></extra>`,
  };
  return hasBand ? [side(1 / within), { ...side(within), fill: "tonexty", fillcolor: `${tint}1c` }, line] : [line];
}

const describe = (bond) =>
  [
    `<b>${plain(bond.description)}</b> ${ratingName(bond.rating)}`,
    `${spread(bond.spread_bp)} bp, and its sector implies ${spread(bond.sector_spread_bp)}`,
    `${edge(bond.sector_edge)} points, marked from ${SOURCES[bond.mark_source]?.[0]}`,
  ].join("<br>");

/** `showsImplied` adds each bond's own sector spread, which allows for its coupon, tier and calls. */
export function sectorFigure({ years, curves: all = [], points = [], today, width, pointedAt, showsImplied }) {
  const empty = "No sector curve. A currency needs three quoted issuers";
  if (!years || !today) return { traces: [], empty };
  const bonds = points.filter((bond) => bond.spread_bp != null);
  const { curves, tintOf } = legible(all);
  const pillars = [{ maturity: new Date(Date.parse(today) + years.at(-1) * 365.25 * 86400e3).toISOString() }];
  const scale = maturityScale({ curve: { valuation_date: today, pillars }, bonds, width });
  const levels = curves.flatMap((curve) => curve.spread_bp);
  const middles = curves.map((curve) => curve.spread_bp[years.length >> 1]);
  const isLog = Math.min(...levels) > 0 && Math.max(...middles) > LOGARITHMIC_FROM * Math.min(...middles);
  const [low, high] = sensibleRange(
    bonds.map((bond) => bond.spread_bp),
    levels,
  );
  const floor = isLog ? Math.max(low, Math.min(LEAST_BP, ...levels)) : low;
  const clamped = (bp) => Math.min(high, Math.max(floor, bp));
  const isPointedAt = (bond) => pointedAt && keyOfBond(bond) === keyOfBond(pointedAt);
  const symbol = (bond) =>
    (bond.spread_bp > high ? "arrow-up" : bond.spread_bp < floor ? "arrow-down" : "circle") +
    (["quote", "carried"].includes(bond.mark_source) && bond.flags.every(isEveryday) ? "" : "-open");
  const x = bonds.map(scale.placeOf);
  const implied = {
    name: "For its terms",
    x,
    y: bonds.map((bond) => clamped(bond.sector_spread_bp)),
    mode: "markers",
    hoverinfo: "skip",
    marker: { symbol: "line-ew-open", size: 8, color: colour("muted") },
  };
  const marks = {
    x,
    y: bonds.map((bond) => clamped(bond.spread_bp)),
    mode: "markers",
    showlegend: false,
    customdata: bonds.map((bond) => bondUrl(bond.issuer, bond.id)),
    text: bonds.map(describe),
    hoverinfo: "text",
    marker: {
      color: bonds.map((bond) => colour(isPointedAt(bond) ? "accent" : tintOf(bond.rating))),
      symbol: bonds.map(symbol),
      size: bonds.map((bond) => (isPointedAt(bond) ? 13 : bonds.length > 60 ? 5 : 8)),
      opacity: bonds.map((bond) => (isPointedAt(bond) || bonds.length <= 60 ? 1 : 0.6)),
      line: { width: 1, color: colour("panel") },
    },
  };
  const lines = curves.flatMap((curve) =>
    curveTraces(curve, years.map(scale.at), colour(tintOf(curve.rating)), curves.length === 1),
  );
  if (curves.length > 2) lines.forEach((line, index) => (line.name = ratingName(curves[index].rating)));
  return {
    traces: [...lines, ...(showsImplied ? [implied] : []), marks],
    layout: {
      xaxis: scale.axis,
      yaxis: axis(
        isLog ? { type: "log", tickvals: [10, 20, 50, 100, 200, 500, 1000, 2000, 5000] } : { type: "linear" },
      ),
    },
    empty: "No curve or bond passes the filters",
    onClick: go,
  };
}
