// Books: one book's risk by tenor, sector and issuer, down to each issuer's page.

import { age, isOld, toTime } from "../page/clock.js";
import { refresh } from "../page/connection.js";
import { change, go, issuerUrl, param, urlOf } from "../page/place.js";
import * as c from "../widgets/columns.js";
import { byId, show, showFigures } from "../widgets/dom.js";
import * as f from "../widgets/format.js";
import { axis, colour, drawCharts, plain } from "../widgets/plot.js";
import { Table } from "../widgets/table.js";
import { showAbsence, showProblems } from "./absence.js";

const NO_SECTOR = "No sector"; // as the server has it
const BAR_PIXELS = 50; // that a tenor and its figure need, side by side with the next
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
  c.number("PV", "pv", format, width, PV_HINT, { spare: 7 }),
  c.number("IR01", "ir01", f.whole, 60, c.HINTS.ir01, { spare: 6 }),
];
const BOOKS = [
  c.text("Book", "book", 70, "The book's name. Positions that name none are in default", {
    className: "name",
    tone: c.strong,
  }),
  { ...c.CURRENCY, hint: "A book has a row for each currency, since they are never added" },
  c.number("CS01", "cs01", f.whole, 66, c.HINTS.cs01),
  c.number("PV", "pv", f.compact, 62, PV_HINT),
  c.number("IR01", "ir01", f.whole, 60, c.HINTS.ir01, { spare: 2 }),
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
      hint: c.HINTS.worstJtd,
      value: f.compact(worst.worst_jtd),
      note: worst.worst_jtd_issuer ?? "no default loses",
      tone: f.lossTone(worst.worst_jtd),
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

/** Where the tenors have no room side by side, the bars lie on their sides. */
function ladderFigure({ tenors, cs01_by_tenor: cs01s }, width) {
  const isUpright = width / tenors.length >= BAR_PIXELS;
  const names = tenors.map((tenor) => plain(tenor).replace(":", isUpright ? "<br>" : " "));
  const trace = {
    type: "bar",
    ...(isUpright ? { x: names, y: cs01s } : { x: cs01s, y: names, orientation: "h" }),
    text: cs01s.map(f.compact),
    textposition: "outside",
    constraintext: "none",
    cliponaxis: false,
    hoverinfo: isUpright ? "x+text" : "y+text",
    marker: { color: cs01s.map((cs01) => `${colour(cs01 < 0 ? "bad" : "good")}bb`) },
  };
  const byTenor = axis({ type: "category", dtick: 1, tickangle: 0, showgrid: false });
  const [low, high] = [Math.min(0, ...cs01s), Math.max(0, ...cs01s)];
  const room = (isUpright ? 0.14 : 0.25) * (high - low || 1); // for the figure at a bar's end
  const range = [low < 0 ? low - room : 0, high + room];
  const axes = isUpright
    ? { xaxis: byTenor, yaxis: axis({ range }) }
    : { xaxis: axis({ range, nticks: 5 }), yaxis: { ...byTenor, autorange: "reversed" } };
  return { traces: [trace], layout: { ...axes, showlegend: false }, empty: "No spread risk" };
}

export class BooksView {
  root = byId("books");
  title = "Books";
  filters = ["search", "sector", "rating", "watchlist"];
  defaultSort = "";
  exported = ["books.csv"];
  #parts = {};
  #first = ""; // where the URL names no book, the one that was shown, so that no other takes its place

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
      rowClass: (row) => (row.sector === param("sector") ? "chosen" : ""),
      onChoose: ({ sector }) => change({ sector: sector === param("sector") ? "" : sector }),
    });
    this.table = new Table(byId("book-issuers"), {
      columns: [
        c.STAR,
        c.ISSUER,
        { ...unsorted(c.NAME), spare: 2 },
        { ...c.SECTOR, spare: 1 },
        { ...unsorted(c.RATING), spare: 3 },
        { ...unsorted(c.STATUS), when: (row) => row.status && row.status !== "ok" },
        ...riskColumns(f.whole, 88, () => this.#parts.window.largest),
        { ...unsorted(c.FIVE_YEAR), spare: 5 },
        { ...unsorted(c.CHANGE), spare: 4 },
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
    this.#first = "";
    for (const table of [this.books, this.sectors, this.table]) table.reset();
  }

  showing() {
    return { chosen: param("book") || this.#first, ...this.table.wantedWindow };
  }

  take(_, parts) {
    const { source, books, book, worst, window } = parts;
    if (!source) return;
    const wanted = param("book") || this.#first;
    const why = wanted
      ? `There is no book ${wanted}. A book is gone once it holds nothing.`
      : "No books yet. Give an instrument a notional, and name its book.";
    const others = books.map((each) => [`${each.book} ${each.currency}`, urlOf({ view: "books", book: each.key })]);
    showAbsence(this.root, !book && source, why, others);
    this.exported = ["books.csv", { book: wanted }];
    if (!book) return;
    this.#first ||= book.key;
    this.#parts = { ...parts }; // the tables may still draw these rows once the book has gone
    this.exported = ["books.csv", { book: book.book, currency: book.currency }];
    show(byId("book-name"), book.book);
    show(
      byId("book-terms"),
      [book.currency, book.valuation_date && `valued ${book.valuation_date}`].filter(Boolean).join(" · "),
    );
    showFigures(byId("book-figures"), figures(book, worst));
    showProblems("book-problems", book.problems, parts.defaulted, "Such positions are valued at their recovery.");
    show(
      byId("book-issuers-count"),
      `${f.share(window.total, book.issuers)}${window.total < book.issuers ? ` · CS01 ${f.whole(window.cs01)}` : ""}`,
    );
    this.books.setRows(books);
    const sectors = book.sectors.map((row) => ({ ...row, sector: row.sector ?? NO_SECTOR }));
    this.sectors.setRows(sectors.sort((a, b) => Math.abs(b.cs01) - Math.abs(a.cs01)));
    this.table.setWindow(window);
    drawCharts({ "ladder-chart": (width) => ladderFigure(book, width) });
  }
}
