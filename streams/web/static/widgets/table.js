// A table that draws only the rows in sight, so that its cost does not grow with them.

import { bondUrl, go } from "../page/place.js";
import { toggleWatched } from "../page/watchlist.js";
import { drawCell, makeCell, makeHeader } from "./cells.js";
import { element, fill, setAttribute } from "./dom.js";

const ROW_PIXELS = 26; // as in tables.css
const STEP_ROWS = 6; // scrolling draws this many at a time, and most frames draw nothing
const SPARE_ROWS = 24; // asked for on each side of those in sight
const MAX_WINDOW_ROWS = 300; // as the server has it
const HOLD_MS = 2500;
const collator = new Intl.Collator("en", { numeric: true });
const tables = new WeakMap();

/**
 * The columns are described in cells.js. A sort is a column's key, with a minus for the largest
 * first. Given `onSort`, the table leaves the sorting to its owner. Given `onScroll`, it holds only a
 * window of its rows, and its owner fetches the `wantedWindow`.
 */
export class Table {
  #window = { first: 0, total: 0, rows: [] };
  #firstDrawn = 0;
  #shown = [];
  #needed = new Set();
  #widths = new Map(); // of the columns whose contents have needed more than their `width`
  #cursor = null; // {index, key}
  #returningTo = null; // a place to take once there are rows
  #touchedAt = -Infinity;

  static around(node) {
    return tables.get(node.closest(".scroller"));
  }

  constructor(
    scroller,
    { columns, keyOf, sort = "", empty = "", rowClass = () => "", onChoose, onCursor, onSort, onScroll },
  ) {
    Object.assign(this, { scroller, columns, keyOf, sort, empty, rowClass, onChoose, onCursor, onSort, onScroll });
    this.head = element("tr");
    this.body = element("tbody");
    this.table = element("table", onChoose ? "choosable" : "", element("thead", "", this.head), this.body);
    this.sheet = element("div", "", this.table);
    this.note = element("div");
    scroller.append(this.sheet, this.note);
    scroller.tabIndex = 0;
    tables.set(scroller, this);
    scroller.addEventListener("scroll", () => this.#wantedFirst !== this.#firstDrawn && this.#scrolled(), {
      passive: true,
    });
    scroller.addEventListener("pointermove", () => (this.#touchedAt = performance.now()), { passive: true });
    new ResizeObserver(() => this.#scrolled()).observe(scroller);
    this.body.addEventListener("click", (event) => this.#click(event));
  }

  /** For a table that is opened on something else. */
  reset() {
    this.#needed.clear();
    this.#widths.clear();
    this.#window = { first: 0, total: 0, rows: [] };
    delete this.note.dataset.empty;
    this.toTop();
    this.draw();
  }

  toTop() {
    this.#cursor = this.#returningTo = null;
    this.scroller.scrollTop = 0;
  }

  /** How far it is scrolled, and its cursor. */
  get place() {
    return this.#returningTo ?? { top: this.scroller.scrollTop, left: this.scroller.scrollLeft, cursor: this.#cursor };
  }

  set place(place) {
    this.#returningTo = place;
  }

  setRows(rows) {
    this.setWindow({ first: 0, total: rows.length, rows: this.onSort ? rows : this.sorted(rows) });
  }

  setWindow(window) {
    const place = window.total ? this.#returningTo : null;
    this.#window = window;
    if (place) this.#cursor = place.cursor;
    for (const column of this.columns) if (column.when && window.rows.some(column.when)) this.#needed.add(column);
    if (this.#cursor) {
      const moved = window.rows.findIndex((row) => this.keyOf(row) === this.#cursor.key);
      this.#placeCursor(moved < 0 ? this.#cursor.index : window.first + moved);
    }
    setAttribute(this.note, "data-empty", window.total ? "" : this.empty);
    this.draw();
    if (!place) return;
    this.#returningTo = null;
    this.scroller.scrollTo(place.left, place.top);
    this.draw();
  }

  get wantedWindow() {
    const first = Math.max(0, (Math.floor(this.place.top / ROW_PIXELS / SPARE_ROWS) - 1) * SPARE_ROWS);
    return { first, count: Math.min(MAX_WINDOW_ROWS, this.#rowsInSight + 3 * SPARE_ROWS) };
  }

  /** Rows keep their order while the reader aims at one. */
  get isHeld() {
    return performance.now() - this.#touchedAt < HOLD_MS;
  }

  /** Moves the cursor to a row of the window, and brings it to the middle. */
  point(key) {
    const index = this.#window.rows.findIndex((row) => this.keyOf(row) === key);
    if (index < 0) return false;
    this.#placeCursor(this.#window.first + index);
    this.scroller.scrollTop = (this.#cursor.index - (this.#rowsInSight >> 1)) * ROW_PIXELS;
    this.draw();
    return true;
  }

  press(key) {
    const at = this.#cursor?.index ?? Math.ceil(this.scroller.scrollTop / ROW_PIXELS) - 1;
    const page = Math.max(1, this.#rowsInSight - 2);
    const to = { ArrowDown: at + 1, ArrowUp: at - 1, PageDown: at + page, PageUp: at - page, Home: 0, End: Infinity }[
      key
    ];
    const row = this.#rowAt(this.#cursor ? at : at + 1);
    if (to !== undefined) this.#moveCursor(to);
    else if (key === "Enter" && row) this.onChoose?.(row);
    else if (key === "w" && this.#cursor && row?.issuer) toggleWatched(row);
    else if (key === "b" && this.#cursor && row?.description) go(bondUrl(row.issuer, row.id));
  }

  draw() {
    this.#fitColumns();
    const { total } = this.#window;
    this.#shown.forEach((column, index) => {
      const order = this.sort === column.key ? "ascending" : this.sort === `-${column.key}` ? "descending" : null;
      setAttribute(this.head.children[index], "aria-sort", order);
    });
    setAttribute(this.table, "aria-rowcount", total + 1);
    this.sheet.style.height = `${(total + 1) * ROW_PIXELS}px`;
    this.#turnLinesTo(this.#wantedFirst);
    this.sheet.style.paddingTop = `${this.#firstDrawn * ROW_PIXELS}px`;
    const make = () => element("tr", "", ...this.#shown.map(makeCell));
    fill(this.body, this.#rowsDrawn, make).forEach((line, index) => this.#drawRow(line, this.#firstDrawn + index));
    if (this.#learnWidths()) this.draw();
    else this.#endOnAColumn();
  }

  get #nameHeading() {
    return this.head.querySelector(".name");
  }

  get #rowsInSight() {
    return Math.ceil(this.scroller.clientHeight / ROW_PIXELS);
  }

  get #rowsDrawn() {
    return Math.min(this.#window.total, this.#rowsInSight + 2 * STEP_ROWS);
  }

  get #wantedFirst() {
    const steps = Math.floor(this.scroller.scrollTop / ROW_PIXELS / STEP_ROWS - 0.5);
    return Math.max(0, Math.min(steps * STEP_ROWS, this.#window.total - this.#rowsDrawn));
  }

  #rowAt(index) {
    return this.#window.rows[index - this.#window.first];
  }

  #scrolled() {
    this.draw();
    if (this.wantedWindow.first !== this.#window.first) this.onScroll?.();
  }

  sorted(rows) {
    const key = this.sort.replace(/^-/, "");
    const direction = key === this.sort ? 1 : -1;
    return rows.toSorted(({ [key]: a }, { [key]: b }) => {
      if (a == null || b == null) return (a == null) - (b == null);
      return direction * (typeof a === "string" ? collator.compare(a, b) : a - b);
    });
  }

  #sortBy({ key, format, isSmallestFirst }) {
    const [first, second] = format && !isSmallestFirst ? [`-${key}`, key] : [key, `-${key}`];
    this.sort = this.sort === first ? second : first;
    this.toTop();
    if (this.onSort) this.onSort(this.sort);
    else this.setRows(this.#window.rows);
  }

  /** Where there is no room, the spare columns give way. */
  #fitColumns() {
    const isSorted = (column) => column.key === this.sort.replace(/^-/, "");
    let shown = this.columns.filter((column) => !column.when || this.#needed.has(column) || isSorted(column));
    const widthOf = (column) => this.#widths.get(column) ?? column.width;
    const kept = new Set(shown.filter((column) => !column.spare || isSorted(column)));
    let room = this.scroller.clientWidth - [...kept].reduce((sum, column) => sum + widthOf(column), 0);
    for (const column of shown.filter((each) => !kept.has(each)).sort((a, b) => b.spare - a.spare)) {
      if (widthOf(column) > room) continue;
      kept.add(column);
      room -= widthOf(column);
    }
    // A table that has to scroll sideways anyway may as well have every column.
    const rank = (column) =>
      ["star", "name"].includes(column.className) ? 0 : column.isLeading ? 1 : column.spare ? 3 : 2;
    shown = room < 0 ? shown.sort((a, b) => rank(a) - rank(b)) : shown.filter((column) => kept.has(column));
    if (shown.length === this.#shown.length && shown.every((column, index) => column === this.#shown[index])) return;
    this.#shown = shown;
    this.head.replaceChildren(...shown.map((column) => makeHeader(column, () => this.#sortBy(column))));
    this.body.replaceChildren();
  }

  /** In a table that overflows, each column is as narrow as it can be. Returns whether one has grown. */
  #learnWidths() {
    this.#nameHeading?.style.removeProperty("--least");
    if (this.table.offsetWidth <= this.scroller.clientWidth) return false;
    const measured = this.#shown.map((column, index) => [column, this.head.children[index].offsetWidth]);
    const grown = measured.filter(([column, width]) => width > (this.#widths.get(column) ?? column.width));
    for (const [column, width] of grown) this.#widths.set(column, width);
    return grown.length > 0;
  }

  /** Half a figure would be misread, so the name takes up what would show of the column at the edge. */
  #endOnAColumn() {
    const { clientWidth } = this.scroller;
    let slack = clientWidth;
    for (const { offsetWidth } of this.head.children) {
      if (offsetWidth > slack) break;
      slack -= offsetWidth;
    }
    const hasMore = this.table.offsetWidth > clientWidth;
    if (hasMore) this.#nameHeading?.style.setProperty("--least", `${this.#nameHeading.offsetWidth + slack}px`);
    setAttribute(this.scroller, "data-more", hasMore ? "columns" : null);
  }

  /** Lines that have scrolled out go to the other end, so that the rest need no new text. */
  #turnLinesTo(first) {
    const lines = [...this.body.children];
    const shift = first - this.#firstDrawn;
    if (shift > 0) this.body.append(...lines.slice(0, shift));
    if (shift < 0) this.body.prepend(...lines.slice(shift));
    this.#firstDrawn = first;
  }

  #drawRow(line, index) {
    const row = this.#rowAt(index);
    setAttribute(line, "class", row ? this.rowClass(row).trim() : "awaited");
    setAttribute(line, "aria-selected", index === this.#cursor?.index ? "true" : null);
    if (row) this.#shown.forEach((column, place) => drawCell(line.children[place], column, row));
  }

  #placeCursor(wanted) {
    const index = Math.max(0, Math.min(wanted, this.#window.total - 1));
    const row = this.#rowAt(index);
    this.#cursor = this.#window.total ? { index, key: row && this.keyOf(row) } : null;
    return row;
  }

  #moveCursor(index) {
    const row = this.#placeCursor(index);
    if (!this.#cursor) return;
    this.#touchedAt = performance.now();
    const top = this.#cursor.index * ROW_PIXELS;
    const { scroller } = this;
    scroller.scrollTop = Math.min(top, Math.max(scroller.scrollTop, top + 2 * ROW_PIXELS - scroller.clientHeight));
    scroller.focus({ preventScroll: true });
    this.#scrolled();
    if (row) this.onCursor?.(row);
  }

  #click({ target }) {
    const index = this.#firstDrawn + target.closest("tr")?.sectionRowIndex;
    const row = this.#rowAt(index);
    if (!row || target.closest("a")) return;
    if (target.closest(".star")) return toggleWatched(row);
    this.#moveCursor(index);
    // Dragging over an id to copy it is no choice of its row.
    if (getSelection().isCollapsed) this.onChoose?.(row);
  }
}
