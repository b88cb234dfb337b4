// What the page can write: hand marks, acknowledgements and mutes. The feed then shows the result.

import { element, fill, show } from "../widgets/dom.js";
import { openForm } from "../widgets/form.js";
import { counted, dateTime, price } from "../widgets/format.js";
import { ask } from "./requests.js";

const NAME_KEY = "hazardline.name";
const HOURS = { "1 hour": 1, "4 hours": 4, "1 day": 24, "1 week": 168 };
const REASON = { name: "reason", label: "Reason", maxLength: 500 };

function remembered(name) {
  try {
    if (name) localStorage.setItem(NAME_KEY, name);
    return localStorage.getItem(NAME_KEY) ?? "";
  } catch {
    return ""; // the browser forbids storage
  }
}

/** `messages` are sent in turn, each with the form's values. */
function openAction({ fields = [], isSigned = true, messages, ...form }) {
  const author = { name: "by", label: "Your name", required: true, maxLength: 128, value: remembered() };
  openForm({
    ...form,
    fields: isSigned ? [...fields, author] : fields,
    async act({ hours, ...values }) {
      remembered(values.by);
      for (const message of messages)
        await ask("api/actions", { ...values, ...(hours && { hours: Number(hours) }), ...message });
    },
  });
}

export function markByHand({ issuer, id, description, mark }) {
  openAction({
    heading: `Mark ${description} by hand`,
    about: `Its mark is now ${price(mark)}. A hand mark values its positions for everyone, whatever is quoted.`,
    fields: [
      { name: "price", label: "Clean price", type: "number", step: "any", min: 0, max: 1000, required: true },
      { name: "hours", label: "For", choices: { "Until it is removed": "", ...HOURS } },
      { ...REASON, required: true },
    ],
    verb: "Set the mark",
    messages: [{ type: "mark_override", issuer, id }],
  });
}

export function removeHandMark({ issuer, id, description, mark, mark_by: by }) {
  openAction({
    heading: `Remove the hand mark of ${description}`,
    about: `It was marked at ${price(mark)} by ${by}, and will follow the market again.`,
    isSigned: false,
    verb: "Remove the mark",
    messages: [{ type: "remove", issuer, id, mark_override: true }],
  });
}

/** Without an `id`, all of the issuer's bonds. */
export function mute({ issuer, id, description }) {
  openAction({
    heading: `Mute ${id == null ? `every bond of ${issuer}` : (description ?? id)}`,
    about: "No new alert opens meanwhile, for anyone. Those that are open still clear.",
    fields: [{ name: "hours", label: "For", choices: HOURS }, REASON],
    verb: "Mute",
    messages: [{ type: "mute", issuer, id }],
  });
}

export function acknowledge(alerts, title) {
  openAction({
    heading: `Acknowledge ${counted(alerts.length, "alert")}`,
    about: `${title}. Everyone will see that you have it in hand.`,
    fields: [REASON],
    verb: "Acknowledge",
    messages: alerts.map(({ issuer, alert_id }) => ({ type: "alert_ack", issuer, alert_id })),
  });
}

/** The mutes in force, each with a button that ends it. */
export function showMutes(list, mutes, issuer, describe) {
  const make = () => element("li", "", element("span"), element("button", "link writes", "End the mute"));
  fill(list, mutes.length, make).forEach(({ children: [text, button] }, index) => {
    const { id, until, by, reason } = mutes[index];
    const what = id == null ? `every bond of ${issuer}` : describe(id);
    show(text, `Alerts on ${what} are muted until ${dateTime(until)} by ${by}${reason ? `: ${reason}` : ""}`);
    button.onclick = () =>
      openAction({
        heading: `End the mute of ${what}`,
        verb: "End the mute",
        messages: [{ type: "mute", issuer, id, hours: 0 }],
      });
  });
}
