// The market view: the board, alerts, dislocations and position risk.

import { showAlerts } from "./alerts.js";
import { age, isOld, toTime } from "./clock.js";
import { BOARD, DISLOCATIONS } from "./columns.js";
import { byId, show, showFigures } from "./dom.js";
import { change, changeTone, duration, spread, whole } from "./format.js";
import { showRisk } from "./risk.js";
import { collator, Table } from "./table.js";

const withTime = (row) => ({ ...row, quoted: toTime(row.quote_ts) });

function median(values) {
  const sorted = Float64Array.from(values.filter((value) => value != null)).sort();
  return sorted.length ? (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2 : null;
}

export class MarketView {
  root = byId("market");
  newestQuote = null;
  #rows = new Map();
  #alerting = new Set();
  #openAlerts = 0;
  #words = [];

  constructor(openIssuer) {
    const shared = {
      rowClass: (row) => `${isOld(row.quoted) ? "old" : ""} ${this.#alerting.has(row.issuer) ? "alerting" : ""}`,
      onChoose: (row) => openIssuer(row.issuer),
    };
    this.board = new Table(byId("board"), { ...shared, columns: BOARD, sortBy: "Issuer", empty: "No issuers" });
    this.dislocations = new Table(byId("dislocations"), { ...shared, columns: DISLOCATIONS, empty: "No bond has a basis" });
  }

  get title() {
    return this.#openAlerts ? `(${this.#openAlerts}) Market` : "Market";
  }

  showing() {
    return {};
  }

  search(text) {
    this.#words = text.toLowerCase().split(/\s+/).filter(Boolean);
    this.board.scroller.scrollTop = 0;
    this.draw();
  }

  /** The issuer that was typed in full, or else the first that matches. */
  get bestMatch() {
    const typed = this.#words.join(" ");
    return [...this.#rows.keys()].find((issuer) => issuer.toLowerCase() === typed) ?? this.board.topRow?.issuer;
  }

  take({ market }) {
    if (!market) return;
    if (market.is_whole) this.#rows.clear();
    const known = this.#rows.size;
    for (const row of market.rows) this.#rows.set(row.issuer, withTime(row));
    // Kept in order of name, which breaks ties and leaves the usual sort nothing to do.
    if (this.#rows.size > known) this.#rows = new Map([...this.#rows].sort(([a], [b]) => collator.compare(a, b)));
    this.#openAlerts = market.open_alerts;
    this.#alerting = new Set(market.alerts.filter((alert) => alert.state === "opened").map((alert) => alert.issuer));
    this.dislocations.setRows(market.dislocations.map(withTime));
    showAlerts(byId("alerts"), market.alerts);
    showRisk(byId("risk"), market.risk);
  }

  draw() {
    const rows = [...this.#rows.values()];
    const found = this.#words.length ? rows.filter((row) => this.#matches(row)) : rows;
    this.newestQuote = rows.reduce((newest, row) => (row.quoted > newest ? row.quoted : newest), null);
    this.board.setRows(found);
    this.dislocations.draw();
    show(byId("board-count"), `${found === rows ? "" : `${whole(found.length)} of `}${whole(rows.length)} · spreads in bp`);
    this.#drawFigures(rows);
  }

  #matches({ issuer, name, sector, currency, status }) {
    const text = [issuer, name, sector, currency, status].join(" ").toLowerCase();
    return this.#words.every((word) => text.includes(word));
  }

  #drawFigures(rows) {
    const count = (test) => rows.filter(test).length;
    const [degraded, waiting, defaulted] = ["degraded", "waiting", "defaulted"].map((s) => count((row) => row.status === s));
    const old = count((row) => isOld(row.quoted));
    const move = median(rows.map((row) => row.change_bp));
    const breadth = `${whole(count((row) => row.change_bp >= 0.05))} wider · ${whole(count((row) => row.change_bp <= -0.05))} tighter`;
    showFigures(byId("market-figures"), [
      ["Issuers", whole(rows.length), defaulted ? `${defaulted} defaulted` : ""],
      ["Median 5Y", spread(median(rows.map((row) => row.spread_5y_bp))), "bp"],
      ["Median change", change(move), breadth, changeTone(move)],
      ["Median basis", change(median(rows.map((row) => row.median_basis_bp))), "bp"],
      ["Open alerts", whole(this.#openAlerts), "", this.#openAlerts ? "warn" : ""],
      ["Degraded curves", whole(degraded), waiting ? `${whole(waiting)} waiting` : "", degraded ? "warn" : ""],
      ["Newest quote", duration(age(this.newestQuote)), old ? `${whole(old)} issuers old` : "ago", isOld(this.newestQuote) ? "warn" : ""],
    ]);
    const unpriced = waiting ? ` · leaves out ${whole(waiting)} waiting` : "";
    show(byId("risk-note"), `CS01 by tenor · long credit is positive${unpriced}`);
  }
}
