// One issuer: its curve, its bonds against it, and every instrument's value, edge and risk.

import { showAlerts } from "./alerts.js";
import { clearCharts, drawCharts } from "./charts.js";
import { age, isOld, toTime } from "./clock.js";
import { bondColumns, CONTRACTS } from "./columns.js";
import { byId, element, fill, show, showFigures } from "./dom.js";
import * as f from "./format.js";
import { SERIES_COLOURS } from "./plot.js";
import { Table } from "./table.js";

const FIRST_CHARTED = 4;
const MODELS = { bootstrap: "bootstrapped from", linear: "linear fit to", nelson_siegel: "Nelson-Siegel fit to" };
const SOURCES = { cds: "CDS", bonds: "bonds", both: "CDS and bonds" };

/** One row an instrument, from the three messages that describe it. */
function instrumentRows({ fair_values, edges, risk }) {
  const rows = new Map((fair_values?.instruments ?? []).map((value) => [value.id, { ...value }]));
  for (const part of [...(edges?.instruments ?? []), ...(risk?.instruments ?? [])]) {
    if (rows.has(part.id)) Object.assign(rows.get(part.id), part);
  }
  return [...rows.values()].map((row) => ({ ...row, quoted: toTime(row.quote_ts) }));
}

function terms({ row, curve }) {
  if (!row) return "There is no such issuer in the feed. It appears here once it is priced.";
  const model = curve?.model && `${MODELS[curve.model]} ${SOURCES[curve.calibrated_to]}`;
  const valued = curve?.valuation_date && `valued ${curve.valuation_date}`;
  const lines = [[row.name, row.sector], [row.currency, curve?.tier, model, valued]];
  return lines.map((parts) => parts.filter(Boolean).join(" · ")).join("\n").trim();
}

export class IssuerView {
  root = byId("issuer");
  newestQuote = null;
  title = "";
  #detail = null;
  #alerting = new Set();
  #charted = new Map(); // a bond's id, and its colour
  #chosenByHand = false;
  #visit = 0; // a page opened again is empty, and needs more than what has changed

  constructor() {
    const rowClass = (row) => (this.#alerting.has(row.id) ? "alerting" : "");
    this.bonds = new Table(byId("bonds"), {
      columns: bondColumns((id) => this.#charted.get(id)),
      sortBy: "Maturity",
      empty: "Nothing is priced",
      rowClass,
      onChoose: (row) => this.#toggle(row.id),
    });
    this.contracts = new Table(byId("contracts"), { columns: CONTRACTS, sortBy: "Maturity" });
  }

  open(issuer) {
    this.title = issuer;
    this.#visit += 1;
    this.#detail = this.newestQuote = null;
    this.#charted.clear();
    this.#chosenByHand = false;
    this.root.className = "unknown";
    show(byId("issuer-name"), issuer);
    show(byId("issuer-terms"), "");
    clearCharts();
  }

  showing() {
    return { issuer: this.title, bonds: [...this.#charted.keys()], visit: this.#visit };
  }

  take({ issuer: detail }) {
    if (detail?.name !== this.title) return;
    this.#detail = detail;
    this.newestQuote = toTime(detail.row?.quote_ts);
    this.root.className = detail.row ? "" : "unknown";
    show(byId("issuer-terms"), terms(detail));
    if (!detail.row) return;

    const open = detail.alerts.filter((alert) => alert.state === "opened");
    this.#alerting = new Set(open.map((alert) => alert.id));
    showAlerts(byId("issuer-alerts"), open);
    const problems = [...new Set([detail.curve, detail.fair_values, detail.edges, detail.risk].flatMap((m) => m?.problems ?? []))];
    fill(byId("problems"), problems.length, () => element("li")).forEach((item, index) => show(item, problems[index]));

    const rows = instrumentRows(detail);
    const bonds = rows.filter((row) => row.kind !== "cds");
    if (!this.#chosenByHand) this.#chooseForTheReader(bonds);
    const contracts = rows.filter((row) => row.kind === "cds");
    byId("bonds-panel").hidden = !bonds.length && contracts.length > 0;
    byId("contracts-panel").hidden = !contracts.length;
    this.bonds.setRows(bonds);
    this.contracts.setRows(contracts);
    drawCharts({ curve: detail.curve, bonds, alerting: this.#alerting, history: detail.history, colours: this.#charted });
  }

  draw() {
    const { row, curve, risk } = this.#detail ?? {};
    byId("issuer-figures").hidden = !row;
    if (!row) return;
    const position = row.cs01 == null ? null : risk?.total;
    showFigures(byId("issuer-figures"), [
      ["5Y spread", f.spread(row.spread_5y_bp), "bp"],
      ["Change", f.change(row.change_bp), "bp", f.changeTone(row.change_bp)],
      ["Recovery", f.whole(curve && 100 * curve.recovery), "%"],
      ["Position PV", f.compact(position?.pv)],
      ["CS01", f.compact(position?.cs01)],
      ["Jump to default", f.compact(position?.jtd)],
      ["Status", row.status, "", f.STATUS_TONES[row.status]],
      ["Newest quote", f.duration(age(this.newestQuote)), "ago", isOld(this.newestQuote) ? "warn" : ""],
    ]);
    this.bonds.draw();
    this.contracts.draw();
  }

  /** Bonds with an alert, and then unflagged ones far from the curve. A line, once drawn, stays. */
  #chooseForTheReader(bonds) {
    const ranked = bonds
      .filter((bond) => bond.basis_bp != null)
      .sort((a, b) => a.flags.length - b.flags.length || Math.abs(b.basis_bp) - Math.abs(a.basis_bp));
    for (const id of this.#alerting) this.#chart(id);
    for (const { id } of ranked) if (this.#charted.size < FIRST_CHARTED) this.#chart(id);
  }

  #chart(id) {
    const taken = [...this.#charted.values()];
    const colour = SERIES_COLOURS.find((each) => !taken.includes(each));
    if (colour && !this.#charted.has(id)) this.#charted.set(id, colour);
  }

  #toggle(id) {
    this.#chosenByHand = true;
    if (!this.#charted.delete(id)) {
      if (this.#charted.size === SERIES_COLOURS.length) this.#charted.delete(this.#charted.keys().next().value);
      this.#chart(id);
    }
    this.bonds.draw();
  }
}
