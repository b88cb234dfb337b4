// The WebSocket. The next frame is asked for only when the last is drawn, so none pile up.

const SILENCE_MS = 8000;
const RETRY_MS = 1500;

export function connect({ showing, onFrame, onLost }) {
  const url = new URL("live", location.href);
  url.protocol = url.protocol.replace("http", "ws");
  const socket = new WebSocket(url);
  let watchdog = setTimeout(giveUp, SILENCE_MS);

  function ask() {
    clearTimeout(watchdog);
    watchdog = setTimeout(giveUp, SILENCE_MS);
    socket.send(JSON.stringify(showing()));
  }

  // A dead network closes nothing, so silence counts as a loss too.
  function giveUp() {
    clearTimeout(watchdog);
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
  const options = { method: "HEAD", signal: AbortSignal.timeout(SILENCE_MS) };
  const response = await fetch(location.href, options).catch(() => null);
  if (response?.status === 401) location.reload();
}
