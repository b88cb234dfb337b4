// Plotly in the dashboard's colours. It is large, so it loads when a chart is first wanted.

const style = getComputedStyle(document.documentElement);
export const colour = (name) => style.getPropertyValue(`--${name}`).trim();
/** Names for `colour`, whose values follow the theme. */
export const SERIES = Array.from({ length: 8 }, (_, index) => `series-${index}`);

const REDRAW_MS = 1000;
const MARGIN = { l: 40, r: 14, t: 24, b: 26 };
const CONFIG = { displayModeBar: false };
// There a swipe has to scroll the page, and no double click would undo a zoom.
const touchScreen = matchMedia("(any-pointer: coarse), (max-width: 700px)");
const drawn = new Map(); // a chart's element, and the figure in it as JSON
const resizer = new ResizeObserver((entries) => {
  for (const { target } of entries) if (drawn.has(target) && target.offsetWidth) Plotly.Plots.resize(target);
});
const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
let loading = null;
let wanted = null;
let isDrawing = false;

/** Plotly reads tags and entities in labels. */
export const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

export const axis = (more = {}) => ({
  gridcolor: colour("faint"),
  zerolinecolor: colour("outline"),
  automargin: true,
  fixedrange: touchScreen.matches,
  nticks: 7,
  ticklabelstandoff: 5,
  ...more,
});

/** For a small chart whose heading says what it shows. */
export const withoutLegend = (figure) => ({
  ...figure,
  layout: { ...figure.layout, showlegend: false, margin: { ...MARGIN, t: 6 } },
});

function loadPlotly() {
  loading ??= new Promise((resolve, reject) => {
    const script = Object.assign(document.createElement("script"), { src: "plotly.min.js", onload: resolve });
    script.onerror = () => {
      loading = null;
      reject(new Error("plotly.min.js did not load"));
    };
    document.head.append(script);
  });
  return loading;
}

function plot(target, { traces, layout, empty, onClick }) {
  const figure = JSON.stringify([traces, layout, empty, colour("panel")]);
  if (drawn.get(target) === figure) return;
  const isNew = !drawn.has(target);
  drawn.set(target, figure);
  resizer.observe(target);
  const hidden = { visible: false };
  const note = { text: empty, showarrow: false, xref: "paper", yref: "paper", font: { size: 13 } };
  const themed = {
    paper_bgcolor: colour("panel"),
    plot_bgcolor: colour("panel"),
    font: { family: style.fontFamily, size: 11, color: colour("muted") },
    margin: MARGIN,
    showlegend: true,
    dragmode: touchScreen.matches ? false : "zoom",
    legend: { orientation: "h", x: 0, y: 1, yref: "container", yanchor: "top", bgcolor: "#0000", tracegroupgap: 0 },
    hoverlabel: { bgcolor: colour("raised"), bordercolor: colour("line"), font: { color: colour("text") } },
    uirevision: "kept", // the reader's zoom survives an update
  };
  const isEmpty = traces.every((trace) => !trace.x.length);
  Plotly.react(
    target,
    isEmpty ? [] : traces,
    { ...themed, ...(isEmpty ? { xaxis: hidden, yaxis: hidden, annotations: [note] } : layout) },
    CONFIG,
  );
  if (isNew && onClick)
    target.on("plotly_click", ({ points: [point] }) => point.customdata && onClick(point.customdata));
}

/**
 * `figures` has, by the id of each chart, a function from its width to its figure. The newest are drawn
 * at most once a second, and a chart at a time so that input is not held up.
 */
export async function drawCharts(figures) {
  wanted = figures;
  if (isDrawing) return;
  isDrawing = true;
  try {
    await loadPlotly();
    for (let done = null; wanted && wanted !== done; await pause(REDRAW_MS)) {
      done = wanted;
      for (const id of Object.keys(done)) {
        const target = document.getElementById(id);
        if (wanted?.[id] && target.offsetWidth) plot(target, wanted[id](target.offsetWidth));
        await pause(0);
      }
    }
  } finally {
    isDrawing = false;
  }
}

export function clearCharts() {
  wanted = null;
  for (const target of drawn.keys()) Plotly.purge(target);
  drawn.clear();
}

/** Series through time, each `{name, points, tint}`. */
export function historyFigure(series, empty) {
  const traces = series.map(({ name, points, tint }) => ({
    name: plain(name),
    mode: points.length < 3 ? "lines+markers" : "lines",
    x: points.map(([seconds]) => new Date(1000 * seconds).toISOString().slice(0, -1)),
    y: points.map(([, value]) => value),
    hoverinfo: "x+y+name",
    hoverlabel: { namelength: -1 },
    line: { color: colour(tint), width: 1.6 },
  }));
  const times = new Set(traces.flatMap((trace) => trace.x));
  // Around a single instant, Plotly would label fractions of a millisecond.
  const ticks =
    times.size === 1 ? { tickvals: [...times], tickformat: "%Y-%m-%d %H:%M:%S" } : { nticks: 4, tickangle: 0 };
  return { traces, layout: { xaxis: axis({ type: "date", ...ticks }), yaxis: axis() }, empty };
}
