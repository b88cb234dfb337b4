// Building elements. Text only ever goes in as text, so no name can become markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, className = "", ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

/** Leaves an unchanged node alone, which spares layout and keeps the reader's selection. */
export function show(node, text, className = node.className) {
  if (node.textContent !== text) node.textContent = text;
  if (node.className !== className) node.className = className;
}

export const issuerUrl = (issuer) => `?${new URLSearchParams({ issuer })}`;

export function viewLink(className = "") {
  const link = element("a", className);
  link.dataset.view = "";
  return link;
}

/** Makes `parent` hold `count` children, and returns them. */
export function fill(parent, count, make) {
  while (parent.children.length > count) parent.lastChild.remove();
  while (parent.children.length < count) parent.append(make());
  return [...parent.children];
}

/** Headline numbers, each `[label, value, note, class]`. */
export function showFigures(list, figures) {
  const make = () => element("div", "", element("dt"), element("dd", "", element("span"), element("small")));
  fill(list, figures.length, make).forEach(({ children: [term, detail] }, index) => {
    const [label, value, note = "", tone = ""] = figures[index];
    show(term, label);
    show(detail.firstChild, value, tone);
    show(detail.lastChild, note);
  });
}
