// Indices: each tenor's market against its constituents, and the names that have moved it.

import { age, isOld, toTime } from "../page/clock.js";
import { change, go, indexUrl, issuerUrl, param } from "../page/place.js";
import { showAlerts } from "../widgets/alerts.js";
import * as c from "../widgets/columns.js";
import { byId, show, showFigures } from "../widgets/dom.js";
import * as f from "../widgets/format.js";
import { axis, colour, drawCharts, historyFigure, plain, SERIES } from "../widgets/plot.js";
import { Table } from "../widgets/table.js";
import { showAbsence, showProblems } from "./absence.js";

const BENCHMARK = "5Y";
const HINTS = {
  intrinsic: "The quoted spread that the constituents' own curves add up to, in bp",
  market: "The index's own mid, as a quoted spread in bp",
  skew: "The market less the intrinsic, in bp. Positive means that the index trades wide of its constituents",
};
const bp = f.fixed(2);
const TENORS = [
  c.text("Index", "index", 110, "The index series. Click a row to see its movers", {
    className: "name",
    tone: c.strong,
  }),
  c.text("Tenor", "maturity", 56, "The tenor at the series' launch", {
    value: (row) => row.tenor,
    detail: (row) => `Matures on ${row.maturity}`,
  }),
  c.number("Intrinsic", "intrinsic_bp", bp, 70, HINTS.intrinsic),
  c.number("Market", "market_bp", bp, 66, HINTS.market, { tone: c.strong }),
  c.number("Skew", "skew_bp", f.signed(2), 60, HINTS.skew, { tone: (skew) => `strong ${f.basisTone(-skew)}` }),
  c.number("Intrinsic price", "intrinsic_price", f.fixed(4), 104, "100 less the constituents' weighted upfront", {
    spare: 3,
  }),
  c.number("Market price", "market_price", f.fixed(4), 94, "100 less the upfront of the index's own mid", { spare: 4 }),
  c.number(
    "Scale",
    "scale",
    f.price,
    56,
    "The multiplier of every name's hazard rate that makes the intrinsic meet the market",
    { tone: c.muted, spare: 1 },
  ),
  { ...c.CURRENCY, spare: 5 },
  c.STATUS,
  { ...c.AGE, hint: "The time since the index's own newest quote" },
];
const MOVERS = [
  c.ISSUER,
  { ...c.NAME, spare: 1 },
  { ...c.STATUS, when: (row) => row.status && row.status !== "ok" },
  { ...c.FIVE_YEAR, spare: 2 },
  c.CHANGE,
  c.number(
    "Effect",
    "change_pct",
    f.signed(4),
    76,
    "What it has added to the index's upfront since the previous day, in points. Positive is wider",
    { tone: (value) => f.changeTone(1e3 * value) },
  ),
];
const POSITIONS = [
  c.text("Position", "id", 70, "The position's id", { className: "name", tone: c.strong }),
  c.text("Book", "book", 72, "The book that holds it", { spare: 3 }),
  c.text("Tenor", "tenor", 56, "The tenor of the index", { spare: 4 }),
  c.text("Side", "side", 50, "Whether protection is bought or sold"),
  c.number("Notional", "notional", f.compact, 70, "The notional before any default"),
  c.number("PV", "pv", f.whole, 78, "Its value to the holder", { spare: 2 }),
  c.number("CS01", "cs01", f.whole, 66, c.HINTS.cs01),
  c.number("IR01", "ir01", f.whole, 46, c.HINTS.ir01, { spare: 1 }),
];

const keyOf = ({ index, tenor }) => JSON.stringify([index, tenor]);

/** An index with no tenor left to value still gets a row. */
const tenorRows = ({ index, currency, status, tenors }) =>
  (tenors.length ? tenors : [{}]).map(({ intrinsic, market, ...tenor }) => ({
    ...tenor,
    index,
    currency,
    status,
    intrinsic_bp: intrinsic?.quoted_spread_bp,
    intrinsic_price: intrinsic?.clean_price,
    market_bp: market?.quoted_spread_bp,
    market_price: market?.clean_price,
  }));

function figures(index, row) {
  const valued = toTime(index.as_of);
  const tenor = row.tenor ?? "";
  return [
    {
      label: `${tenor} market`,
      hint: HINTS.market,
      value: bp(row.market_bp),
      note: row.market_bp == null ? "no quote" : "bp",
    },
    { label: `${tenor} intrinsic`, hint: HINTS.intrinsic, value: bp(row.intrinsic_bp), note: "bp" },
    { label: "Skew", hint: HINTS.skew, value: f.signed(2)(row.skew_bp), note: "bp", tone: f.basisTone(-row.skew_bp) },
    { label: "Factor", hint: "The weight of the names that have not defaulted", value: f.price(index.factor) },
    {
      label: "Coverage",
      hint: "The share of live weight that has a curve",
      value: f.spread(100 * index.coverage),
      note: "%",
      tone: index.coverage < 1 ? "warn" : "",
    },
    { label: "Status", hint: c.HINTS.status, value: index.status, tone: f.STATUS_TONES[index.status] },
    {
      label: "Newest input",
      hint: "The time since the newest quote behind it",
      value: f.duration(age(valued)),
      note: "ago",
      tone: isOld(valued) ? "warn" : "",
    },
  ];
}

function termFigure(rows) {
  const trace = (name, key, tint, dash) => {
    const known = rows.filter((row) => row[key] != null);
    const points = { x: known.map((row) => plain(row.tenor)), y: known.map((row) => row[key]) };
    return {
      name,
      ...points,
      mode: "lines+markers",
      line: { color: colour(tint), width: 2, dash },
      hovertemplate: "%{x} %{y:.2f} bp",
    };
  };
  const traces = [trace("Intrinsic", "intrinsic_bp", "cool", "solid"), trace("Market", "market_bp", "accent", "dot")];
  return { traces, layout: { xaxis: axis({ type: "category", dtick: 1 }), yaxis: axis() }, empty: "No value yet" };
}

export class IndicesView {
  root = byId("indices");
  title = "Indices";
  filters = [];
  defaultSort = null;
  exported = ["indices.csv"];
  #chosen = null;
  #first = ""; // where the URL names no index, the one that was shown, so that no other takes its place

  constructor() {
    const choose = ({ index, tenor }) => change({ index, tenor });
    const rowClass = (row) => (keyOf(row) === this.#chosen ? "chosen" : "");
    this.table = new Table(byId("index-tenors"), {
      columns: TENORS,
      keyOf,
      rowClass,
      onChoose: choose,
      onCursor: choose,
      onSort: (sort) => change({ sort }),
    });
    this.movers = new Table(byId("movers"), {
      columns: MOVERS,
      keyOf: (row) => row.issuer,
      onChoose: (row) => go(issuerUrl(row.issuer)),
      empty: "Movers count from the previous day's close, which the worker has not seen",
    });
    this.positions = new Table(byId("index-positions"), {
      columns: POSITIONS,
      keyOf: (row) => row.id,
      empty: "No positions in this index",
    });
  }

  open() {
    showAbsence(this.root, null);
    this.#first = "";
    this.table.reset();
  }

  showing() {
    return { chosen: param("index") || this.#first };
  }

  take(changed, { source, indices, index, history, movers, alerts }) {
    if (!source) return;
    const wanted = param("index") || this.#first;
    const why = wanted
      ? `There is no index ${wanted}.`
      : "No indices yet. An index message defines one, with its constituents.";
    const others = indices.map((each) => [each.index, indexUrl(each.index)]);
    showAbsence(this.root, !index && source, why, others);
    if (!index) return;
    this.#first ||= index.index;
    const rows = tenorRows(index);
    const row =
      rows.find((each) => each.tenor === param("tenor")) ?? rows.find((each) => each.tenor === BENCHMARK) ?? rows[0];
    this.#chosen = keyOf(row);
    show(byId("index-name"), index.index);
    show(
      byId("index-terms"),
      [index.currency, index.valuation_date && `valued ${index.valuation_date}`].filter(Boolean).join(" · "),
    );
    showFigures(byId("index-figures"), figures(index, row));
    showProblems("index-problems", index.problems, index.defaulted, "The factor leaves such names out.");
    if (changed.alerts) showAlerts(byId("index-alerts"), alerts.episodes);
    this.table.sort = param("sort");
    this.table.setRows(this.table.sorted(indices.flatMap(tenorRows)));
    show(byId("movers-note"), `${row.tenor ?? ""} · since the previous day`);
    this.movers.setRows(
      (row.movers ?? []).map((mover) => ({ ...movers.find((each) => each.issuer === mover.issuer), ...mover })),
    );
    this.positions.setRows(index.positions);
    const series = history
      .filter(({ points }) => points.length)
      .map(({ id, points }, place) => ({ name: id, points, tint: SERIES[place % SERIES.length] }));
    drawCharts({
      "term-chart": () => termFigure(rows),
      "skew-chart": () => historyFigure(series, "A skew needs a quote of the index"),
    });
  }
}
