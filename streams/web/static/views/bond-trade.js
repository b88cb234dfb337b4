// A bond's basis trade. Its terms are in the URL, so that a link shows the same trade.

import { change, param, query } from "../page/place.js";
import { ask } from "../page/requests.js";
import { HINTS } from "../widgets/columns.js";
import { byId, element, show, showLines } from "../widgets/dom.js";
import * as f from "../widgets/format.js";

const REFRESH_MS = 5000;
const USUAL = { size: "10m", hedge: "cs01", days: "7" };
const MULTIPLES = { "": 1, k: 1e3, m: 1e6, mm: 1e6, bn: 1e9 };
const AMOUNTS = {
  pv: ["Cost", "What is paid to enter, with accrued interest"],
  cs01: ["CS01", HINTS.cs01],
  ir01: ["IR01", HINTS.ir01],
  jtd: ["On a default", HINTS.jtd],
  carry: ["Carry and roll", "What is made over those days if no market moves"],
  funding: ["Funding", "The interest on its cost"],
  net_carry: ["Net carry", "Carry and roll, after funding"],
};

/** `10m` and `10,000,000` as a number. Anything else is left for the server to refuse. */
function faceAmount(text) {
  const [, digits, unit] = /^([-+]?(?:\d{1,3}(?:,\d{3})+|\d*)(?:\.\d+)?) *(k|mm?|bn|)$/.exec(text.toLowerCase()) ?? [];
  return digits ? String(digits.replaceAll(",", "") * MULTIPLES[unit]) : text;
}

function legs({ size, mark, tenor, trade, cds_spread_bp: spread, currency }) {
  return (
    `${size > 0 ? "Buy" : "Short"} ${currency} ${f.whole(Math.abs(size))} at ${f.price(mark)}, and ${trade.side} ` +
    `${f.whole(trade.notional)} of ${tenor} protection at ${f.spread(spread)} bp (coupon ${trade.coupon_bp}).`
  );
}

function verdict({ total, until, break_even_bp: move, break_even_price: price }) {
  const result = `It ${total.net_carry < 0 ? "loses" : "makes"} ${f.whole(Math.abs(total.net_carry))} by ${until}`;
  if (move == null) return `${result}, and no price of the bond makes it break even.`;
  const way = `${f.fixed(2)(Math.abs(move))} bp ${move > 0 ? "wider" : "tighter"}`;
  return `${result}. It breaks even with the bond at ${f.price(price)}, which is ${way} against its CDS.`;
}

const amountRows = (trade) =>
  Object.entries(AMOUNTS).map(([key, [label, title]]) =>
    element(
      "tr",
      key === "net_carry" ? "strong" : "",
      Object.assign(element("td", "text whole", label), { title }),
      ...["bond", "cds", "total"].map((leg) => element("td", "", f.whole(trade[leg][key]))),
    ),
  );

export class TradePanel {
  #form = byId("trade-terms");
  #url = null;
  #askedAt = 0;
  #mark = null;
  #rate = null; // as it was when the page opened, so that no rate tick changes the trade

  constructor() {
    this.#form.addEventListener("submit", (event) => event.preventDefault());
    this.#form.addEventListener("change", ({ target }) => change({ [target.name]: target.value.trim() }));
  }

  open() {
    this.#url = this.#rate = null;
    this.#show(null, "");
  }

  take({ bond, short_rate_pct: rate }) {
    const terms = {};
    this.#rate ??= rate;
    for (const control of this.#form.elements) {
      const usual = control.name === "funding_pct" ? (this.#rate?.toFixed(2) ?? "0") : (USUAL[control.name] ?? "");
      terms[control.name] = param(control.name) || usual;
      if (control !== document.activeElement) control.value = terms[control.name];
    }
    const url = `api/basis-trade${query({ issuer: bond.issuer, id: bond.id, ...terms, size: faceAmount(terms.size) })}`;
    const mark = bond.mark_source === "override" ? bond.mark : null;
    const isOther = url !== this.#url || mark !== this.#mark;
    if (!isOther && performance.now() - this.#askedAt < REFRESH_MS) return;
    if (isOther) this.#show(null, "Pricing…");
    [this.#url, this.#mark, this.#askedAt] = [url, mark, Infinity];
    ask(url)
      .then(
        (trade) => [trade, ""],
        (error) => [null, `No trade: ${error.message}`],
      )
      .then((answer) => {
        if (url !== this.#url || mark !== this.#mark) return;
        this.#askedAt = performance.now();
        this.#show(...answer);
      });
  }

  #show(trade, why) {
    byId("trade").hidden = !trade;
    show(byId("trade-legs"), trade ? legs(trade) : why, trade ? "" : "muted");
    show(byId("trade-time"), trade?.as_of ? `as of ${f.dateTime(trade.as_of)}` : "");
    if (!trade) return;
    byId("trade-amounts").replaceChildren(...amountRows(trade));
    show(byId("trade-verdict"), verdict(trade), trade.total.net_carry < 0 ? "bad" : "good");
    showLines(byId("trade-problems"), trade.problems);
  }
}
