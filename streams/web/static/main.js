// Chooses the view from the URL, and connects it to the feed.
//
// A view has a `root` element, perhaps a main `table`, its `filters`, a `defaultSort` and a `title`. `open`
// empties it, `showing` adds to the request, and `exported` names its CSV. `take` draws it, from the
// parts that have changed and from all of them.

import { setClock } from "./page/clock.js";
import { connect, refresh } from "./page/connection.js";
import { followExport } from "./page/export.js";
import { offerFilters, selection, showFilters } from "./page/filters.js";
import { find } from "./page/finder.js";
import { followKeys } from "./page/keys.js";
import { change, followPlace, param, query, rememberTab, viewUrl } from "./page/place.js";
import { showStatus } from "./page/status.js";
import { followWatchlist, showGone } from "./page/watchlist.js";
import { BondView } from "./views/bond.js";
import { BondsView } from "./views/bonds.js";
import { BooksView } from "./views/books.js";
import { IndicesView } from "./views/indices.js";
import { IssuerView } from "./views/issuer.js";
import { MarketView } from "./views/market.js";
import { SectorsView } from "./views/sectors.js";
import { byId, setAttribute, show } from "./widgets/dom.js";
import { clearCharts } from "./widgets/plot.js";

const PLACES_KEPT = 50;
const search = byId("search");
const views = {
  market: new MarketView(),
  bonds: new BondsView(),
  sectors: new SectorsView(),
  issuer: new IssuerView(),
  bond: new BondView(),
  indices: new IndicesView(),
  books: new BooksView(),
};
const places = new Map(); // where the reader was, in each view with its filters
let name = null;
let view = null;
let opened = null;
let filtered = null;
let visit = 0;
let parts = {};
let drawnFor = null; // the question that the parts answer
let waiting = []; // keys that were pressed before the answer came
let pageTop = 0; // to scroll the view to, once it has its contents
let status = { feed: "connecting" };

/** In these two the search box also filters the table. */
const isSearched = () => name === "market" || name === "bonds";

/** The sort in the URL, if it names a column. */
function sort() {
  const key = param("sort").replace(/^-/, "");
  return view.defaultSort != null && view.table.columns.some((column) => column.key === key)
    ? param("sort")
    : (view.defaultSort ?? "");
}

const chosen = () => ({ ...selection(), issuer: param("issuer"), sort: sort() });

const question = (asked = { visit, selection: chosen() }) => JSON.stringify([asked.visit, asked.selection]);

function whenCurrent(act) {
  if (drawnFor === question()) act();
  else waiting.push(act);
}

function draw(changed = {}) {
  view.take(changed, parts);
  showGone(parts.gone ?? []);
  const [path, more] = view.exported;
  setAttribute(byId("export"), "href", `api/${path}${query({ ...chosen(), ...more })}`);
  showStatus(status, view.newestQuote);
  const title = `${view.title} · Hazardline`;
  if (document.title !== title) document.title = title;
}

function leave() {
  places.delete(filtered);
  places.set(filtered, { table: view.table?.place, top: view.root.scrollTop });
  if (places.size > PLACES_KEPT) places.delete(places.keys().next().value);
}

function open() {
  if (view) leave();
  view = views[name];
  visit += 1;
  parts = {};
  for (const each of Object.values(views)) each.root.hidden = each !== view;
  offerFilters(view.root.querySelector(".filter-slot"), view.filters, !isSearched());
  show(byId("crumb"), param("issuer"));
  clearCharts();
  view.open();
}

function route() {
  const tab = ["bonds", "sectors", "indices", "books"].includes(param("view")) ? param("view") : "market";
  name = !param("issuer") ? tab : param("view") === "bond" ? "bond" : "issuer";
  const place = [name, param("issuer"), name === "bond" && param("bond")].join();
  const isNew = place !== opened;
  opened = place;
  if (isNew) open();
  const text = isSearched() ? param("search") : isNew ? "" : search.value;
  if (search.value !== text) search.value = text;

  const filters = JSON.stringify({ name, ...chosen(), watch: param("watchlist") });
  if (filters !== filtered) {
    view.table?.toTop();
    waiting = [];
  }
  if (isNew) {
    if (view.table) view.table.place = places.get(filters)?.table ?? null;
    pageTop = places.get(filters)?.top ?? 0;
  }
  filtered = filters;
  if (view.defaultSort != null) view.table.sort = sort();
  if (name === tab) rememberTab(name, view.filters);
  for (const link of byId("tabs").children) {
    setAttribute(link, "href", viewUrl(link.dataset.view, views[link.dataset.view].filters));
    setAttribute(link, "aria-current", link.dataset.view === name ? "page" : null);
  }
  showFilters();
  draw();
  refresh();
}

search.addEventListener("input", () => {
  if (isSearched()) change({ search: search.value });
  if (name !== "bonds") find(search.value);
});
followKeys(() => view.tableInSight ?? view.table, whenCurrent);
followExport();
followWatchlist(route);
followPlace(route);
connect({
  showing: () => ({ view: name, visit, selection: chosen(), ...view.showing() }),
  onFrame(frame, asked) {
    status = frame.status;
    setClock(frame);
    const changed = frame.visit === visit ? frame.parts : {};
    Object.assign(parts, changed);
    if (changed.choices) showFilters(changed.choices);
    draw(changed);
    drawnFor = question(asked);
    if (drawnFor !== question()) return;
    if (pageTop) view.root.scrollTop = pageTop;
    pageTop = 0;
    while (waiting.length) waiting.shift()();
  },
  onLost() {
    status = { feed: "disconnected" };
    waiting = [];
    draw();
  },
});
