// Says whether what is on the page can be trusted: connected, served by workers, and how fresh.

import { byId, setAttribute, show } from "../widgets/dom.js";
import { dateTime, duration } from "../widgets/format.js";
import { age, isOld, now, toTime } from "./clock.js";

const QUIET_SECONDS = 60;
const FROZEN = "Nothing here is updating.";
const WORKERS = {
  up: "Workers are serving every partition.",
  unknown: "The broker does not say whether the workers are up, so a stopped worker would look like a quiet market.",
};

function fault({ feed, problem, workers, partitions, served_partitions: served }) {
  if (feed === "connecting") return ["waiting", "muted", "Connecting"];
  if (feed === "disconnected")
    return ["lost", "bad", "Disconnected", `The connection to the dashboard is lost. ${FROZEN} Reconnecting…`];
  if (feed === "lost") return ["lost", "bad", "No feed", `No feed: ${problem}. ${FROZEN} Retrying…`];
  if (feed === "loading") return ["loading", "warn", "Loading", `Reading the topics. ${FROZEN}`];
  if (workers !== "down") return null;
  if (!served)
    return [
      "lost",
      "bad",
      "No workers",
      `No worker is pricing. ${FROZEN} These are the last values that were published.`,
    ];
  const unserved = `No worker is serving ${partitions - served} of the ${partitions} partitions.`;
  return ["partial", "bad", "Partly served", `${unserved} Some issuers are not updating, and totals may be behind.`];
}

function freshness(newestQuote) {
  if (newestQuote == null) return ["waiting", "muted", "No quotes"];
  const since = duration(age(newestQuote));
  if (isOld(newestQuote)) {
    return [
      "old",
      "warn",
      "Old data",
      `Old data: the newest quote is from ${dateTime(newestQuote)}, ${since} ago. These are not live prices.`,
    ];
  }
  return age(newestQuote) > QUIET_SECONDS ? ["quiet", "cool", `Quiet for ${since}`] : ["live", "good", "Live"];
}

/** `newestQuote` is the open view's, where it has its own. */
export function showStatus(status, newestQuote = toTime(status.newest_quote_ts)) {
  const faulty = fault(status);
  const [state, tone, label, warning = ""] = faulty ?? freshness(newestQuote);
  setAttribute(document.body, "data-feed", state);
  if ("writes" in status) document.body.classList.toggle("may-write", status.writes);
  byId("history-problem").hidden = !status.history_problem;
  setAttribute(byId("history-problem"), "title", status.history_problem);
  show(byId("feed"), label, `pill ${tone}`);
  setAttribute(byId("feed"), "title", faulty ? warning : WORKERS[status.workers]);
  byId("workers-unknown").hidden = Boolean(faulty) || status.workers !== "unknown";
  setAttribute(byId("workers-unknown"), "title", WORKERS.unknown);
  show(byId("banner"), warning);
  byId("banner").hidden = !warning;
  show(byId("clock"), dateTime(now()).slice(11));
}
