// A form in a dialog. There is one, so a tick can never redraw what is being typed.

import { byId, element, show } from "./dom.js";

const dialog = byId("dialog");
const form = dialog.querySelector("form");
const [title, note, fields, error, result, buttons] = form.children;
const [cancel, submit] = buttons.children;
let onSubmit = null;

function makeField({ name, label, choices, value = "", ...attributes }) {
  const options = Object.entries(choices ?? {}).map(([text, value]) =>
    Object.assign(element("option", "", text), { value }),
  );
  const control = choices ? element("select", "", ...options) : element("input");
  Object.assign(control, { name, ...attributes });
  if (value !== "") control.value = value;
  return element("label", "", element("span", "", label), control);
}

/**
 * Each field is `{name, label}` with the properties of an input, or with `choices` by their text.
 * `act` gets the values that are not blank. It may return what to show, and otherwise the form closes.
 */
export function openForm({ heading, about = "", fields: wanted, verb, act }) {
  show(title, heading);
  title.title = heading;
  show(note, about);
  show(error, "");
  show(submit, verb);
  submit.disabled = false;
  fields.replaceChildren(...wanted.map(makeField));
  result.replaceChildren();
  onSubmit = act;
  dialog.showModal();
}

const valueOf = ({ type, value }) => (type === "number" ? Number(value) : value.trim());

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const act = onSubmit;
  const filled = [...fields.querySelectorAll("[name]")].filter((control) => control.value.trim());
  submit.disabled = true;
  show(error, "");
  result.replaceChildren();
  const answer = await act(Object.fromEntries(filled.map((each) => [each.name, valueOf(each)]))).catch((e) => e);
  if (act !== onSubmit) return; // another form has been opened meanwhile
  submit.disabled = false;
  if (answer instanceof Error) {
    show(error, `Not done: ${answer.message}`);
    if (!dialog.open) dialog.showModal();
  } else if (answer) result.replaceChildren(...answer);
  else dialog.close();
});
// An answer to other terms must not stand beside the new ones.
fields.addEventListener("input", () => result.replaceChildren());
cancel.addEventListener("click", () => dialog.close());
