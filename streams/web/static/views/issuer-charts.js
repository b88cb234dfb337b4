// The issuer view's charts by maturity.

import { isEveryday } from "../widgets/flags.js";
import { change, edge, price, score, spread } from "../widgets/format.js";
import { axis, colour, plain, SERIES } from "../widgets/plot.js";

const YEAR_MS = 365.25 * 86400e3;
const PERPETUAL_YEARS = 100;
const TICK_YEARS = [30, 10, 5, 2, PERPETUAL_YEARS, 1, 20, 3, 7, 15, 0]; // the last give way first
const LABEL_PIXELS = 30;
const MARGIN_PIXELS = 60;
const LONGEST_ORDINARY_YEARS = 45;
const FAR_SHRINK = 0.3;
const TIERS = ["SNRFOR", "SECDOM", "SUBLT2", "SNRLAC", "JRSUBUT2", "PREFT1", "LIEN1"];
const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "triangle-down", "pentagon", "hexagon"];

const IMPLIED_CURVES = {
  bonds: "Implied by bonds",
  both: "Fitted to CDS and bonds",
  sector: "Implied by its sector",
  override: "Implied by hand marks",
};

const styleOf = (tier) => Math.max(0, TIERS.indexOf(tier));
const tintOf = (tier) => colour(SERIES[styleOf(tier)]);
const yearsTo = (curve, { maturity }) =>
  maturity ? Math.max(0, Date.parse(maturity) - Date.parse(curve.valuation_date)) / YEAR_MS : PERPETUAL_YEARS;
const isFlagged = (bond) => !bond.flags.every(isEveryday);

/**
 * Maturities go on a logarithmic scale, which shrinks further past the longest ordinary one. So a
 * century bond or a perpetual leaves the room to the rest.
 */
export function maturityScale({ curve, bonds, width }) {
  const all = [...bonds, ...curve.pillars].map((each) => yearsTo(curve, each));
  const longest = Math.max(1, ...all.filter((years) => years <= LONGEST_ORDINARY_YEARS));
  // The axis runs on to the next label, so that a bond of 29 years has 30y beside it.
  const edge = Math.min(...TICK_YEARS.filter((years) => years >= longest && years <= 30), Math.max(longest, 30));
  const at = (years) => Math.log(Math.min(years, edge) + 2) + FAR_SHRINK * Math.max(0, Math.log(years / edge));
  const [low, high] = [at(Math.min(...all, edge / 2)), at(Math.max(...all, edge))];
  const range = [low - 0.04 * (high - low), high + 0.04 * (high - low)];
  const gap = (LABEL_PIXELS * (range[1] - range[0])) / (width - MARGIN_PIXELS);
  const ticks = [];
  for (const years of TICK_YEARS) {
    const isOnScale = years <= edge || (years === PERPETUAL_YEARS && high > at(edge));
    if (isOnScale && ticks.every((other) => Math.abs(at(other) - at(years)) >= gap)) ticks.push(years);
  }
  const labels = { tickvals: ticks.map(at), ticktext: ticks.map((years) => `${years}y`), tickangle: 0 };
  return { at, placeOf: (each) => at(yearsTo(curve, each)), axis: axis({ ...labels, range, zeroline: false }) };
}

/** A range that holds all but wild values. Those are drawn at its edge. */
export function sensibleRange(values, kept = []) {
  const sorted = values.toSorted((a, b) => a - b);
  const [low, high] = [0.1, 0.9].map((share) => sorted[Math.round(share * (sorted.length - 1))]);
  const reach = 1.5 * Math.max(high - low, 20);
  const usual = [...sorted.filter((value) => low - reach <= value && value <= high + reach), ...kept];
  return [Math.min(...usual), Math.max(...usual)];
}

function bondTraces(bonds, valueOf, describe, [low, high], scale, { shown, alerting, pointedAt }) {
  const margin = 0.06 * (high - low);
  const ring = (bond) => (bond.id === pointedAt ? "text" : alerting.has(bond.id) ? "accent" : null);
  return [...Map.groupBy(bonds, (bond) => bond.tier)].map(([tier, members]) => {
    const shape = (bond) =>
      valueOf(bond) > high ? "arrow-up" : valueOf(bond) < low ? "arrow-down" : SYMBOLS[styleOf(tier)];
    const isHollow = (bond) =>
      (isFlagged(bond) || bond.quote_ts == null || bond.mark_source === "override") && !ring(bond);
    return {
      name: plain(tier),
      mode: "markers",
      x: members.map(scale.placeOf),
      y: members.map((bond) => Math.min(high + margin, Math.max(low - margin, valueOf(bond)))),
      customdata: members.map((bond) => bond.id),
      text: members.map((bond) =>
        [`<b>${plain(bond.description)}</b>`, describe(bond), bond.flags.join(", ")].filter(Boolean).join("<br>"),
      ),
      hoverinfo: "text",
      marker: {
        color: tintOf(tier),
        symbol: members.map((bond) => shape(bond) + (isHollow(bond) ? "-open" : "")),
        size: members.map((bond) => (ring(bond) ? 12 : bonds.length > 60 ? 6 : 8)),
        opacity: members.map((bond) => (shown.has(bond.id) ? 0.95 : 0.15)),
        line: {
          color: members.map((bond) => colour(ring(bond) ?? "panel")),
          width: members.map((bond) => (ring(bond) ? 2 : 1)),
        },
      },
    };
  });
}

function bandTraces({ tier, years, oas, error }, scale, isFirst) {
  const tint = tintOf(tier);
  const shared = { x: years.map(scale.at), mode: "lines", hoverinfo: "skip", legendgroup: "peers" };
  const side = (sign) => ({
    ...shared,
    y: oas.map((middle, index) => middle + sign * error[index]),
    line: { width: 0 },
    showlegend: false,
  });
  return [
    side(-1),
    { ...side(1), fill: "tonexty", fillcolor: `${tint}26` },
    {
      ...shared,
      name: "Peers' curve",
      y: oas,
      line: { color: tint, width: 1.5 },
      showlegend: isFirst,
    },
  ];
}

export function peersFigure(data) {
  const { curve, peers, onClick } = data;
  if (!curve) return { traces: [], empty: "No curve" };
  const scale = maturityScale(data);
  // A bond is scored at its mark, which for an old quote has moved with its peers.
  const valueOf = (bond) => (bond.flags.includes("suspect") ? bond.oas_bp : null) ?? bond.mark_oas_bp ?? bond.oas_bp;
  const bonds = data.bonds.filter((bond) => valueOf(bond) != null);
  const range = sensibleRange(
    bonds.map(valueOf),
    peers.flatMap(({ oas }) => oas),
  );
  const describe = (bond) =>
    bond.quote_ts == null || bond.mark_source === "override"
      ? `${bond.mark_source === "override" ? "Marked by hand" : "Not quoted"}. Mark ${price(bond.mark)}, OAS ${spread(bond.mark_oas_bp)} bp`
      : `OAS ${spread(valueOf(bond))} bp<br>${edge(bond.peer_edge)} points against its peers, score ${score(bond.peer_score)}`;
  return {
    traces: [
      ...peers.flatMap((band, index) => bandTraces(band, scale, index === 0)),
      ...bondTraces(bonds, valueOf, describe, range, scale, data),
    ],
    layout: { xaxis: scale.axis, yaxis: axis() },
    empty: "No bond has a spread",
    onClick,
  };
}

function cdsTrace(name, pillars, tint, curve, scale, flagsOf) {
  const note = (pillar) =>
    flagsOf(pillar)
      .filter((flag) => flag === "carried" || flag === "suspect")
      .join(", ");
  return {
    name,
    mode: "lines+markers",
    x: pillars.map(scale.placeOf),
    y: pillars.map((pillar) => pillar.par_spread_bp),
    text: pillars.map((pillar) => `<b>${plain(pillar.tenor)}</b> ${spread(pillar.par_spread_bp)} bp ${note(pillar)}`),
    hoverinfo: "text",
    line: { color: tint, width: 2, dash: curve.calibrated_to === "cds" ? "solid" : "dot" },
    marker: { size: 6, symbol: pillars.map((pillar) => (note(pillar) ? "circle-open" : "circle")) },
  };
}

export function curveFigure(data) {
  const { curve, contracts, onClick } = data;
  if (!curve) return { traces: [], empty: "No curve" };
  const scale = maturityScale(data);
  const flagsOn = (tier) => (pillar) =>
    contracts.find((each) => each.quote_ts && each.tier === tier && each.maturity === pillar.maturity)?.flags ?? [];
  const own = IMPLIED_CURVES[curve.calibrated_to] ?? `${plain(curve.tier)} CDS`;
  const lines = [
    cdsTrace(own, curve.pillars, colour("accent"), curve, scale, flagsOn(curve.tier)),
    ...curve.tier_curves.map(({ tier, pillars }) =>
      cdsTrace(`${plain(tier)} CDS`, pillars, tintOf(tier), curve, scale, flagsOn(tier)),
    ),
  ];
  const valueOf = (bond) => bond.par_equivalent_spread_bp;
  const bonds = data.bonds.filter((bond) => valueOf(bond) != null);
  const range = sensibleRange(
    bonds.map(valueOf),
    lines.flatMap((line) => line.y),
  );
  const describe = (bond) => `${spread(valueOf(bond))} bp, basis ${change(bond.basis_bp)}`;
  return {
    // The chart beside it has the key to the bonds.
    traces: [
      ...lines,
      ...bondTraces(bonds, valueOf, describe, range, scale, data).map((trace) => ({ ...trace, showlegend: false })),
    ],
    layout: { xaxis: scale.axis, yaxis: axis() },
    empty: "No curve",
    onClick,
  };
}

export function hazardFigure({ curve }) {
  const pillars = curve?.pillars ?? [];
  const percent = (key) => pillars.map((pillar) => (pillar[key] == null ? null : 100 * pillar[key]));
  const x = pillars.length ? [0, ...pillars.map((pillar) => yearsTo(curve, pillar))] : [];
  const hazards = percent("hazard");
  const isStepped = curve?.model === "bootstrap";
  const shared = { x, mode: "lines", hovertemplate: "%{y:.2f}% at %{x:.1f}y<extra></extra>" };
  return {
    traces: [
      {
        ...shared,
        name: "Hazard",
        // A pillar's hazard holds up to its maturity. A fitted curve's pillars only sample it.
        y: [isStepped ? hazards[0] : null, ...hazards],
        line: { color: colour("accent"), width: 2, shape: isStepped ? "vh" : "linear" },
        fill: "tozeroy",
        fillcolor: `${colour("accent")}14`,
      },
      {
        ...shared,
        name: "Survival (right)",
        y: [100, ...percent("survival")],
        yaxis: "y2",
        line: { color: colour("cool"), width: 2 },
      },
    ],
    layout: {
      xaxis: axis({ ticksuffix: "y", rangemode: "tozero", zeroline: false }),
      yaxis: axis({ rangemode: "tozero", ticksuffix: "%" }),
      yaxis2: axis({
        overlaying: "y",
        side: "right",
        showgrid: false,
        zeroline: false,
        tickmode: "auto",
        ticksuffix: "%",
      }),
    },
    empty: "No curve",
  };
}
