// A list of alerts.

import { now } from "./clock.js";
import { element, fill, issuerUrl, show, viewLink } from "./dom.js";
import { change, moment } from "./format.js";

const make = () => element("li", "", element("span"), viewLink("strong"), element("time", "muted"), element("p"));

export function showAlerts(list, alerts) {
  fill(list, alerts.length, make).forEach((item, index) => {
    const alert = alerts[index];
    const [state, link, time, message] = item.children;
    const isOpen = alert.state === "opened";
    const side = alert.direction === "bond_cheap" ? "cheap" : "rich";
    item.className = alert.state;
    show(state, isOpen ? "Open" : "Cleared", isOpen ? "dot warn strong" : "dot");
    show(link, `${alert.issuer} · ${alert.id} · ${isOpen ? side : `was ${side}`} · ${change(alert.basis_bp)} bp`);
    link.href = issuerUrl(alert.issuer);
    show(time, `${alert.rule} · ${moment(alert.ts, now())}`);
    show(message, alert.message);
  });
}
