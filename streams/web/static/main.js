// Chooses the view from the URL, and connects it to the feed.
//
// A view has a `root` element, a main `table`, its `filters`, a `defaultSort` and a `title`. `open`
// empties it, `showing` adds to the request, and `exported` names its CSV. `take` draws it, from the
// parts that have changed and from all of them.

import { setClock } from "./page/clock.js";
import { connect, refresh } from "./page/connection.js";
import { offerFilters, selection, showFilters } from "./page/filters.js";
import { find } from "./page/finder.js";
import { followKeys } from "./page/keys.js";
import { change, followPlace, param, query, viewUrl } from "./page/place.js";
import { showStatus } from "./page/status.js";
import { followWatchlist } from "./page/watchlist.js";
import { BondsView } from "./views/bonds.js";
import { BooksView } from "./views/books.js";
import { IndicesView } from "./views/indices.js";
import { IssuerView } from "./views/issuer.js";
import { MarketView } from "./views/market.js";
import { byId, setAttribute, show } from "./widgets/dom.js";
import { clearCharts } from "./widgets/plot.js";

const search = byId("search");
const views = {
  market: new MarketView(),
  bonds: new BondsView(),
  issuer: new IssuerView(),
  indices: new IndicesView(),
  books: new BooksView(),
};
let name = null;
let view = null;
let opened = null;
let filtered = null;
let visit = 0;
let parts = {};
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

function draw(changed = {}) {
  view.take(changed, parts);
  const [path, more] = view.exported;
  setAttribute(byId("export"), "href", `api/${path}${query({ ...chosen(), ...more })}`);
  showStatus(status, view.newestQuote);
  const title = `${view.title} · Hazardline`;
  if (document.title !== title) document.title = title;
}

function open() {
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
  name = param("issuer") ? "issuer" : ["bonds", "indices", "books"].includes(param("view")) ? param("view") : "market";
  const place = [name, param("issuer")].join();
  const isNew = place !== opened;
  opened = place;
  if (isNew) open();
  const text = isSearched() ? param("search") : isNew ? "" : search.value;
  if (search.value !== text) search.value = text;

  const filters = JSON.stringify({ ...chosen(), watch: param("watchlist") });
  if (filters !== filtered) view.table.toTop();
  filtered = filters;
  if (view.defaultSort != null) view.table.sort = sort();
  for (const tab of byId("tabs").children) {
    setAttribute(tab, "href", viewUrl(tab.dataset.view));
    setAttribute(tab, "aria-current", tab.dataset.view === name ? "page" : null);
  }
  showFilters();
  draw();
  refresh();
}

search.addEventListener("input", () => {
  if (isSearched()) change({ search: search.value });
  if (name !== "bonds") find(search.value);
});
followKeys(() => view.tableInSight ?? view.table);
followWatchlist(route);
followPlace(route);
connect({
  showing: () => ({ view: name, visit, selection: chosen(), ...view.showing() }),
  onFrame(frame) {
    status = frame.status;
    setClock(frame);
    const changed = frame.visit === visit ? frame.parts : {};
    Object.assign(parts, changed);
    if (changed.choices) showFilters(changed.choices);
    draw(changed);
  },
  onLost() {
    status = { feed: "disconnected" };
    draw();
  },
});
