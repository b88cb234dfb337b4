// The WebSocket. The next frame is asked for only when the last is drawn, so none pile up.

const FRAME_MS = 450;
const SILENT_SECONDS = 8;
const RETRY_MS = 1500;
let askNow = () => {};

/** For when the reader has changed what is shown, and should not wait for the next frame. */
export const refresh = () => askNow();

export function connect({ showing, onFrame, onLost }) {
  const url = new URL("live", location.href);
  url.protocol = url.protocol.replace("http", "ws");
  const socket = new WebSocket(url);
  let awaited = "the opening"; // the request that has no answer yet
  let silentSeconds = 0;
  let nextAsk = null;
  // Counted in beats, since a page that was itself held up has not found the server silent.
  const watchdog = setInterval(() => {
    silentSeconds = awaited ? silentSeconds + 1 : 0;
    if (silentSeconds > SILENT_SECONDS) giveUp();
  }, 1000);

  function ask() {
    clearTimeout(nextAsk);
    silentSeconds = 0;
    socket.send((awaited = JSON.stringify(showing())));
  }

  // A dead network closes nothing, so silence counts as a loss too.
  function giveUp() {
    clearInterval(watchdog);
    clearTimeout(nextAsk);
    askNow = () => {};
    socket.onopen = socket.onmessage = socket.onclose = null;
    socket.close();
    onLost();
    setTimeout(() => connect({ showing, onFrame, onLost }), RETRY_MS);
    signInIfRefused();
  }

  askNow = () => awaited || ask();
  socket.onopen = ask;
  socket.onclose = giveUp;
  socket.onmessage = ({ data }) => {
    onFrame(JSON.parse(data), JSON.parse(awaited));
    const isOutdated = awaited !== JSON.stringify(showing());
    awaited = null;
    if (isOutdated) ask();
    else nextAsk = setTimeout(ask, FRAME_MS);
  };
}

/** A WebSocket does not say why it failed, and retrying cannot mend a changed token. */
async function signInIfRefused() {
  const options = { method: "HEAD", signal: AbortSignal.timeout(1000 * SILENT_SECONDS) };
  const response = await fetch(location.href, options).catch(() => null);
  if (response?.status === 401) location.reload();
}
