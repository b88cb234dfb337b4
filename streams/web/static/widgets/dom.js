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

export function setAttribute(node, name, value) {
  if (value == null || value === "") node.removeAttribute(name);
  else if (node.getAttribute(name) !== String(value)) node.setAttribute(name, value);
}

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

/** Headline numbers, each `{label, hint, value, note, tone}`. */
export function showFigures(list, figures) {
  const make = () => element("div", "", element("dt"), element("dd", "", element("span"), element("small")));
  fill(list, figures.length, make).forEach((item, index) => {
    const { label, hint, value, note = "", tone = "" } = figures[index];
    const [term, detail] = item.children;
    show(term, label);
    setAttribute(term, "title", hint);
    show(detail.firstChild, value, tone);
    show(detail.lastChild, note);
  });
}

export function showLines(list, lines) {
  fill(list, lines.length, () => element("li")).forEach((item, index) => show(item, lines[index]));
}

/** Shows one of the panels that a row of buttons chooses between. */
export function showTab(buttons, chosen) {
  for (const button of buttons.querySelectorAll("button")) {
    setAttribute(button, "aria-pressed", button.value === chosen);
    byId(button.value).hidden = button.value !== chosen;
  }
}

export function onTab(buttons, choose) {
  for (const button of buttons.querySelectorAll("button")) button.addEventListener("click", () => choose(button.value));
}
