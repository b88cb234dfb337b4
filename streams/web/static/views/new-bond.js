// Pricing a bond that is not defined, such as a new issue.

import { ask } from "../page/requests.js";
import { SOURCES } from "../widgets/bond-columns.js";
import { HINTS } from "../widgets/columns.js";
import { element, showFigures, showLines } from "../widgets/dom.js";
import { explainFlags } from "../widgets/flags.js";
import { openForm } from "../widgets/form.js";
import * as f from "../widgets/format.js";

const ID = "price on request"; // no bond of the feed is named so, and so none lends it a quote

const figures = (bond) => [
  {
    label: "Mark",
    hint: SOURCES[bond.mark_source]?.[1] ?? "It has no mark",
    value: f.price(bond.mark),
    note: `${f.plusOrMinus(bond.mark_error)} from ${SOURCES[bond.mark_source]?.[0] ?? "nothing"}`,
  },
  {
    label: "Bid / ask",
    hint: "As wide as its peers' markets",
    value: `${f.price(bond.mark_bid)} / ${f.price(bond.mark_ask)}`,
  },
  { label: "Yield", hint: "To worst, at the mark", value: f.price(bond.mark_yield_pct), note: "%" },
  { label: "OAS", hint: "Over the credit curve, at the mark", value: f.spread(bond.mark_oas_bp), note: "bp" },
  { label: "On curve", hint: "The clean price on the credit curve alone", value: f.price(bond.clean_price) },
  { label: "Sector price", hint: "The clean price that its sector implies", value: f.price(bond.sector_price) },
  { label: "Duration", hint: "Modified, to worst", value: f.fixed(2)(bond.duration) },
  { label: "CS01/m", hint: `Of 1,000,000, on the curve. ${HINTS.cs01}`, value: f.whole(bond.cs01) },
  { label: "Status", hint: HINTS.status, value: bond.status, tone: f.STATUS_TONES[bond.status] },
];

export function priceNewBond({ issuer, currency, rating }) {
  openForm({
    heading: `Price a new bond of ${issuer}`,
    about: "From the live curve, its peers and its sector. Nothing is written.",
    fields: [
      { name: "coupon_pct", label: "Coupon, %", type: "number", step: "any", min: 0, required: true },
      { name: "maturity", label: "Maturity", type: "date", required: true },
      { name: "accrual_start", label: "Accrues from", type: "date" },
      { name: "call", label: "Par call from", type: "date" },
      { name: "tier", label: "Tier", placeholder: "The issuer's" },
      { name: "rating", label: "Rating", placeholder: rating ?? "The issuer's" },
      { name: "currency", label: "Currency", placeholder: currency ?? "" },
    ],
    verb: "Price",
    async act({ call, ...terms }) {
      const bond = await ask("api/price", { type: "bond", issuer, id: ID, ...terms, calls: call && [{ date: call }] });
      const [list, problems] = [element("dl", "figures"), element("ul", "problems")];
      showFigures(list, figures(bond));
      showLines(problems, [...bond.problems, ...bond.flags.map((flag) => explainFlags([flag]))]);
      return [list, problems];
    },
  });
}
