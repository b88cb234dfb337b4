// Says whether what is on the page can be trusted: connected, and how fresh.

import { age, isOld, now } from "./clock.js";
import { byId, show } from "./dom.js";
import { dateTime, duration } from "./format.js";

const QUIET_SECONDS = 60;
const FROZEN = "Nothing here is updating.";

function describe({ feed, problem }, newestQuote) {
  if (feed === "connecting") return ["waiting", "muted", "Connecting"];
  if (feed === "disconnected") {
    return ["lost", "bad", "Disconnected", `The connection to the dashboard is lost. ${FROZEN} Reconnecting…`];
  }
  if (feed === "lost") return ["lost", "bad", "No feed", `No feed: ${problem}. ${FROZEN} Retrying…`];
  if (feed === "loading") return ["loading", "warn", "Loading", `Reading the topics. ${FROZEN}`];
  if (newestQuote == null) return ["waiting", "muted", "No quotes"];
  const since = duration(age(newestQuote));
  if (isOld(newestQuote)) {
    const warning = `Old data: the newest quote is from ${dateTime(newestQuote)}, ${since} ago. These are not live prices.`;
    return ["old", "warn", "Old data", warning];
  }
  return age(newestQuote) > QUIET_SECONDS ? ["quiet", "warn", `Quiet for ${since}`] : ["live", "good", "Live"];
}

export function showStatus(link, newestQuote) {
  const [state, tone, label, warning = ""] = describe(link, newestQuote);
  if (document.body.dataset.feed !== state) document.body.dataset.feed = state;
  show(byId("feed"), label, `pill ${tone}`);
  show(byId("banner"), warning);
  byId("banner").hidden = !warning;
  show(byId("clock"), dateTime(now()).slice(11));
}
