// The URL, which holds the view, its filters and its sort, so that a link shows what its sender saw.

const SHARED_FILTERS = ["search", "sector", "rating", "currency", "watchlist", "held"];
const MAX_LENGTH = 300; // of a filter, as the server has it
const lastOf = {};
const shared = {};
let notify = () => {};

export const param = (name) => (new URLSearchParams(location.search).get(name) ?? "").slice(0, MAX_LENGTH);

/** Values that are empty are left out, and a list is repeated. */
export function query(values) {
  const pairs = Object.entries(values).flatMap(([name, value]) =>
    Array.isArray(value) ? value.map((each) => [name, each]) : value ? [[name, value]] : [],
  );
  return pairs.length ? `?${new URLSearchParams(pairs)}` : "";
}

export const urlOf = (values) => `./${query(values)}`;
export const issuerUrl = (issuer, bond) => urlOf({ issuer, bond });
export const bondUrl = (issuer, bond, terms) => urlOf({ view: "bond", issuer, bond, ...terms });
export const indexUrl = (index) => urlOf({ view: "indices", index });

/** Notes the URL of the open tab. Those of its `filters` that mean the same elsewhere go along to the others. */
export function rememberTab(view, filters) {
  lastOf[view] = Object.fromEntries(new URLSearchParams(location.search));
  for (const name of SHARED_FILTERS) if (filters.includes(name)) shared[name] = param(name);
}

/** A tab as it was left. */
export function viewUrl(view, filters) {
  const kept = Object.entries(shared).filter(([name]) => filters.includes(name));
  return urlOf({ view: view === "market" ? "" : view, ...lastOf[view], ...Object.fromEntries(kept) });
}

export function go(url) {
  if (new URL(url, location.href).href === location.href) return;
  history.pushState(null, "", url);
  notify();
}

/** Changes some values in place, so that Back leaves the view instead of undoing each keystroke. */
export function change(values) {
  history.replaceState(null, "", urlOf({ ...Object.fromEntries(new URLSearchParams(location.search)), ...values }));
  notify();
}

export function followPlace(listener) {
  notify = listener;
  addEventListener("popstate", listener);
  document.addEventListener("click", (event) => {
    const link = event.target.closest("a[data-view]");
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    go(link.href);
  });
  listener();
}
