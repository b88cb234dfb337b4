// A bond's mark, spread and basis through time, and today's place among them.

import { change, param, query } from "../page/place.js";
import { ask } from "../page/requests.js";
import { byId, onTab, setAttribute, show } from "../widgets/dom.js";
import * as f from "../widgets/format.js";
import { colour, historyFigure, plain, withoutLegend } from "../widgets/plot.js";

const REFRESH_MS = 30_000;
const DAY_MS = 86400e3;
const DAYS_BACK = { day: 0, quarter: 92, year: 366 };
// For each chart: the history's column, the live row's, a format, and why it may be empty.
const MEASURES = {
  mark: ["mark", "mark", f.price, "It has no mark"],
  spread: ["spread_bp", "z_spread_bp", f.spread, "A spread needs a quote"],
  basis: ["basis_bp", "basis_bp", f.spread, "A basis needs a quote and a CDS curve"],
};

const wrapped = (text) => plain(text).replace(/(.{1,44})(?: |$)/g, "$1<br>");
const span = () => (Object.hasOwn(DAYS_BACK, param("span")) ? param("span") : "quarter");

/** The share of the earlier values that lie below it, with ties counting half. */
function place(now, earlier, format) {
  if (now == null || !earlier.length) return "";
  const below = earlier.reduce(
    (sum, value) => sum + (1 + Math.sign(format(now) === format(value) ? 0 : now - value)) / 2,
    0,
  );
  const range = `${format(Math.min(...earlier))} to ${format(Math.max(...earlier))}`;
  return `${format(now)} · rank ${f.whole((100 * below) / earlier.length)}% in ${range}`;
}

export class HistoryCharts {
  #url = null;
  #askedAt = 0;
  #rows = [];
  #why = "";

  constructor(redraw) {
    this.redraw = redraw;
    onTab(byId("history-span"), (span) => change({ span }));
  }

  open() {
    this.#url = null;
  }

  /** The figures for `drawCharts`. The history ends with the live value. */
  figures({ bond, today, as_of: asOf }) {
    for (const button of byId("history-span").children) setAttribute(button, "aria-pressed", button.value === span());
    if (today) this.#fetch(bond, today);
    // Today's close is provisional, and the live value stands for it.
    const isEarlier = (row) => (span() === "day" ? Date.parse(row.ts) < Date.parse(asOf) : row.valuation_date < today);
    const [rows, why] = [this.#rows.filter(isEarlier), this.#why];
    const figures = Object.entries(MEASURES).map(([name, [column, live, format, whenEmpty]]) => {
      const known = rows.filter((row) => row[column] != null);
      const now = bond[live] == null || why ? [] : [[Date.parse(asOf) / 1000, bond[live]]];
      const points = [...known.map((row) => [Date.parse(row.ts) / 1000, row[column]]), ...now];
      show(
        byId(`${name}-place`),
        place(
          bond[live],
          known.map((row) => row[column]),
          format,
        ),
      );
      const figure = () => {
        const { traces, layout, empty } = historyFigure([{ name, points, tint: "cool" }], why || whenEmpty);
        const [{ x, y }] = traces;
        const marker = { color: colour("accent"), size: 8 };
        const dot = { name: "now", x: now.map(() => x.at(-1)), y: now.map(() => y.at(-1)), mode: "markers", marker };
        return withoutLegend({ traces: [...traces, dot], layout, empty });
      };
      return [`${name}-history`, figure];
    });
    return Object.fromEntries(figures);
  }

  #fetch({ issuer, id }, today) {
    const start = new Date(Date.parse(today) - DAYS_BACK[span()] * DAY_MS).toISOString().slice(0, 10);
    const url = `api/history${query({ issuer, id, start, end: today, minutes: span() === "day" && 1 })}`;
    if (url === this.#url && performance.now() - this.#askedAt < REFRESH_MS) return;
    if (url !== this.#url) [this.#rows, this.#why] = [[], "Reading the history…"];
    [this.#url, this.#askedAt] = [url, Infinity];
    ask(url)
      .then(
        (rows) => [rows, ""],
        (error) => [[], wrapped(`Not shown: ${error.message}`)],
      )
      .then((answer) => {
        if (url !== this.#url) return;
        [this.#rows, this.#why] = answer;
        this.#askedAt = performance.now();
        this.redraw();
      });
  }
}
