// A list of alerts. Those of one episode are one row, which opens.

import { acknowledge, mute } from "../page/actions.js";
import { now } from "../page/clock.js";
import { bondUrl, indexUrl, issuerUrl } from "../page/place.js";
import { element, fill, setAttribute, show, viewLink } from "./dom.js";
import { change, counted, moment } from "./format.js";

const SIDES = { bond_cheap: "cheap", bond_rich: "rich", index_wide: "wide", index_tight: "tight" };
const CAUSES = { bond: "the bond moved", cds: "CDS moved" };
const SHORT = { size: "-10m" }; // the trade in a rich bond
const rowsOf = new WeakMap(); // for each list, its rows by episode, so that an opened one stays open

const makeLine = (tag = "div") =>
  element(tag, "", element("span"), viewLink("strong"), element("time", "muted"), makeActions(), element("p"));

const makeActions = () =>
  element(
    "div",
    "actions",
    Object.assign(viewLink("link"), { textContent: "Basis trade" }),
    element("button", "link writes", "Acknowledge"),
    element("button", "link writes", "Mute"),
    element("span", "good"),
  );

/** `alerts` are those of the line: one, or all of an episode. */
function showActions({ children: [trade, acknowledging, muting, said] }, alerts, title) {
  const [first] = alerts;
  const open = alerts.filter((alert) => alert.state === "opened");
  const unseen = open.filter((alert) => !alert.acknowledged);
  const isBond = first.rule !== "skew";
  const seen = alerts.map((alert) => alert.acknowledged).filter(Boolean);
  const names = [...new Set(seen.map(({ by, reason }) => (reason ? `${by}: ${reason}` : by)))].join("; ");
  trade.hidden = !(isBond && open.length && alerts.length === 1);
  setAttribute(trade, "href", bondUrl(first.issuer, first.id, first.direction === "bond_rich" && SHORT));
  acknowledging.hidden = !unseen.length;
  acknowledging.onclick = () => acknowledge(unseen, title);
  muting.hidden = !(isBond && open.length);
  muting.onclick = () => mute(alerts.length === 1 ? first : { issuer: first.issuer });
  show(said, names && `${unseen.length ? "Partly acknowledged" : "Acknowledged"} by ${names}`);
}

function showLine(line, { isOpen, title, href, note, message, alerts }) {
  const [state, link, time, actions, detail] = line.children;
  setAttribute(line, "class", `alert ${isOpen ? "opened" : "cleared"}`);
  show(state, isOpen ? "Open" : "Cleared", isOpen ? "dot warn strong" : "dot");
  show(link, title);
  setAttribute(link, "href", href);
  show(time, note);
  show(detail, message);
  showActions(actions, alerts, title);
}

function single(alert) {
  const isOpen = alert.state === "opened";
  const isIndex = alert.rule === "skew";
  const name = alert.description ?? alert.id;
  const side = `${isOpen ? "" : "was "}${SIDES[alert.direction]}`;
  return {
    isOpen,
    title: `${name.startsWith(alert.issuer) ? name : `${alert.issuer} ${name}`} · ${side} · ${change(alert.basis_bp)} bp`,
    href: isIndex ? indexUrl(alert.issuer) : issuerUrl(alert.issuer, alert.id),
    note: `${CAUSES[alert.cause] ?? alert.rule} · ${moment(alert.ts, now())}`,
    message: alert.message,
    alerts: [alert],
  };
}

function summary({ count, open, alerts }) {
  const [newest] = alerts;
  const isIndex = newest.rule === "skew";
  const sides = [...new Set(alerts.map((alert) => SIDES[alert.direction]))].join(" or ");
  const listed = alerts.length < count ? ` The newest ${alerts.length} are listed.` : "";
  return {
    ...single(newest),
    title: `${newest.issuer} · ${counted(count, isIndex ? "tenor" : "bond")} ${open ? "" : "were "}${sides}`,
    href: null,
    alerts,
    note: `${newest.cause === "bond" ? "the bonds moved" : (CAUSES[newest.cause] ?? newest.rule)} · ${moment(newest.ts, now())}`,
    message: `One move, with ${open} of its ${count} alerts open.${listed}`,
  };
}

function showEpisode(row, episode) {
  const isGroup = episode.count > 1;
  if (row.firstChild?.matches("details") !== isGroup) {
    row.replaceChildren(isGroup ? element("details", "", makeLine("summary"), element("div")) : makeLine());
  }
  if (!isGroup) return showLine(row.firstChild, single(episode.alerts[0]));
  const [heading, members] = row.firstChild.children;
  delete heading.children[1].dataset.view;
  showLine(heading, summary(episode));
  fill(members, episode.alerts.length, makeLine).forEach((line, index) =>
    showLine(line, single(episode.alerts[index])),
  );
}

export function showAlerts(list, episodes) {
  const known = rowsOf.get(list) ?? new Map();
  const rows = new Map(episodes.map(({ key }) => [key, known.get(key) ?? element("li")]));
  rowsOf.set(list, rows);
  for (const [key, row] of known) if (!rows.has(key)) row.remove();
  episodes.forEach((episode, index) => {
    const row = rows.get(episode.key);
    if (list.children[index] !== row) list.insertBefore(row, list.children[index] ?? null);
    showEpisode(row, episode);
  });
}
