// Times in a structure's own zone, whatever the browser's is.

import { InputError } from "./api.js";
import { h } from "./dom.js";
import { NONE, plural, significant } from "./format.js";

const QUARTER_HOUR_MS = 900_000;
const clocks = new Map();

function offsetReader(zone) {
  try {
    return new Intl.DateTimeFormat("en-US", { timeZone: zone, timeZoneName: "longOffset" });
  } catch {
    // A zone that is newer than the browser. Each time states its offset, so UTC misleads no one.
    return offsetReader("UTC");
  }
}

/** How far a zone's clocks are ahead of UTC. Cached, since a plot asks thousands of times. */
export function offsetMs(ms, zone) {
  if (!clocks.has(zone)) clocks.set(zone, { reader: offsetReader(zone), known: new Map() });
  const { reader, known } = clocks.get(zone);
  const quarter = Math.floor(ms / QUARTER_HOUR_MS);
  if (!known.has(quarter)) {
    const [, sign, hours, minutes] = reader.format(ms).match(/GMT([-+−])(\d+):(\d+)/) ?? [];
    known.set(quarter, sign ? (sign === "+" ? 60_000 : -60_000) * (hours * 60 + +minutes) : 0);
  }
  return known.get(quarter);
}

export function zoneLabel(ms, zone) {
  const minutes = offsetMs(ms, zone) / 60_000;
  const [hours, rest] = [Math.floor(Math.abs(minutes) / 60), Math.abs(minutes) % 60];
  return minutes ? `UTC${minutes > 0 ? "+" : "−"}${hours}${rest ? `:${rest}` : ""}` : "UTC";
}

/** "2026-05-20 18:02:00.000" on the zone's clocks. */
export const wallClock = (ms, zone) =>
  new Date(ms + offsetMs(ms, zone)).toISOString().slice(0, 23).replace("T", " ");

const LENGTHS = { minute: 16, second: 19, millisecond: 23 };

/** An ISO text or milliseconds, with its zone. */
export function moment(time, zone, precision = "minute") {
  if (time == null) return NONE;
  const ms = new Date(time).getTime();
  return `${wallClock(ms, zone).slice(0, LENGTHS[precision])} ${zoneLabel(ms, zone)}`;
}

export const day = (time, zone) => wallClock(new Date(time).getTime(), zone).slice(0, 10);

const TYPED =
  /^(\d{4}-\d\d-\d\d)[ T](\d\d:\d\d)(:\d\d)?(\.\d{1,3})? *(UTC|Z)?(?:([-+−])(\d\d?)(?::(\d\d))?)?$/;
const DAY_MS = 86_400_000;

/** The milliseconds of a time as `moment` writes it. Without an offset it is in the zone. */
export function parseMoment(text, zone) {
  const [, date, clock, seconds = ":00", part = ".", utc, sign, hours = 0, minutes = 0] =
    text.trim().match(TYPED) ?? [];
  const iso = `${date}T${clock}${seconds}${part.padEnd(4, "0")}Z`;
  const wall = Date.parse(iso);
  if (Number.isNaN(wall) || new Date(wall).toISOString() !== iso) {
    throw new InputError(`"${text}" is not a time. Write one such as 2026-03-01 14:30:00.`);
  }
  if (utc || sign) return wall - (sign === "+" ? 60_000 : -60_000) * (hours * 60 + +minutes);
  const offsets = new Set([wall - DAY_MS, wall + DAY_MS].map((ms) => offsetMs(ms, zone)));
  const fitting = [...offsets].filter((offset) => offsetMs(wall - offset, zone) === offset);
  if (fitting.length !== 1) {
    throw new InputError(`The clocks changed near ${text}. Add the offset, such as UTC+1.`);
  }
  return wall - fitting[0];
}

/** A span in ms as the API takes it. The end covers its whole millisecond. */
export const spanQuery = (span) =>
  span && {
    start: new Date(Math.floor(span[0])).toISOString(),
    end: new Date(Math.floor(span[1])).toISOString().replace("Z", "999Z"),
  };

const SPANS_S = { year: 31_557_600, day: 86_400, hour: 3600, minute: 60 };

function duration(seconds) {
  const [unit, length] = Object.entries(SPANS_S).find(([, each]) => seconds >= 2 * each) ?? [];
  return unit ? plural(Math.round(seconds / length), unit) : `${significant(seconds)} s`;
}

export const sampling = (interval_s) =>
  interval_s <= 1 ? `${significant(1 / interval_s)} Hz` : `every ${duration(interval_s)}`;

function ageText(time) {
  const seconds = (Date.now() - Date.parse(time)) / 1000;
  if (seconds < -300) return `${duration(-seconds)} ahead of now`;
  return seconds < 120 ? "just now" : `${duration(seconds)} ago`;
}

export const age = (time, zone) =>
  time ? h("time.age", { datetime: time, title: moment(time, zone) }, ageText(time)) : "never";

export function renewAges() {
  for (const each of document.querySelectorAll("time.age")) {
    each.textContent = ageText(each.dateTime);
  }
}
