// Sectors: the curves by rating, and the bonds that are cheapest or richest against them.

import { refresh } from "../page/connection.js";
import { bondUrl, change, go, param, urlOf } from "../page/place.js";
import * as b from "../widgets/bond-columns.js";
import * as c from "../widgets/columns.js";
import { byId, show } from "../widgets/dom.js";
import * as f from "../widgets/format.js";
import { drawCharts } from "../widgets/plot.js";
import { Table } from "../widgets/table.js";
import { showAbsence } from "./absence.js";
import { ratingName, sectorFigure } from "./sector-chart.js";

const TENORS = { 2: 2, 5: 0, 10: 0, 30: 3 }; // in years, each with its order of giving way
const CURVES = [
  c.text("Sector", "name", 110, "Click a row to see that curve and its bonds", { className: "name", tone: c.strong }),
  c.text("Rating", "place", 54, "As S&P spells it", { value: (row) => ratingName(row.rating), className: "whole" }),
  c.number("Issuers", "issuers", f.whole, 56, "The quoted issuers that have this sector and rating", { tone: c.muted }),
  ...Object.entries(TENORS).map(([years, spare]) =>
    c.number(`${years}y`, years, f.whole, 48, "The Z-spread of a plain senior bond, in bp", { spare }),
  ),
  c.number(
    "Within",
    "within",
    (factor) => `×${factor.toFixed(2)}`,
    54,
    "Four such issuers in five lie within this factor of the curve",
    {
      tone: c.muted,
      spare: 1,
    },
  ),
];
const BONDS = [
  c.STAR,
  b.LINKED_BOND,
  { ...b.ID, spare: 1 },
  { ...c.SECTOR, spare: 5 },
  c.RATING,
  { ...c.TIER, spare: 4 },
  ...b.MARK,
  c.number(
    "Sector price",
    "sector_price",
    f.price,
    84,
    "The clean price that its sector implies for its rating and terms",
  ),
  { ...b.SECTOR_EDGE, isLeading: true, when: null },
  c.number(
    "Z",
    "z_spread_bp",
    f.spread,
    60,
    "The Z-spread of its quote, continuously compounded like the sector's, in bp",
  ),
  c.number("Sector Z", "sector_spread_bp", f.spread, 66, "The Z-spread that its sector implies, in bp"),
  { ...b.PEER_EDGE, spare: 3 },
  { ...c.AGE, spare: 2 },
  c.FLAGS,
];

const curveRows = ({ years, curves }) =>
  curves.map((curve, place) => ({
    ...curve,
    ...Object.fromEntries(years.map((each, index) => [each, curve.spread_bp[index]])),
    name: curve.sector ?? "Whole market",
    place,
  }));

export class SectorsView {
  root = byId("sectors");
  title = "Sectors";
  filters = ["search", "sector", "rating", "currency", "maturity", "source", "held", "watchlist"];
  defaultSort = "sector_edge";
  exported = ["bonds.csv"];
  #parts = {};
  #pointedAt = null;

  constructor() {
    const isChosen = (row) => (row.sector ?? "") === param("sector") && ratingName(row.rating) === param("rating");
    this.curves = new Table(byId("sector-curves"), {
      columns: CURVES,
      keyOf: (row) => JSON.stringify([row.sector, row.rating]),
      rowClass: (row) => (isChosen(row) ? "chosen" : ""),
      onChoose: (row) => change({ sector: row.sector ?? "", rating: isChosen(row) ? "" : ratingName(row.rating) }),
    });
    this.table = new Table(byId("sector-bonds"), {
      columns: BONDS,
      keyOf: b.keyOfBond,
      empty: "No bond passes the filters",
      onChoose: (row) => go(bondUrl(row.issuer, row.id)),
      onCursor: (row) => this.#drawChart(row),
      onSort: (sort) => change({ sort }),
      onScroll: refresh,
    });
  }

  open() {
    showAbsence(this.root, null);
    this.#pointedAt = null;
    this.curves.reset();
    this.table.reset();
  }

  showing() {
    return { ...this.table.wantedWindow, is_held: this.table.isHeld };
  }

  take(_, parts) {
    const { source, fit, currencies, curves, window } = (this.#parts = parts);
    if (!source) return;
    const why = `No ${param("currency")} sector curves yet. A currency needs three issuers with quoted bonds.`;
    showAbsence(
      this.root,
      !fit && source,
      why,
      currencies.map((currency) => [currency, urlOf({ view: "sectors", currency })]),
    );
    if (!fit) return;
    this.exported = ["bonds.csv", { currency: fit.currency }];
    const isOwn = curves.some((curve) => curve.sector);
    show(byId("sector-name"), `${fit.currency} ${isOwn ? curves[0].sector : "whole market"}`);
    show(byId("sector-fit"), `${f.counted(fit.issuers, "issuer")} · ${f.dateTime(fit.as_of)}`);
    show(byId("sector-bonds-count"), f.whole(window.total));
    const sector = param("sector").toLowerCase();
    const listed = curveRows(fit).filter((row) => !isOwn || row.sector?.toLowerCase() === sector);
    this.curves.setRows(listed);
    this.table.setWindow(window);
    this.#drawChart(this.#pointedAt);
  }

  #drawChart(pointedAt) {
    const { fit, curves, points, today } = this.#parts;
    this.#pointedAt = pointedAt;
    drawCharts({
      "sector-chart": (width) => sectorFigure({ years: fit?.years, curves, points, today, width, pointedAt }),
    });
  }
}
