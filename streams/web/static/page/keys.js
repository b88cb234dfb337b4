// The keyboard.

import { byId } from "../widgets/dom.js";
import { Table } from "../widgets/table.js";
import { finderKey } from "./finder.js";

const FROM_A_TEXT_BOX = ["ArrowDown", "Enter"];

export function followKeys(mainTable) {
  const search = byId("search");

  function handle({ key, target }) {
    if (target === search && finderKey(key)) return true;
    if (target.matches("input")) {
      if (key !== "Escape" && !FROM_A_TEXT_BOX.includes(key)) return false;
      target.blur();
      return key === "Escape" || mainTable().press(key);
    }
    if (target.matches("select") || (key === "Enter" && target.matches("a, button, summary"))) return false;
    if (key === "/") {
      search.focus();
      search.select();
      return true;
    }
    const tab = /^[1-9]$/.test(key) && byId("tabs").children[key - 1];
    if (tab) tab.click();
    return Boolean(tab) || (Table.around(target) ?? mainTable()).press(key);
  }

  document.addEventListener("keydown", (event) => {
    if (!(event.ctrlKey || event.metaKey || event.altKey || event.isComposing) && handle(event)) event.preventDefault();
  });
}
