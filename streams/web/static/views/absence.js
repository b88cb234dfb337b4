// Why a view of indices or books has nothing to show, or what it has lost to a default.

import { byId, fill, setAttribute, show, showLines, viewLink } from "../widgets/dom.js";

function reason({ state, problem }, whenEmpty) {
  if (state === "lost") return `Indices and books cannot be read: ${problem}.`;
  return state === "loading" ? "Reading the topics…" : whenEmpty;
}

/**
 * `source` is how its topics are being read, or false where there is something to show. `others` are
 * links to what there is instead, each `[text, href]`.
 */
export function showAbsence(root, source, whenEmpty, others = []) {
  const [text, links] = root.querySelector(".absence").children;
  root.classList.toggle("unknown", source !== false);
  show(text, source ? reason(source, whenEmpty) : "");
  fill(links, source ? others.length : 0, viewLink).forEach((link, index) => {
    show(link, others[index][0]);
    setAttribute(link, "href", others[index][1]);
  });
}

/** A default is no fault of the feed, so it is not among the problems that were published. */
export function showProblems(id, problems, defaulted, effect) {
  const names = `${defaulted.join(", ")} ${defaulted.length > 1 ? "have" : "has"} defaulted.`;
  showLines(byId(id), defaulted.length ? [`${names} ${effect}`, ...problems] : problems);
}
