// The market view: the board, alerts, dislocations and position risk.

import { isOld, toTime } from "../page/clock.js";
import { refresh } from "../page/connection.js";
import { isFiltered } from "../page/filters.js";
import { change, go, issuerUrl, param } from "../page/place.js";
import { showAlerts } from "../widgets/alerts.js";
import * as b from "../widgets/bond-columns.js";
import * as c from "../widgets/columns.js";
import { byId, onTab, show, showFigures, showTab } from "../widgets/dom.js";
import { ifImplied } from "../widgets/flags.js";
import * as f from "../widgets/format.js";
import { showRisk } from "../widgets/risk.js";
import { Table } from "../widgets/table.js";

const BOARD = [
  c.STAR,
  c.ISSUER,
  { ...c.NAME, spare: 4, when: (row) => row.name },
  { ...c.SECTOR, spare: 1 },
  { ...c.RATING, spare: 7 },
  { ...c.CURRENCY, spare: 6 },
  c.FIVE_YEAR,
  c.CHANGE,
  c.number(
    "Basis",
    "median_basis_bp",
    f.change,
    58,
    "The median basis of its unflagged bonds, in bp. Negative is cheap to CDS",
    {
      tone: f.basisTone,
      caveat: ifImplied,
      detail: (row) => `From ${row.bonds_in_basis} of its ${f.counted(row.bonds, "bond")}.`,
    },
  ),
  c.number(
    "Bonds",
    "bonds",
    (count) => f.whole(count || null),
    52,
    "How many bonds it has. A question mark says that one of its quotes is suspect",
    {
      spare: 2,
      tone: c.muted,
      caveat: (row) =>
        row.suspect_quotes > 0 && ["suspect", `${f.counted(row.suspect_quotes, "suspect quote")}, held back.`],
    },
  ),
  c.whenKnown(c.number("CS01", "at_mark_cs01", f.whole, 64, `Of the positions, at their marks. ${c.HINTS.cs01}`)),
  { ...c.STATUS, spare: 5 },
  c.AGE,
];
const AGAINST_PEERS = [
  b.LINKED_BOND,
  b.MID,
  c.number("Peers", "peer_price", f.price, 66, "The clean price that the issuer's other bonds imply", { spare: 2 }),
  b.PEER_EDGE,
  b.SCORE,
  { ...c.AGE, spare: 1 },
];
const AGAINST_CDS = [
  b.LINKED_BOND,
  b.MID,
  { ...b.CURVE_PRICE, spare: 2 },
  b.NET_EDGE,
  b.BASIS,
  { ...c.AGE, spare: 1 },
];

function figures({ figures: all, alerts }) {
  const { degraded = 0, waiting, defaulted } = all.statuses;
  const others = [waiting && `${f.whole(waiting)} waiting`, defaulted && `${f.whole(defaulted)} defaulted`];
  return [
    {
      label: "Issuers",
      hint: "The issuers and bonds that the filters leave",
      value: f.whole(all.issuers),
      note: f.counted(all.bonds, "bond"),
    },
    { label: "Median 5Y", hint: c.HINTS.fiveYear, value: f.spread(all.median_5y_bp), note: "bp" },
    {
      label: "Median change",
      hint: c.HINTS.change,
      value: f.change(all.median_change_bp),
      note: `${f.whole(all.wider)} wider · ${f.whole(all.tighter)} tighter`,
      tone: f.changeTone(all.median_change_bp),
    },
    {
      label: "Median basis",
      hint: "The median of the board's Basis column, which leaves out flagged bonds",
      value: f.change(all.median_basis_bp),
      note: "bp",
    },
    {
      label: "Open alerts",
      hint: "Dislocations that have not yet cleared",
      value: f.whole(alerts.open),
      tone: alerts.open ? "warn" : "",
    },
    {
      label: "Suspect quotes",
      hint: c.HINTS.suspect,
      value: f.whole(all.suspect_quotes),
      tone: all.suspect_quotes ? "bad" : "",
    },
    {
      label: "Degraded",
      hint: "Issuers priced on a doubtful input. Their pages say which",
      value: f.whole(degraded),
      note: others.filter(Boolean).join(" · "),
      tone: degraded ? "warn" : "",
    },
  ];
}

export class MarketView {
  root = byId("market");
  title = "Market";
  filters = ["search", "sector", "rating", "currency", "held", "watchlist"];
  defaultSort = "";
  exported = ["export.csv"];
  #alerting = new Set();

  constructor() {
    const old = (row) => (isOld(toTime(row.quote_ts)) ? "old" : "");
    this.table = new Table(byId("board"), {
      columns: BOARD,
      keyOf: (row) => row.issuer,
      rowClass: (row) => `${old(row)} ${this.#alerting.has(row.issuer) ? "alerting" : ""}`,
      onChoose: (row) => go(issuerUrl(row.issuer)),
      onSort: (sort) => change({ sort }),
      onScroll: refresh,
    });
    const bonds = { keyOf: b.keyOfBond, onChoose: (row) => go(issuerUrl(row.issuer, row.id)) };
    this.outliers = new Table(byId("outliers"), {
      ...bonds,
      columns: AGAINST_PEERS,
      empty: "No bond has quoted peers",
    });
    this.dislocations = new Table(byId("dislocations"), {
      ...bonds,
      columns: AGAINST_CDS,
      empty: "No unflagged bond has a basis",
    });
    onTab(byId("against"), (panel) => change({ panel }));
  }

  open() {
    for (const table of [this.table, this.outliers, this.dislocations]) table.reset();
  }

  showing() {
    return { ...this.table.wantedWindow, is_held: this.table.isHeld };
  }

  take(changed, parts) {
    if (changed.alerts) {
      this.title = changed.alerts.open ? `(${changed.alerts.open}) Market` : "Market";
      this.#alerting = new Set(changed.alerts.issuers);
      showAlerts(byId("alerts"), changed.alerts.episodes);
    }
    const usual = parts.peer_outliers?.length === 0 && parts.widest_bases.length ? "dislocations" : "outliers";
    showTab(byId("against"), ["outliers", "dislocations"].includes(param("panel")) ? param("panel") : usual);
    this.table.empty = isFiltered() ? "No issuer passes the filters" : "No issuers yet";
    if (parts.window) this.table.setWindow(parts.window);
    if (parts.peer_outliers) this.outliers.setRows(parts.peer_outliers);
    if (parts.widest_bases) this.dislocations.setRows(parts.widest_bases);
    if (changed.risk) showRisk(byId("risk"), changed.risk);
    if (!parts.figures) return;
    const { issuers, of, statuses } = parts.figures;
    showFigures(byId("market-figures"), figures(parts));
    show(byId("board-count"), f.share(issuers, of));
    show(
      byId("risk-note"),
      `at marks · CS01 by tenor${statuses.waiting ? ` · leaves out ${f.whole(statuses.waiting)} waiting` : ""}`,
    );
  }
}
