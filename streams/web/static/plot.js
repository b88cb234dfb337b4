// Plotly in the dashboard's colours. It is large, so it loads when a chart is first wanted.

const style = getComputedStyle(document.documentElement);
export const colour = (name) => style.getPropertyValue(`--${name}`).trim();
export const SERIES_COLOURS = ["#6cb2ff", "#46c99a", "#d9a6ff", "#ff9f6b", "#5fd7e6", "#f58fb8", "#c3d96b", "#c9b89b"];

const CONFIG = { displayModeBar: false, showTips: false };
const drawn = new Map(); // a chart's element, and the figure in it as JSON
const resizer = new ResizeObserver((entries) => {
  for (const { target } of entries) if (drawn.has(target) && target.offsetWidth) Plotly.Plots.resize(target);
});
let loading = null;

/** Plotly reads tags and entities in labels. */
export const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

export const axis = (more = {}) => ({
  gridcolor: "#1b2430",
  zerolinecolor: "#3a4759",
  automargin: true,
  ticklabelstandoff: 5,
  ...more,
});

export function loadPlotly() {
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

export function plot(target, { traces, layout, empty }) {
  const figure = JSON.stringify([traces, layout]);
  if (drawn.get(target) === figure) return;
  drawn.set(target, figure);
  resizer.observe(target);
  const hidden = { visible: false };
  const note = { text: empty, showarrow: false, xref: "paper", yref: "paper", font: { size: 13 } };
  const themed = {
    paper_bgcolor: colour("panel"),
    plot_bgcolor: colour("panel"),
    font: { family: style.fontFamily, size: 11, color: colour("muted") },
    margin: { l: 44, r: 16, t: 26, b: 28 },
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    hoverlabel: { bgcolor: colour("raised"), bordercolor: colour("line"), font: { color: colour("text") } },
    uirevision: "kept", // the reader's zoom survives an update
  };
  const isEmpty = traces.every((trace) => !trace.x.length);
  Plotly.react(target, isEmpty ? [] : traces, { ...themed, ...(isEmpty ? { xaxis: hidden, yaxis: hidden, annotations: [note] } : layout) }, CONFIG);
}

export function clearPlots() {
  for (const target of drawn.keys()) Plotly.purge(target);
  drawn.clear();
}
