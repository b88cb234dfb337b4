// The filter bar. There is one, which moves into the view that is open.

import { byId, element, show } from "../widgets/dom.js";
import { FLAGS } from "../widgets/flags.js";
import { change, param } from "./place.js";
import { watchlist } from "./watchlist.js";

const MATURITIES = { "0-3": "Up to 3y", "3-7": "3 to 7y", "7-12": "7 to 12y", "12-25": "12 to 25y", "25-": "Over 25y" };
const FLAG_CHOICES = {
  none: "Unflagged",
  ...Object.fromEntries(Object.keys(FLAGS).map((flag) => [flag, flag.replace("_", " ")])),
};
const SOURCE_CHOICES = {
  unquoted: "Not quoted",
  quote: "At its quote",
  carried: "Carried",
  curve: "From peers",
  sector: "From sector",
  override: "By hand",
  model: "From model",
};
const FIXED_CHOICES = { maturity: MATURITIES, flag: FLAG_CHOICES, source: SOURCE_CHOICES };
const RATING = /^(IG|HY|NR|AAA|(AA?|B{1,3}|CCC)[+-]?|CC?|D)$/;
const RATING_NAMES = { IG: "Investment grade", HY: "High yield", NR: "Not rated" };
const TEXTS = ["search", "sector", "rating", "currency", "tier", "maturity", "flag", "source"];
const bar = byId("filters");
const controls = [...bar.querySelectorAll("[name]")];
let offered = [];
let choices = {};

/** A filter's value, or nothing where the URL has one that the server would refuse. */
function valueOf(name) {
  const value = offered.includes(name) ? param(name) : "";
  if (name === "flag" || name === "source") return Object.hasOwn(FIXED_CHOICES[name], value) ? value : "";
  if (name === "rating") return RATING.test(value) ? value : "";
  if (name !== "maturity") return value;
  const [, low, high] = /^(\d{1,3}(?:\.\d+)?)-(\d{1,3}(?:\.\d+)?)?$/.exec(value) ?? [];
  return Number(low) < Number(high ?? 1000) ? value : "";
}

/** The filters as the server takes them. An empty watchlist still has to say that it is one. */
export function selection() {
  const texts = TEXTS.map((name) => [name, valueOf(name)]);
  const watch = valueOf("watchlist") ? (watchlist().length ? watchlist() : [""]) : null;
  return { ...Object.fromEntries(texts), held: Boolean(valueOf("held")), watch };
}

export const isFiltered = () => offered.some(valueOf);

export function offerFilters(slot, names, hasOwnSearch) {
  offered = names;
  choices = {};
  slot?.append(bar);
  for (const control of controls)
    control.hidden = !names.includes(control.name) || (control.name === "search" && !hasOwnSearch);
}

function showOptions(select, value) {
  const fixed = FIXED_CHOICES[select.name];
  const named = (each) => [each, (select.name === "rating" && RATING_NAMES[each]) || each];
  const options = new Map(fixed ? Object.entries(fixed) : (choices[select.name] ?? []).map(named));
  if (value && !options.has(value)) options.set(value, value);
  // With one choice or none there is nothing to filter.
  select.hidden = !offered.includes(select.name) || (options.size < 2 && !value);
  const listed = JSON.stringify([...options]);
  if (select.dataset.listed === listed) return;
  select.dataset.listed = listed;
  select.replaceChildren(
    select.firstElementChild,
    ...[...options].map(([value, text]) => Object.assign(element("option", "", text), { value })),
  );
}

export function showFilters(newChoices = choices) {
  choices = newChoices;
  for (const control of controls) {
    const value = valueOf(control.name);
    if (control.matches("select")) showOptions(control, value);
    if (control.matches("button")) control.ariaPressed = String(Boolean(value));
    else if (control.value !== value) control.value = value;
    control.classList.toggle("on", Boolean(value));
  }
  show(byId("watched-count"), watchlist().length ? ` ${watchlist().length}` : "");
  byId("clear-filters").hidden = !isFiltered();
}

for (const control of controls) {
  if (control.matches("button"))
    control.addEventListener("click", () => change({ [control.name]: param(control.name) ? "" : "1" }));
  else control.addEventListener("input", () => change({ [control.name]: control.value }));
}
byId("clear-filters").addEventListener("click", () => change(Object.fromEntries(offered.map((name) => [name, ""]))));
