// The export button. A plain link would save a refusal as if it were the file.

import { byId, element, show } from "../widgets/dom.js";
import { request } from "./requests.js";

const KEPT_MS = 60_000; // for the browser to have saved it
const [button, notice] = [byId("export"), byId("notice")];

async function save(url) {
  const response = await request(url);
  const [, download] = /filename="(.+)"/.exec(response.headers.get("Content-Disposition"));
  const href = URL.createObjectURL(await response.blob());
  Object.assign(element("a"), { href, download }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEPT_MS);
}

/** A line under the header, which stays until it is dismissed or replaced. */
export function showNotice(text) {
  show(notice.firstChild, text);
  notice.hidden = !text;
}

export function followExport() {
  notice.lastChild.addEventListener("click", () => showNotice(""));
  button.addEventListener("click", async (event) => {
    event.preventDefault();
    if (button.ariaBusy) return;
    button.ariaBusy = "true";
    showNotice("");
    await save(button.href).catch((error) =>
      showNotice(
        `Nothing was exported: ${error instanceof TypeError ? "the dashboard does not answer" : error.message}.`,
      ),
    );
    button.ariaBusy = null;
  });
}
