// One bond: its mark and its change, its past, its sector, its basis trade, and what can be done to it.

import { markByHand, mute, removeHandMark, showMutes } from "../page/actions.js";
import { toTime } from "../page/clock.js";
import { issuerUrl, param, urlOf } from "../page/place.js";
import { showAlerts } from "../widgets/alerts.js";
import * as b from "../widgets/bond-columns.js";
import { byId, setAttribute, show, showFigures, showLines } from "../widgets/dom.js";
import { explainFlags, ifImplied, isEveryday } from "../widgets/flags.js";
import * as f from "../widgets/format.js";
import { drawCharts, withoutLegend } from "../widgets/plot.js";
import { HistoryCharts } from "./bond-history.js";
import { TradePanel } from "./bond-trade.js";
import { priceNewBond } from "./new-bond.js";
import { curveName, sectorFigure } from "./sector-chart.js";

const ofColumn = ({ title, hint, key, format, tone }, bond, note) => ({
  label: title,
  hint,
  value: format(bond[key]),
  tone: tone?.(bond[key], bond),
  note,
});

function figures(bond) {
  const sinceClose = [b.CHANGE, ...b.CHANGE_PARTS].map((column) => ofColumn(column, bond));
  return [
    {
      label: "Mark",
      hint: b.explainMark(bond) ?? "It has no mark",
      value: f.price(bond.mark),
      note: `${bond.mark_error == null ? "" : f.plusOrMinus(bond.mark_error)} ${b.SOURCES[bond.mark_source]?.[0] ?? ""}`,
      tone: bond.mark_source === "override" ? "warn" : "",
    },
    ...(bond.close_mark == null ? [] : sinceClose),
    ofColumn(b.BASIS, bond, bond.basis_bp != null && ifImplied(bond) ? "bp to a fitted curve" : "bp"),
    ...(bond.basis_days
      ? [{ ...ofColumn(b.BASIS_RANK, bond), hint: `${b.BASIS_RANK.hint}. ${b.BASIS_RANK.detail(bond)}` }]
      : []),
    ofColumn(b.PEER_EDGE, bond),
    ofColumn(b.SECTOR_EDGE, bond),
  ];
}

function terms({ bond, row }) {
  const market = bond.mark_bid == null ? "" : `Market ${f.price(bond.mark_bid)} / ${f.price(bond.mark_ask)}`;
  const quote = bond.quote_ts ? `Quoted ${f.price(bond.market)} at ${f.dateTime(bond.quote_ts)}` : "Not quoted";
  const lines = [[b.idSaysMore(bond) && bond.id, row.name, bond.rating, bond.tier, bond.currency], [market], [quote]];
  return lines
    .map((parts) => parts.filter(Boolean).join(" · "))
    .filter(Boolean)
    .join("\n");
}

const notes = (bond) => [
  ...(bond.mark_source === "override" ? [b.explainMark(bond)] : []),
  ...(bond.status === "ok" ? [] : [`The issuer is ${bond.status}. Its page says why.`]),
  ...bond.flags.filter((flag) => !isEveryday(flag)).map((flag) => explainFlags([flag])),
];

export class BondView {
  root = byId("bond");
  title = "";
  filters = [];
  defaultSort = null;
  exported = ["bonds.csv"];
  newestQuote = null;
  #parts = {};
  #trade = new TradePanel();
  #history = new HistoryCharts(() => this.root.hidden || this.#drawCharts());

  constructor() {
    const actions = { "hand-mark": markByHand, "remove-mark": removeHandMark, "mute-bond": mute };
    for (const [id, act] of Object.entries(actions)) byId(id).addEventListener("click", () => act(this.#parts.bond));
    byId("bond-new").addEventListener("click", () => priceNewBond(this.#parts.row));
  }

  open() {
    this.title = param("bond");
    this.exported = ["bonds.csv", { watch: `${param("issuer")}/${param("bond")}` }];
    this.newestQuote = null;
    this.#parts = {};
    this.root.className = "unknown";
    this.#trade.open();
    this.#history.open();
    show(byId("bond-name"), this.title);
    show(byId("bond-terms"), "");
  }

  showing() {
    return { chosen: param("bond") };
  }

  take(changed, parts) {
    const { bond, row } = (this.#parts = parts);
    if (bond === undefined) return;
    this.root.className = bond ? "" : "unknown";
    show(byId("bond-terms"), bond ? terms(parts) : `${param("issuer")} has no such bond in the feed.`);
    if (!bond) return;
    this.title = bond.description;
    this.newestQuote = toTime(row.quote_ts);
    show(byId("bond-name"), bond.description);
    showFigures(byId("bond-figures-own"), figures(bond));
    showLines(byId("bond-notes"), notes(bond));
    showMutes(byId("bond-mutes"), parts.muted, bond.issuer, () => bond.description);
    if (changed.alerts) showAlerts(byId("bond-alerts"), changed.alerts.episodes);
    byId("remove-mark").hidden = bond.mark_source !== "override";
    setAttribute(byId("bond-issuer"), "href", issuerUrl(bond.issuer, bond.id));
    const { sector, rating, currency } = bond;
    setAttribute(byId("bond-sector"), "href", urlOf({ view: "sectors", sector, rating: rating ?? "NR", currency }));
    this.#trade.take(parts);
    this.#drawCharts();
  }

  #drawCharts() {
    const { bond, against_sector: sector } = this.#parts;
    if (!bond) return;
    const curves = sector?.curves.filter((curve) => curve.rating === bond.rating);
    show(byId("bond-curve"), curves?.length ? `${curveName(curves[0])} · Z-spread in bp` : "");
    drawCharts({
      ...this.#history.figures(this.#parts),
      "bond-sector-chart": (width) =>
        withoutLegend(sectorFigure({ ...sector, curves, width, pointedAt: bond, showsImplied: true })),
    });
  }
}
