// The starred issuers and bonds. They stay in this browser.

import { byId, element, fill, show } from "../widgets/dom.js";

const KEY = "hazardline.watchlist";
const MAX_WATCHED = 500; // as the server has it
let watched = read();
let notify = () => {};

function read() {
  try {
    return new Set(
      JSON.parse(localStorage.getItem(KEY))
        .filter((entry) => typeof entry === "string")
        .slice(-MAX_WATCHED),
    );
  } catch {
    return new Set(); // nothing is stored yet, or the browser forbids storage
  }
}

export const entryOf = (row) => (row.id == null ? row.issuer : `${row.issuer}/${row.id}`);
export const isWatched = (row) => watched.has(entryOf(row));
export const watchlist = () => [...watched];

export const toggleWatched = (row) => toggle(entryOf(row));

function toggle(entry) {
  if (!watched.delete(entry)) {
    if (watched.size >= MAX_WATCHED) return alert(`The watchlist is full: it holds ${MAX_WATCHED} issuers and bonds.`);
    watched.add(entry);
  }
  try {
    localStorage.setItem(KEY, JSON.stringify([...watched]));
  } catch {
    // Without storage the list lasts as long as the page.
  }
  notify();
}

/** What has left the feed has no row whose star could be clicked, so each entry gets a button. */
export function showGone(entries) {
  const gone = entries.filter((entry) => watched.has(entry));
  const make = () => Object.assign(element("button", "button"), { title: "Remove from the watchlist" });
  byId("gone").hidden = !gone.length;
  fill(byId("gone").lastElementChild, gone.length, make).forEach((button, index) => {
    show(button, `★ ${gone[index]}`);
    button.onclick = () => toggle(gone[index]);
  });
}

export function followWatchlist(listener) {
  notify = listener;
  addEventListener("storage", () => {
    watched = read();
    listener();
  });
}
