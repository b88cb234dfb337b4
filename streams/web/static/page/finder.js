// The list under the search box: issuers and bonds that match, from whichever view is open.

import { idSaysMore } from "../widgets/bond-columns.js";
import { byId, element, viewLink } from "../widgets/dom.js";
import * as f from "../widgets/format.js";
import { go, issuerUrl, query, urlOf } from "./place.js";
import { ask } from "./requests.js";

const box = byId("search");
const list = byId("found");
let looking = Promise.resolve();
let asked = null;

function option(href, name, detail = "", figure = "") {
  const link = Object.assign(viewLink(), { href, role: "option", tabIndex: -1 });
  link.append(element("span", "strong", name), element("span", "muted", detail), element("span", "", figure));
  return link;
}

async function options(search) {
  const { issuers, bonds, bond_count: count } = await ask(`api/search${query({ search })}`);
  const spread = (row) => (row.spread_5y_bp == null ? "" : `${f.spread(row.spread_5y_bp)} bp`);
  const found = [
    ...issuers.map((row) => option(issuerUrl(row.issuer), row.issuer, row.name ?? "", spread(row))),
    ...bonds.map((bond) =>
      option(issuerUrl(bond.issuer, bond.id), bond.description, idSaysMore(bond) ? bond.id : "", f.price(bond.mark)),
    ),
  ];
  if (count > bonds.length)
    found.push(option(urlOf({ view: "bonds", search }), `All ${f.whole(count)} bonds`, "in Relative value"));
  return found.length ? found : [element("p", "muted", "No issuer or bond matches")];
}

export function closeFinder() {
  asked?.abort();
  list.hidden = true;
  list.replaceChildren();
  box.ariaExpanded = "false";
}

export function find(search) {
  if (!search.trim()) return closeFinder();
  asked?.abort();
  const { signal } = (asked = new AbortController());
  looking = options(search.trim())
    .catch((error) => [element("p", "bad", `Cannot search: ${error.message}`)])
    .then((found) => {
      if (signal.aborted) return;
      list.replaceChildren(...found);
      list.hidden = false;
      box.ariaExpanded = "true";
      step(0);
    });
}

function step(by) {
  const links = [...list.querySelectorAll("a")];
  const at = Math.max(
    0,
    links.findIndex((link) => link.ariaSelected === "true"),
  );
  links.forEach((link, index) => (link.ariaSelected = String(index === (at + by + links.length) % links.length)));
}

/** Returns whether the key was the list's. */
export function finderKey(key) {
  if (!asked || asked.signal.aborted) return false;
  if (key === "Enter") {
    looking.then(() => {
      const chosen = list.querySelector("[aria-selected=true]");
      if (!chosen) return;
      box.blur();
      go(chosen.href);
    });
  } else if (key === "ArrowDown" || key === "ArrowUp") step(key === "ArrowDown" ? 1 : -1);
  else if (key === "Escape") closeFinder();
  else return false;
  return true;
}

box.addEventListener("blur", closeFinder);
list.addEventListener("mousedown", (event) => event.preventDefault()); // or the list would close under the click
list.addEventListener("click", () => setTimeout(() => box.blur()));
