// A sortable table that draws only the rows in sight, so that its cost does not grow with them.

import { element, fill, show, viewLink } from "./dom.js";

const ROW_PIXELS = 26; // as in panels.css
const STEP_ROWS = 6; // scrolling draws this many at a time, and most frames draw nothing
export const collator = new Intl.Collator("en", { numeric: true });

/**
 * A column has a `title`, a `width`, and a `key` or `value(row)` to sort by. With a `format` it is
 * a number, and otherwise text. It may have a `hint`, `tone(value, row)`, `colour(row)`, `href(row)`.
 */
export class Table {
  #rows = [];
  #first = 0;

  constructor(scroller, { columns, sortBy, descending = false, empty = "", rowClass = () => "", onChoose }) {
    Object.assign(this, { scroller, descending, empty, rowClass });
    this.columns = columns.map((column) => ({ value: (row) => row[column.key], ...column }));
    this.sorted = this.columns.find((column) => column.title === sortBy);
    this.headers = this.columns.map((column) => this.#header(column));
    this.body = element("tbody");
    this.table = element("table", onChoose ? "choosable" : "", element("thead", "", element("tr", "", ...this.headers)), this.body);
    this.sheet = element("div", "", this.table);
    this.note = element("div");
    scroller.append(this.sheet, this.note);
    scroller.addEventListener("scroll", () => this.#wanted !== this.#first && this.draw(), { passive: true });
    new ResizeObserver(() => this.draw()).observe(scroller);
    this.body.addEventListener("click", (event) => {
      const line = event.target.closest("tr");
      if (line && !event.target.closest("a")) onChoose?.(this.#rows[this.#first + line.sectionRowIndex]);
    });
  }

  setRows(rows) {
    const { value } = this.sorted ?? { value: () => 0 };
    const direction = this.descending ? -1 : 1;
    this.#rows = rows
      .map((row) => [value(row), row])
      .sort(([a], [b]) => {
        if (a == null || b == null) return (a == null) - (b == null);
        return direction * (typeof a === "string" ? collator.compare(a, b) : a - b);
      })
      .map(([, row]) => row);
    this.headers.forEach((header, index) => {
      header.ariaSort = this.columns[index] !== this.sorted ? null : this.descending ? "descending" : "ascending";
    });
    this.table.ariaRowCount = rows.length + 1;
    this.sheet.style.height = `${(rows.length + 1) * ROW_PIXELS}px`;
    if (rows.length) delete this.note.dataset.empty;
    else this.note.dataset.empty = this.empty;
    this.draw();
  }

  get topRow() {
    return this.#rows[0];
  }

  get #count() {
    return Math.min(this.#rows.length, Math.ceil(this.scroller.clientHeight / ROW_PIXELS) + 3 * STEP_ROWS);
  }

  get #wanted() {
    const steps = Math.floor(this.scroller.scrollTop / ROW_PIXELS / STEP_ROWS) - 1;
    return Math.max(0, Math.min(steps * STEP_ROWS, this.#rows.length - this.#count));
  }

  draw() {
    const count = this.#count;
    this.#scrollTo(this.#wanted);
    this.sheet.style.paddingTop = `${this.#first * ROW_PIXELS}px`;
    const make = () => element("tr", "", ...this.columns.map(({ href }) => element("td", "", href ? viewLink() : "")));
    fill(this.body, count, make).forEach((line, index) => this.#drawRow(line, this.#rows[this.#first + index]));
  }

  /** Lines that have scrolled out go to the other end, so that the rest need no new text. */
  #scrollTo(first) {
    const lines = [...this.body.children];
    const shift = first - this.#first;
    if (shift > 0) this.body.append(...lines.slice(0, shift));
    if (shift < 0) this.body.prepend(...lines.slice(shift));
    this.#first = first;
  }

  #drawRow(line, row) {
    const rowClass = this.rowClass(row);
    if (line.className !== rowClass) line.className = rowClass;
    this.columns.forEach(({ value, format, tone, colour, href }, index) => {
      const cell = line.children[index];
      const shown = value(row);
      const text = format ? format(shown) : (shown ?? "");
      const className = `${format ? "" : "text"} ${tone?.(shown, row) ?? ""}`;
      if (href) {
        show(cell.firstChild, text);
        if (cell.firstChild.getAttribute("href") !== href(row)) cell.firstChild.href = href(row);
      }
      show(cell, text, className);
      if (!format && cell.title !== text) cell.title = text;
      if (colour) cell.style.color = colour(row) ?? "";
    });
  }

  #header(column) {
    const header = element("th", column.format ? "" : "text", element("button", "", column.title));
    header.style.width = header.style.minWidth = `${column.width}px`;
    header.title = column.hint ?? "";
    header.addEventListener("click", () => {
      this.descending = this.sorted === column ? !this.descending : Boolean(column.format);
      this.sorted = column;
      this.scroller.scrollTop = 0;
      this.setRows(this.#rows);
    });
    return header;
  }
}
