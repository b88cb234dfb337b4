// Relative value: every bond of every issuer, against its peers, its sector and CDS.

import { refresh } from "../page/connection.js";
import { isFiltered } from "../page/filters.js";
import { change, go, issuerUrl } from "../page/place.js";
import * as b from "../widgets/bond-columns.js";
import * as c from "../widgets/columns.js";
import { byId, show, showFigures } from "../widgets/dom.js";
import * as f from "../widgets/format.js";
import { Table } from "../widgets/table.js";

const COLUMNS = [
  c.STAR,
  b.LINKED_BOND,
  { ...b.ID, spare: 9.2 },
  { ...b.DUE, spare: 2 },
  { ...c.SECTOR, spare: 1 },
  c.RATING,
  c.CURRENCY,
  c.TIER,
  ...b.QUOTE,
  ...b.MARK,
  ...b.MARK_MARKET,
  b.CHANGE,
  ...b.CHANGE_PARTS,
  b.PEER_EDGE,
  b.SCORE,
  b.SECTOR_EDGE,
  b.BASIS,
  b.BASIS_RANK,
  ...b.SCREEN,
  b.NOTIONAL,
  { ...c.AGE, spare: 8 },
  c.FLAGS,
];

const figures = (all) => [
  {
    label: "Bonds",
    hint: "The bonds that the filters leave",
    value: f.whole(all.bonds),
    note: `${f.whole(all.quoted)} quoted`,
  },
  {
    label: "Cheap to peers",
    hint: "Bonds with a score of −2 or less, and no flag that spoils it",
    value: f.whole(all.cheap),
    tone: all.cheap ? "cool" : "",
  },
  {
    label: "Rich to peers",
    hint: "Bonds with a score of +2 or more, and no flag that spoils it",
    value: f.whole(all.rich),
    tone: all.rich ? "warm" : "",
  },
  { label: "Median Z-spread", hint: "Of the quoted bonds", value: f.spread(all.median_z_spread_bp), note: "bp" },
  {
    label: "Median basis",
    hint: "Of the unflagged bonds. Negative is cheap to CDS",
    value: f.change(all.median_basis_bp),
    note: "bp",
  },
  {
    label: "Median mark error",
    hint: "Four true mids in five lie within a mark's error",
    value: f.plusOrMinus(all.median_mark_error),
    note: "points",
  },
  {
    label: "Suspect quotes",
    hint: c.HINTS.suspect,
    value: f.whole(all.suspect),
    tone: all.suspect ? "bad" : "",
  },
];

export class BondsView {
  root = byId("relative-value");
  title = "Relative value";
  filters = ["search", "sector", "rating", "currency", "tier", "maturity", "flag", "source", "held", "watchlist"];
  defaultSort = "peer_score";
  exported = ["bonds.csv"];
  #alerting = new Set();

  constructor() {
    this.table = new Table(byId("all-bonds"), {
      columns: COLUMNS,
      keyOf: b.keyOfBond,
      rowClass: (row) => (this.#alerting.has(b.keyOfBond(row)) ? "alerting" : ""),
      onChoose: (row) => go(issuerUrl(row.issuer, row.id)),
      onSort: (sort) => change({ sort }),
      onScroll: refresh,
    });
  }

  open() {
    this.table.reset();
  }

  showing() {
    return { ...this.table.wantedWindow, is_held: this.table.isHeld };
  }

  take(changed, parts) {
    if (changed.alerting) this.#alerting = new Set(changed.alerting.map(b.keyOfBond));
    if (!parts.window) return;
    this.table.empty = isFiltered() ? "No bond passes the filters" : "No bonds yet";
    this.table.setWindow(parts.window);
    showFigures(byId("bond-figures"), figures(parts.figures));
    show(byId("all-bonds-count"), f.share(parts.figures.bonds, parts.figures.of));
  }
}
