// The issuer view's three charts.

import { byId } from "./dom.js";
import { change, spread } from "./format.js";
import { axis, clearPlots, colour, loadPlotly, plain, plot, SERIES_COLOURS } from "./plot.js";

const YEAR_MS = 365.25 * 86400e3;
const REDRAW_MS = 1000;
const TIERS = ["SNRFOR", "SECDOM", "SUBLT2", "SNRLAC", "JRSUBUT2", "PREFT1", "LIEN1"];
const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "triangle-down", "pentagon", "hexagon"];
const YEARS_AXIS = { ticksuffix: "y", rangemode: "tozero", zeroline: false };

const yearsTo = (curve) => (each) => (Date.parse(each.maturity) - Date.parse(curve.valuation_date)) / YEAR_MS;

function bondTrace(tier, bonds, curve, alerting) {
  const kind = Math.max(0, TIERS.indexOf(tier));
  const describe = (bond) =>
    `<b>${plain(bond.id)}</b> ${bond.maturity}<br>${spread(bond.par_equivalent_spread_bp)} bp, ` +
    `basis ${change(bond.basis_bp)}<br>${bond.flags.join(", ")}`;
  return {
    name: `${plain(tier)} bonds`,
    mode: "markers",
    x: bonds.map(yearsTo(curve)),
    y: bonds.map((bond) => bond.par_equivalent_spread_bp),
    text: bonds.map(describe),
    hoverinfo: "text",
    marker: {
      color: SERIES_COLOURS[kind],
      symbol: bonds.map((bond) => SYMBOLS[kind] + (bond.flags.length ? "-open" : "")),
      size: bonds.map((bond) => (alerting.has(bond.id) ? 13 : 8)),
      opacity: 0.9,
      line: { color: bonds.map((bond) => colour(alerting.has(bond.id) ? "accent" : "panel")), width: 1.5 },
    },
  };
}

function curveFigure({ curve, bonds, alerting }) {
  const pillars = curve?.pillars ?? [];
  const quoted = curve ? bonds.filter((bond) => bond.par_equivalent_spread_bp != null) : [];
  const tiers = [...new Set(quoted.map((bond) => bond.tier))].sort();
  const line = {
    name: curve?.calibrated_to === "bonds" ? "Fitted to bonds" : "CDS",
    mode: "lines+markers",
    x: pillars.map(yearsTo(curve)),
    y: pillars.map((pillar) => pillar.par_spread_bp),
    text: pillars.map((pillar) => `<b>${plain(pillar.tenor)}</b> ${spread(pillar.par_spread_bp)} bp`),
    hoverinfo: "text",
    line: { color: colour("accent"), width: 2 },
    marker: { size: 5 },
  };
  return {
    traces: [line, ...tiers.map((tier) => bondTrace(tier, quoted.filter((bond) => bond.tier === tier), curve, alerting))],
    layout: { xaxis: axis(YEARS_AXIS), yaxis: axis() },
    empty: "No curve",
  };
}

function hazardFigure({ curve }) {
  const pillars = curve?.pillars ?? [];
  const percent = (key) => pillars.map((pillar) => (pillar[key] == null ? null : 100 * pillar[key]));
  const x = pillars.length ? [0, ...pillars.map(yearsTo(curve))] : [];
  const hazards = percent("hazard");
  const isStepped = curve?.model === "bootstrap";
  const shared = { x, mode: "lines", hovertemplate: "%{y:.2f}% at %{x:.1f}y<extra></extra>" };
  return {
    traces: [
      {
        ...shared,
        name: "Hazard",
        // A pillar's hazard holds up to its maturity. A fitted curve's start is not published.
        y: [isStepped ? hazards[0] : null, ...hazards],
        line: { color: colour("accent"), width: 2, shape: isStepped ? "vh" : "linear" },
        fill: "tozeroy",
        fillcolor: `${colour("accent")}14`,
      },
      { ...shared, name: "Survival (right)", y: [100, ...percent("survival")], yaxis: "y2", line: { color: colour("cool"), width: 2 } },
    ],
    layout: {
      xaxis: axis(YEARS_AXIS),
      yaxis: axis({ rangemode: "tozero" }),
      yaxis2: axis({ overlaying: "y", side: "right", showgrid: false, zeroline: false, tickmode: "auto" }),
    },
    empty: "No curve",
  };
}

function basisFigure({ history, colours }) {
  const traces = history.map(({ id, points }) => ({
    name: plain(id),
    mode: points.length < 3 ? "lines+markers" : "lines",
    x: points.map(([seconds]) => new Date(1000 * seconds).toISOString().slice(0, -1)),
    y: points.map(([, basis]) => basis),
    hoverinfo: "x+y+name",
    hoverlabel: { namelength: -1 },
    line: { color: colours.get(id), width: 1.6 },
  }));
  const times = new Set(traces.flatMap((trace) => trace.x));
  // Around a single instant, Plotly would label fractions of a millisecond.
  const ticks = times.size === 1 ? { tickvals: [...times], tickformat: "%Y-%m-%d %H:%M:%S" } : { nticks: 6 };
  return { traces, layout: { xaxis: axis({ type: "date", ...ticks }), yaxis: axis() }, empty: "A basis needs CDS quotes and a chosen bond" };
}

const FIGURES = { "curve-chart": curveFigure, "hazard-chart": hazardFigure, "basis-chart": basisFigure };
const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
let latest = null;
let isDrawing = false;

/** Draws the newest data at most once a second, a chart at a time so that input is not held up. */
export async function drawCharts(data) {
  latest = data;
  if (isDrawing) return;
  isDrawing = true;
  try {
    await loadPlotly();
    for (let drawn = null; latest && latest !== drawn; await pause(REDRAW_MS)) {
      drawn = latest;
      for (const [id, figure] of Object.entries(FIGURES)) {
        if (latest) plot(byId(id), figure(latest));
        await pause(0);
      }
    }
  } finally {
    isDrawing = false;
  }
}

export function clearCharts() {
  latest = null;
  clearPlots();
}
