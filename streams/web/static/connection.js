// The WebSocket. The next frame is asked for only when the last is drawn, so none pile up.

const SILENT_SECONDS = 8;
const RETRY_MS = 1500;

export function connect({ showing, onFrame, onLost }) {
  const url = new URL("live", location.href);
  url.protocol = url.protocol.replace("http", "ws");
  const socket = new WebSocket(url);
  let silentSeconds = 0;
  // Counted in beats, since a page that was itself held up has not found the server silent.
  const watchdog = setInterval(() => {
    silentSeconds += 1;
    if (silentSeconds > SILENT_SECONDS) giveUp();
  }, 1000);

  function ask() {
    silentSeconds = 0;
    socket.send(JSON.stringify(showing()));
  }

  // A dead network closes nothing, so silence counts as a loss too.
  function giveUp() {
    clearInterval(watchdog);
    socket.onopen = socket.onmessage = socket.onclose = null;
    socket.close();
    onLost();
    setTimeout(() => connect({ showing, onFrame, onLost }), RETRY_MS);
    signInIfRefused();
  }

  socket.onopen = ask;
  socket.onclose = giveUp;
  socket.onmessage = ({ data }) => {
    onFrame(JSON.parse(data));
    ask();
  };
}

/** A WebSocket does not say why it failed, and retrying cannot mend a changed token. */
async function signInIfRefused() {
  const options = { method: "HEAD", signal: AbortSignal.timeout(1000 * SILENT_SECONDS) };
  const response = await fetch(location.href, options).catch(() => null);
  if (response?.status === 401) location.reload();
}
