// A table's cells, drawn from the description of their column.
//
//   title, hint, width  The heading, what it means, and its least width.
//   key                 The row's field, which is also the name of its sort.
//   value(row)          What is shown, where that is not the field itself.
//   format(value)       Makes it a column of numbers. Without one it is text.
//   tone(value, row)    Classes.
//   caveat(row)         A class that marks the figure, and its explanation (flags.js).
//   detail(row)         What the cell says on hover.
//   bar(value)          The length of a bar behind the figure, from -1 to 1.
//   colour(row), href(row)
//   when(row)           The column appears once a row needs it.
//   spare               Where there is no room, columns give way in this order.
//   isLeading           Where the table has to scroll sideways, it comes straight after the name.

import { element, setAttribute, show, viewLink } from "./dom.js";

const kindOf = (column) => [column.format ? "" : "text", column.className].filter(Boolean).join(" ");

export function makeHeader(column, sort) {
  const header = element("th", kindOf(column), column.key ? element("button", "", column.title) : column.title);
  header.style.width = header.style.minWidth = `var(--least, ${column.width}px)`;
  header.title = column.hint;
  if (column.key) header.addEventListener("click", sort);
  return header;
}

export const makeCell = ({ href }) => element("td", "", href ? Object.assign(viewLink(), { tabIndex: -1 }) : "");

export function drawCell(cell, column, row) {
  const { format, tone, caveat, detail, bar, colour, href } = column;
  const value = column.value ? column.value(row) : row[column.key];
  const text = format ? format(value) : (value ?? "");
  const [sign, why] = (value != null && caveat?.(row)) || [];
  if (href) {
    show(cell.firstChild, text);
    setAttribute(cell.firstChild, "href", href(row));
  }
  show(cell, text, [kindOf(column), tone?.(value, row), sign].filter(Boolean).join(" "));
  setAttribute(cell, "title", [detail?.(row), why].filter(Boolean).join("\n") || (format ? "" : text));
  if (colour) setAttribute(cell, "style", colour(row) && `color: var(--${colour(row)})`);
  if (bar) setAttribute(cell, "style", `--bar: ${Math.min(1, Math.abs(bar(value ?? 0))).toFixed(2)}`);
}
