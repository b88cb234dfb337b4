// The keyboard.

import { byId } from "../widgets/dom.js";
import { Table } from "../widgets/table.js";
import { finderKey } from "./finder.js";

const FROM_A_TEXT_BOX = ["ArrowDown", "Enter"];
const TABLE_KEYS = [...FROM_A_TEXT_BOX, "ArrowUp", "PageDown", "PageUp", "Home", "End", "w", "b"];

/** `whenCurrent` runs a function once the table shows the filters, which may have just been typed. */
export function followKeys(mainTable, whenCurrent) {
  const search = byId("search");

  function handle({ key, target }) {
    if (target.closest("form, dialog")) return false;
    if (target === search && finderKey(key)) return true;
    if (target.matches("input")) {
      if (key !== "Escape" && !FROM_A_TEXT_BOX.includes(key)) return false;
      target.blur();
      if (key !== "Escape") whenCurrent(() => mainTable()?.press(key));
      return true;
    }
    if (target.matches("select") || (key === "Enter" && target.matches("a, button, summary"))) return false;
    if (key === "/") {
      search.focus();
      search.select();
      return true;
    }
    const tab = /^[1-9]$/.test(key) && byId("tabs").children[key - 1];
    if (tab) tab.click();
    else if (TABLE_KEYS.includes(key)) whenCurrent(() => (Table.around(target) ?? mainTable())?.press(key));
    return Boolean(tab) || TABLE_KEYS.includes(key);
  }

  document.addEventListener("keydown", (event) => {
    if (!(event.ctrlKey || event.metaKey || event.altKey || event.isComposing) && handle(event)) event.preventDefault();
  });
}
