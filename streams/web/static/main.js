// Chooses the view from the URL, and connects it to the feed.

import { setClock } from "./clock.js";
import { connect } from "./connection.js";
import { byId, issuerUrl, show } from "./dom.js";
import { IssuerView } from "./issuer-view.js";
import { MarketView } from "./market-view.js";
import { showStatus } from "./status.js";

const search = byId("search");
const market = new MarketView((name) => go(issuerUrl(name)));
const issuer = new IssuerView();
let view = market;
let link = { feed: "connecting" };

function draw() {
  view.draw();
  showStatus(link, view.newestQuote);
  const title = `${view.title} · Hazardline`;
  if (document.title !== title) document.title = title;
}

function route() {
  const name = new URLSearchParams(location.search).get("issuer");
  view = name ? issuer : market;
  market.root.hidden = view !== market;
  issuer.root.hidden = view !== issuer;
  if (name) issuer.open(name);
  show(byId("crumb"), name ?? "");
  byId("export").href = `api/export.csv${name ? issuerUrl(name) : ""}`;
  draw();
}

function go(url) {
  if (new URL(url, location.href).href === location.href) return;
  history.pushState(null, "", url);
  route();
}

document.addEventListener("click", (event) => {
  const target = event.target.closest("a[data-view]");
  if (!target || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  go(target.href);
});
document.addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target === search) return;
  event.preventDefault();
  search.focus();
  search.select();
});
search.addEventListener("input", () => {
  if (view !== market) go("./");
  market.search(search.value);
});
search.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && market.bestMatch) go(issuerUrl(market.bestMatch));
});
addEventListener("popstate", route);

route();
connect({
  showing: () => view.showing(),
  onFrame(frame) {
    link = { feed: frame.feed, problem: frame.problem };
    setClock(frame);
    view.take(frame);
    draw();
  },
  onLost() {
    link = { feed: "disconnected" };
    draw();
  },
});
