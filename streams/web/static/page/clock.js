// The server's time, so that a wrong clock on this machine cannot make old data look new.

let offset = 0;
let staleAfterSeconds = Infinity;

export function setClock(frame) {
  offset = frame.now_ms - Date.now();
  staleAfterSeconds = frame.stale_after_seconds;
}

export const now = () => Date.now() + offset;
export const toTime = (text) => (text ? Date.parse(text) : null);
export const age = (time) => (time == null ? null : Math.max(0, (now() - time) / 1000));
export const isOld = (time) => age(time) > staleAfterSeconds;
