// Books: one book's risk by tenor, sector and issuer, down to each issuer's page.

import { age, isOld, toTime } from "../page/clock.js";
import { refresh } from "../page/connection.js";
import { change, go, issuerUrl, param } from "../page/place.js";
import * as c from "../widgets/columns.js";
import { byId, show, showFigures, showLines } from "../widgets/dom.js";
import * as f from "../widgets/format.js";
import { axis, colour, drawCharts, plain } from "../widgets/plot.js";
import { Table } from "../widgets/table.js";
import { showAbsence } from "./absence.js";

const NO_SECTOR = "No sector"; // as the server has it
const PV_HINT = "The value of the positions at their marks. An index counts through its constituents";
const signTone = (value) => (value < 0 ? "bad" : value > 0 ? "good" : "muted");
const unsorted = (column) => ({ ...column, key: null, value: (row) => row[column.key] });

/** `largest()` is the CS01 that fills its bar. */
const riskColumns = (format, width, largest) => [
  c.number("CS01", "cs01", f.whole, 88, c.HINTS.cs01, {
    className: "bar",
    bar: (cs01) => cs01 / (largest() || 1),
    tone: (cs01) => `strong ${signTone(cs01)}`,
  }),
  c.number("JTD", "jtd", format, width, c.HINTS.jtd),
  c.number("PV", "pv", format, width, PV_HINT),
  c.number("IR01", "ir01", f.whole, 60, c.HINTS.ir01),
];
const BOOKS = [
  c.text("Book", "book", 100, "The book's name. Positions that name none are in default", {
    className: "name",
    tone: c.strong,
  }),
  { ...c.CURRENCY, hint: "A book has a row for each currency, since they are never added" },
  c.number("CS01", "cs01", f.whole, 66, c.HINTS.cs01),
  c.number("PV", "pv", f.compact, 62, PV_HINT),
  c.number("IR01", "ir01", f.whole, 60, c.HINTS.ir01),
  { ...c.STATUS, spare: 1 },
];

function figures(book, worst) {
  const valued = toTime(book.as_of);
  return [
    { label: "PV", hint: PV_HINT, value: f.compact(book.pv), note: book.currency },
    { label: "CS01", hint: c.HINTS.cs01, value: f.whole(book.cs01) },
    { label: "IR01", hint: c.HINTS.ir01, value: f.whole(book.ir01) },
    {
      label: "Worst JTD",
      hint: "Jump to default: the largest loss if one issuer defaults now",
      value: f.compact(worst?.jtd),
      note: worst?.issuer,
      tone: f.lossTone(worst?.jtd),
    },
    {
      label: "Unpriced",
      hint: "Positions that have no value, and are missing from these figures",
      value: f.whole(book.unpriced.length),
      tone: book.unpriced.length ? "warn" : "",
    },
    {
      label: "Status",
      hint: "degraded where a position is unpriced, or rests on a doubtful input",
      value: book.status,
      tone: f.STATUS_TONES[book.status],
    },
    {
      label: "Newest input",
      hint: "The time since the newest quote behind it",
      value: f.duration(age(valued)),
      note: "ago",
      tone: isOld(valued) ? "warn" : "",
    },
  ];
}

function ladderFigure({ tenors, cs01_by_tenor: cs01s }) {
  const trace = {
    type: "bar",
    x: tenors.map((tenor) => plain(tenor).replace(":", "<br>")),
    y: cs01s,
    text: cs01s.map(f.compact),
    textposition: "outside",
    cliponaxis: false,
    hoverinfo: "x+text",
    marker: { color: cs01s.map((cs01) => `${colour(cs01 < 0 ? "bad" : "good")}bb`) },
  };
  return {
    traces: [trace],
    layout: { xaxis: axis({ type: "category", dtick: 1, tickangle: 0, showgrid: false }), yaxis: axis(), showlegend: false },
    empty: "No spread risk",
  };
}

export class BooksView {
  root = byId("books");
  title = "Books";
  filters = ["search", "sector", "watchlist"];
  defaultSort = "-cs01";
  exported = ["books.csv"];
  #parts = {};

  constructor() {
    const choose = ({ key }) => change({ book: key });
    this.books = new Table(byId("book-list"), {
      columns: BOOKS,
      keyOf: (row) => row.key,
      rowClass: (row) => (row.key === this.#parts.book?.key ? "chosen" : ""),
      onChoose: choose,
      onCursor: choose,
    });
    const largestSector = () => Math.max(...this.#parts.book.sectors.map(({ cs01 }) => Math.abs(cs01)));
    this.sectors = new Table(byId("book-sectors"), {
      columns: [
        c.text("Sector", "sector", 120, "Click a sector to list its issuers", { className: "name" }),
        ...riskColumns(f.compact, 62, largestSector),
      ],
      keyOf: (row) => row.sector,
      sort: "-cs01",
      rowClass: (row) => (row.sector === param("sector") ? "chosen" : ""),
      onChoose: ({ sector }) => change({ sector: sector === param("sector") ? "" : sector }),
    });
    this.table = new Table(byId("book-issuers"), {
      columns: [
        c.STAR,
        c.ISSUER,
        { ...unsorted(c.NAME), spare: 2 },
        { ...c.SECTOR, spare: 1 },
        ...riskColumns(f.whole, 88, () => this.#parts.window.largest),
        unsorted(c.FIVE_YEAR),
        unsorted(c.CHANGE),
      ],
      keyOf: (row) => row.issuer,
      empty: "No issuer of this book passes the filters",
      onChoose: (row) => go(issuerUrl(row.issuer)),
      onSort: (sort) => change({ sort }),
      onScroll: refresh,
    });
  }

  open() {
    showAbsence(this.root, null);
    for (const table of [this.books, this.sectors, this.table]) table.reset();
  }

  showing() {
    return { chosen: param("book"), ...this.table.wantedWindow };
  }

  take(_, parts) {
    const { source, books, book, worst, window } = parts;
    if (!source) return;
    showAbsence(this.root, !book && source, "No books yet. Give an instrument a notional, and name its book.");
    if (!book) return;
    this.#parts = parts;
    this.exported = ["books.csv", { book: book.book, currency: book.currency }];
    show(byId("book-name"), book.book);
    show(
      byId("book-terms"),
      [book.currency, book.valuation_date && `valued ${book.valuation_date}`].filter(Boolean).join(" · "),
    );
    showFigures(byId("book-figures"), figures(book, worst));
    showLines(byId("book-problems"), book.problems);
    show(
      byId("book-issuers-count"),
      `${f.share(window.total, book.issuers)}${window.total < book.issuers ? ` · CS01 ${f.whole(window.cs01)}` : ""}`,
    );
    this.books.setRows(books);
    this.sectors.setRows(book.sectors.map((row) => ({ ...row, sector: row.sector ?? NO_SECTOR })));
    this.table.setWindow(window);
    drawCharts({ "ladder-chart": () => ladderFigure(book) });
  }
}
