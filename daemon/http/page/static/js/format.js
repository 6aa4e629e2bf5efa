// Numbers and times as a person reads them.

const MISSING = "–";
const DAY_S = 86400;
// Times from 1973 on are Unix times. Smaller ones count from a zero of the feed's own.
const FIRST_UNIX_TIME_S = 1e8;

const twoDigits = (value) => String(Math.floor(value)).padStart(2, "0");

export function count(value) {
  if (value == null) return MISSING;
  return value.toLocaleString("en", { maximumFractionDigits: Math.abs(value) < 10 ? 1 : 0 });
}

export function percent(share) {
  return share > 0 && share < 0.005 ? "<1%" : `${count(Math.round(100 * share))}%`;
}

export function scientific(value) {
  if (value == null) return MISSING;
  return value === 0 ? "0" : value.toExponential(1);
}

export function duration(seconds) {
  if (seconds == null) return MISSING;
  if (seconds > 0 && seconds < 1) return `${count(1000 * seconds)} ms`;
  if (seconds < 90) return `${count(seconds)} s`;
  if (seconds < 2 * 3600) return `${(seconds / 60).toFixed(1)} min`;
  return `${(seconds / 3600).toFixed(1)} h`;
}

/** The time of day: in the reader's zone for a Unix time, else counted from the feed's zero. */
export function clock(time, { seconds = true } = {}) {
  if (time == null) return MISSING;
  if (time < 0) return `−${clock(-time, { seconds })}`;
  const isUnix = time >= FIRST_UNIX_TIME_S;
  const local = isUnix ? time - 60 * new Date(1000 * time).getTimezoneOffset() : time;
  const parts = [(local % DAY_S) / 3600, (local % 3600) / 60, ...(seconds ? [local % 60] : [])];
  return parts.map(twoDigits).join(":");
}

/** The date of a Unix time; else the number of the day, after the first. */
export function day(time) {
  if (time >= FIRST_UNIX_TIME_S) {
    return new Date(1000 * time).toLocaleDateString("en-GB", { day: "numeric", month: "short" });
  }
  return time >= DAY_S ? `day ${Math.floor(time / DAY_S) + 1}` : "";
}

export const signed = (value, show = count) => `${value < 0 ? "−" : "+"}${show(Math.abs(value))}`;

/** A time to the minute, with its day if that is not the day of `now`. */
export function moment(time, now) {
  return `${day(time) === day(now) ? "" : day(time)} ${clock(time, { seconds: false })}`.trim();
}

export const isDated = (time) => time >= FIRST_UNIX_TIME_S;
