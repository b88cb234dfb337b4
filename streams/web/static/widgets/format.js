// Numbers and times as a desk reads them.

const MISSING = "–";

function formatter(options) {
  const format = new Intl.NumberFormat("en-US", { signDisplay: "negative", ...options });
  return (value) => (value == null ? MISSING : format.format(value).replace("-", "−"));
}

const places = (count) => ({ minimumFractionDigits: count, maximumFractionDigits: count });
export const fixed = (count) => formatter(places(count));
export const signed = (count) => formatter({ ...places(count), signDisplay: "exceptZero" });
export const whole = fixed(0);
export const spread = fixed(1);
export const change = signed(1);
export const price = fixed(3);
export const edge = signed(3);
export const score = signed(1);
export const plusOrMinus = (value) => (value == null ? MISSING : `±${value.toFixed(2)}`);
export const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
export const share = (count, all) => (count === all ? whole(all) : `${whole(count)} of ${whole(all)}`);

const abbreviated = formatter({ notation: "compact", maximumSignificantDigits: 3 });
export const compact = (value) => (Math.abs(value) < 1000 ? whole(value) : abbreviated(value));

const UNITS = [
  ["y", 365.25 * 86400],
  ["d", 86400],
  ["h", 3600],
  ["m", 60],
  ["s", 1],
];

export function duration(seconds) {
  if (seconds == null) return MISSING;
  const [unit, size] = UNITS.find(([, size]) => seconds >= size) ?? UNITS.at(-1);
  return `${Math.floor(seconds / size)}${unit}`;
}

export const dateTime = (time) => `${new Date(time).toISOString().slice(0, 19).replace("T", " ")} UTC`;

/** The date is left out only when it is today's. */
export function moment(time, now) {
  const text = dateTime(time);
  return text.slice(0, 10) === dateTime(now).slice(0, 10) ? text.slice(11, 19) : text.slice(0, 16);
}

const tone = (negative, positive) => (value) => (value <= -0.05 ? negative : value >= 0.05 ? positive : "muted");
export const changeTone = tone("good", "bad");
export const basisTone = tone("cool", "warm");
export const lossTone = (value) => (value < 0 ? "bad" : "");
export const STATUS_TONES = { ok: "ok", degraded: "warn", waiting: "muted", defaulted: "bad" };
