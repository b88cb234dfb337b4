// The starred issuers and bonds. They stay in this browser.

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

export function toggleWatched(row) {
  if (!watched.delete(entryOf(row))) {
    if (watched.size >= MAX_WATCHED) return alert(`The watchlist is full: it holds ${MAX_WATCHED} issuers and bonds.`);
    watched.add(entryOf(row));
  }
  try {
    localStorage.setItem(KEY, JSON.stringify([...watched]));
  } catch {
    // Without storage the list lasts as long as the page.
  }
  notify();
}

export function followWatchlist(listener) {
  notify = listener;
  addEventListener("storage", () => {
    watched = read();
    listener();
  });
}
