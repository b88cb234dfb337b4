// Why a view of indices or books has nothing to show.

import { show } from "../widgets/dom.js";

function reason({ state, problem }, whenEmpty) {
  if (state === "lost") return `Indices and books cannot be read: ${problem}.`;
  return state === "loading" ? "Reading the topics…" : whenEmpty;
}

/** `source` is how its topics are being read, or false where there is something to show. */
export function showAbsence(root, source, whenEmpty) {
  root.classList.toggle("unknown", source !== false);
  show(root.querySelector(".absence"), source ? reason(source, whenEmpty) : "");
}
