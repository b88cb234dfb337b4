// One issuer: its curves, its bonds against them, and every instrument's value, edge and risk.

import { mute, showMutes } from "../page/actions.js";
import { age, isOld, toTime } from "../page/clock.js";
import { refresh } from "../page/connection.js";
import { change, param } from "../page/place.js";
import { isWatched, toggleWatched } from "../page/watchlist.js";
import { showAlerts } from "../widgets/alerts.js";
import { HINTS } from "../widgets/columns.js";
import { byId, onTab, show, showFigures, showLines, showTab } from "../widgets/dom.js";
import { fiveYearCaveat, ifImplied } from "../widgets/flags.js";
import * as f from "../widgets/format.js";
import { drawCharts, historyFigure, SERIES } from "../widgets/plot.js";
import { Table } from "../widgets/table.js";
import { curveFigure, hazardFigure, peersFigure } from "./issuer-charts.js";
import { bondColumns, CONTRACTS } from "./issuer-columns.js";
import { showRates } from "./issuer-rates.js";
import { priceNewBond } from "./new-bond.js";
import { sectorFigure } from "./sector-chart.js";

const FIRST_CHARTED = 3;
const MODELS = { bootstrap: "bootstrapped from", linear: "linear fit to", nelson_siegel: "Nelson-Siegel fit to" };
const SOURCES = { cds: "CDS", bonds: "bonds", both: "CDS and bonds", sector: "its sector", override: "hand marks" };
const CURVE_TABS = ["curve-chart", "issuer-sector-chart", "hazard-chart"];

function terms({ row, curve }) {
  if (!row) return "There is no such issuer in the feed. It appears here once it is priced.";
  const calibration = curve?.calibrated_to && `${MODELS[curve.model]} ${SOURCES[curve.calibrated_to]}`;
  const model = curve?.model === "default_free" ? "free of default" : calibration;
  const valued = curve?.valuation_date && `valued ${curve.valuation_date}`;
  const lines = [[row.name, row.sector, row.rating], [row.currency, curve?.tier, valued], [model]];
  return lines
    .map((parts) => parts.filter(Boolean).join(" · "))
    .join("\n")
    .trim();
}

function figures({ row, curve, holdings }) {
  const held = holdings[row.currency];
  const others = Object.keys(holdings).filter((currency) => currency !== row.currency);
  const note = others.length ? `without ${others.join(", ")}` : "";
  const [sign = "", why = ""] = (row.spread_5y_bp != null && fiveYearCaveat(row)) || [];
  const quoted = toTime(row.quote_ts);
  const position = [
    {
      label: "Position PV",
      hint: `The value of the positions in ${row.currency}, at their marks`,
      value: f.compact(held?.pv),
      note,
    },
    { label: "CS01", hint: `At the marks. ${HINTS.cs01}`, value: f.compact(held?.cs01) },
    { label: "JTD", hint: `At the marks. ${HINTS.jtd}`, value: f.compact(held?.jtd) },
  ];
  return [
    {
      label: "5Y spread",
      hint: `${HINTS.fiveYear}. ${why}`,
      value: f.spread(row.spread_5y_bp),
      note: `bp ${ifImplied(row) && sign ? `from ${SOURCES[row.calibrated_to]}` : sign}`,
    },
    {
      label: "Change",
      hint: HINTS.change,
      value: f.change(row.change_bp),
      note: "bp",
      tone: f.changeTone(row.change_bp),
    },
    {
      label: "Basis",
      hint: `The median of its ${f.counted(row.bonds_in_basis, "unflagged bond")}`,
      value: f.change(row.median_basis_bp),
      note: "bp",
      tone: f.basisTone(row.median_basis_bp),
    },
    {
      label: "Recovery",
      hint: "The recovery assumed for the issuer's own tier",
      value: f.whole(curve && 100 * curve.recovery),
      note: "%",
    },
    ...(held || others.length ? position : []),
    ...(row.suspect_quotes
      ? [{ label: "Suspect quotes", hint: HINTS.suspect, value: f.whole(row.suspect_quotes), tone: "bad" }]
      : []),
    { label: "Status", hint: HINTS.status, value: row.status, tone: f.STATUS_TONES[row.status] },
    {
      label: "Newest quote",
      hint: "The time since this issuer's own newest quote",
      value: f.duration(age(quoted)),
      note: "ago",
      tone: isOld(quoted) ? "warn" : "",
    },
  ];
}

export class IssuerView {
  root = byId("issuer");
  title = "";
  filters = ["search", "rating", "tier", "maturity", "flag", "source", "held", "watchlist"];
  defaultSort = "maturity";
  exported = ["export.csv"];
  newestQuote = null;
  #alerting = new Set();
  #charted = new Map(); // a bond's id, and the name of its colour
  #chosenByHand = false;
  #linked = ""; // the bond of the URL, once the table has gone to it
  #pointedAt = "";
  #parts = {};

  constructor() {
    const keyOf = (row) => row.id;
    this.table = new Table(byId("bonds"), {
      columns: bondColumns((id) => this.#charted.get(id)),
      keyOf,
      rowClass: (row) => (this.#alerting.has(row.id) ? "alerting" : ""),
      onChoose: (row) => this.#toggle(row.id),
      onCursor: (row) => this.#pointAt(row.id),
      onSort: (sort) => change({ sort }),
    });
    this.contracts = new Table(byId("contracts"), { columns: CONTRACTS, keyOf, sort: "maturity", empty: "No CDS" });
    onTab(byId("instrument-tabs"), (table) => change({ table }));
    onTab(byId("curve-tabs"), (chart) => change({ chart }));
    byId("issuer-star").addEventListener("click", () => toggleWatched({ issuer: this.title }));
    byId("issuer-new").addEventListener("click", () => priceNewBond(this.#parts.row));
    byId("mute-issuer").addEventListener("click", () => mute({ issuer: this.title }));
  }

  get tableInSight() {
    return byId("bonds").hidden ? this.contracts : this.table;
  }

  open() {
    this.title = param("issuer");
    this.newestQuote = null;
    this.#charted.clear();
    this.#chosenByHand = false;
    this.#linked = this.#pointedAt = "";
    this.root.className = "unknown";
    this.table.reset();
    this.contracts.reset();
    show(byId("issuer-name"), this.title);
    show(byId("issuer-terms"), "");
  }

  showing() {
    return { charted: [...this.#charted.keys()] };
  }

  take(changed, parts) {
    this.#parts = parts;
    const isStarred = isWatched({ issuer: this.title });
    show(byId("issuer-star"), isStarred ? "★" : "☆", isStarred ? "star on" : "star");
    if (parts.row === undefined) return;
    this.root.className = parts.row ? "" : "unknown";
    this.newestQuote = toTime(parts.row?.quote_ts);
    show(byId("issuer-terms"), terms(parts));
    if (!parts.row) return;

    showFigures(byId("issuer-figures"), figures(parts));
    const isLinkDead = param("bond") && !parts.bonds.some((bond) => bond.id === param("bond"));
    const notes = isLinkDead ? [`The link names the bond ${param("bond")}, which is not priced.`] : [];
    showLines(byId("problems"), [...notes, ...parts.problems]);
    const describe = (id) => parts.bonds.find((bond) => bond.id === id)?.description ?? id;
    showMutes(byId("issuer-mutes"), parts.muted, this.title, describe);
    showRates(byId("rates"), parts);
    if (changed.alerts) showAlerts(byId("issuer-alerts"), changed.alerts.episodes);
    this.#alerting = new Set(parts.alerting);
    showTab(byId("curve-tabs"), CURVE_TABS.includes(param("chart")) ? param("chart") : CURVE_TABS[0]);
    byId("peers-panel").hidden = !parts.bonds.length;
    byId("basis-panel").hidden = !parts.bonds.length || !["cds", "both"].includes(parts.row.calibrated_to);
    if (!this.#chosenByHand) this.#chooseForTheReader(parts.bonds);
    this.#showTables(parts);
    this.#drawCharts();
  }

  #showTables({ bonds, shown, contracts }) {
    const usual = bonds.length || !contracts.length ? "bonds" : "contracts";
    const table = ["bonds", "contracts"].includes(param("table")) ? param("table") : usual;
    showTab(byId("instrument-tabs"), table);
    this.root.querySelector(".filter-slot").hidden = table !== "bonds";
    show(byId("bonds-count"), f.share(shown.length, bonds.length));
    show(byId("contracts-count"), f.whole(contracts.length));
    const byBond = new Map(bonds.map((bond) => [bond.id, bond]));
    this.table.empty = bonds.length ? "No bond passes the filters" : "No bond is priced";
    this.table.setRows(shown.map((id) => byBond.get(id)));
    this.contracts.setRows(contracts);
    if (param("bond") !== this.#linked && this.table.point(param("bond"))) {
      this.#linked = this.#pointedAt = param("bond");
      this.#chart(this.#linked);
      this.table.scroller.scrollIntoView({ block: "nearest" });
    }
  }

  #drawCharts() {
    const { curve, bonds, shown, contracts, history, peers, against_sector: sector } = this.#parts;
    const onClick = (id) => this.table.point(id) && this.#pointAt(id);
    const data = {
      curve,
      bonds,
      contracts,
      peers,
      shown: new Set(shown),
      alerting: this.#alerting,
      pointedAt: this.#pointedAt,
      onClick,
    };
    const series = ({ id, points }) => ({
      name: bonds.find((bond) => bond.id === id)?.description ?? id,
      points,
      tint: this.#charted.get(id),
    });
    drawCharts({
      "peers-chart": (width) => peersFigure({ ...data, width }),
      "curve-chart": (width) => curveFigure({ ...data, width }),
      "issuer-sector-chart": (width) =>
        sectorFigure({ ...sector, width, pointedAt: { issuer: this.title, id: this.#pointedAt }, showsImplied: true }),
      "hazard-chart": () => hazardFigure(data),
      "basis-chart": () => historyFigure(history.map(series), "A basis needs CDS quotes and a chosen bond"),
    });
  }

  #pointAt(id) {
    this.#pointedAt = id;
    this.#drawCharts();
  }

  /** The linked bond, those with an alert, and then unflagged ones far from the curve. A line, once drawn, stays. */
  #chooseForTheReader(bonds) {
    const flags = (bond) => bond.flags.filter((flag) => flag !== "carried").length;
    const ranked = bonds
      .filter((bond) => bond.basis_bp != null)
      .sort((a, b) => flags(a) - flags(b) || Math.abs(b.basis_bp) - Math.abs(a.basis_bp));
    const linked = bonds.filter((bond) => bond.id === param("bond"));
    for (const id of [...linked.map((bond) => bond.id), ...this.#alerting, ...ranked.map((bond) => bond.id)]) {
      if (this.#charted.size < FIRST_CHARTED + (this.#alerting.has(id) ? 1 : 0)) this.#chart(id);
    }
  }

  #chart(id) {
    const taken = [...this.#charted.values()];
    const colour = SERIES.find((each) => !taken.includes(each));
    if (colour && !this.#charted.has(id)) this.#charted.set(id, colour);
  }

  #toggle(id) {
    this.#chosenByHand = true;
    if (!this.#charted.delete(id)) {
      if (this.#charted.size === SERIES.length) this.#charted.delete(this.#charted.keys().next().value);
      this.#chart(id);
    }
    this.table.draw();
    refresh();
  }
}
