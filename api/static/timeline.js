// A time axis that shows the server's outages, and can close its gaps up.

import { axis, COLOURS } from "./charts.js";
import { offsetMs, wallClock, zoneLabel } from "./time.js";

// The share of a closed-up axis that each gap takes, and that all take together at most.
const GAP_SHARE = 0.015;
const ALL_GAPS_SHARE = 0.25;
const MOST_CLOSED = 60;
const TICK_PIXELS = 125;

/** The spans with readings. */
export function pieces(first, last, gaps) {
  const edges = [first, ...gaps.flat(), last];
  return Array.from({ length: gaps.length + 1 }, (_, n) => [edges[2 * n], edges[2 * n + 1]]);
}

/** Closing up helps where a few gaps take most of the time, and something is left. */
export const canClose = ({ gaps, share_in_gaps }) =>
  gaps.length <= MOST_CLOSED && share_in_gaps > 0.5 && share_in_gaps < 1;

function interpolate(value, from, to) {
  let index = 1;
  while (index < from.length - 1 && from[index] < value) index++;
  const length = from[index] - from[index - 1];
  const part = length ? (value - from[index - 1]) / length : 0;
  return to[index - 1] + part * (to[index] - to[index - 1]);
}

/** Maps times in ms to places from 0 to 1 and back. Closed gaps all get the same narrow width. */
export function timeline(first, last, { gaps = [], outages = [], closed = false } = {}) {
  if (last <= first) [first, last] = [first - 30_000, first + 30_000];
  const edges = closed ? [first, ...gaps.flat(), last] : [first, last];
  const gapShare = closed ? Math.min(GAP_SHARE, ALL_GAPS_SHARE / gaps.length) : 0;
  const covered_ms = closed
    ? pieces(first, last, gaps).reduce((sum, [from, to]) => sum + to - from, 0)
    : last - first;
  const perMs = (1 - gapShare * gaps.length) / covered_ms;
  const places = [0];
  for (let index = 1; index < edges.length; index++) {
    places.push(places.at(-1) + (index % 2 ? (edges[index] - edges[index - 1]) * perMs : gapShare));
  }
  const place = (ms) => interpolate(ms, edges, places);
  const time = (x) => interpolate(Math.min(Math.max(x, 0), 1), places, edges);
  return { first, last, gaps, outages, closed, covered_ms, place, time };
}

/** The time axis of a trace. */
export const lineOf = (series, closed = canClose(series)) =>
  timeline(series.times[0], series.times.at(-1), { ...series, closed });

/** One shape for all the outages, since a shape each is slow. */
export function outageShapes(line, spans = [[0, 1]]) {
  const outline = line.outages
    .map((gap) => gap.map(line.place))
    .flatMap(([x0, x1]) => spans.map(([y0, y1]) => `M${x0},${y0}H${x1}V${y1}H${x0}Z`));
  const look = { fillcolor: COLOURS.gap, line: { width: 0 }, layer: "below" };
  const legend = { name: "Outage", showlegend: true };
  const shape = { type: "path", path: outline.join(""), yref: "paper", ...look, ...legend };
  return outline.length ? [shape] : [];
}

const [SECOND, MINUTE, HOUR, DAY] = [1000, 60_000, 3_600_000, 86_400_000];
const STEPS_MS = [
  ...[1, 2, 5, 10, 20, 50, 100, 200, 500],
  ...[1, 2, 5, 10, 15, 30].map((each) => each * SECOND),
  ...[1, 2, 5, 10, 15, 30].map((each) => each * MINUTE),
  ...[1, 2, 3, 6, 12].map((each) => each * HOUR),
  ...[1, 2, 3, 7, 14].map((each) => each * DAY),
];

/** Round times on the zone's clocks, about `step` apart. */
function roundTimes(first, last, step, zone) {
  const [start, end] = [first, last].map((ms) => ms + offsetMs(ms, zone));
  const walls = [];
  if (step <= STEPS_MS.at(-1)) {
    for (let wall = Math.ceil(start / step) * step; wall <= end; wall += step) walls.push(wall);
  } else {
    const wanted = step / (30.5 * DAY);
    const months = [1, 2, 3, 6].find((each) => each >= wanted) ?? 12 * Math.ceil(wanted / 12);
    const year = new Date(start).getUTCFullYear();
    for (let month = 0; Date.UTC(year, month) <= end; month += months) {
      walls.push(Date.UTC(year, month));
    }
  }
  const times = walls.map((wall) => wall - offsetMs(wall - offsetMs(wall, zone), zone));
  return times.filter((ms) => ms >= first && ms <= last);
}

function tickTimes(line, zone, most) {
  const spans = line.closed ? pieces(line.first, line.last, line.gaps) : [[line.first, line.last]];
  const wanted = line.covered_ms / most;
  const step = STEPS_MS.find((each) => each >= wanted) ?? wanted;
  const byStart = spans.length > most / 2;
  const candidates = spans.flatMap(([start, end]) =>
    byStart ? [start] : roundTimes(start, end, step, zone),
  );
  const times = [];
  for (const ms of candidates) {
    if (!times.length || line.place(ms) - line.place(times.at(-1)) > 0.75 / most) times.push(ms);
  }
  return { times, step: byStart ? Math.min(step, MINUTE) : step };
}

/** plotly's own date axis knows neither zones nor closed gaps, so the ticks are made here. */
export function timeAxis(line, zone, most, more) {
  most = Math.min(most, Math.floor(innerWidth / TICK_PIXELS));
  const { times, step } = tickTimes(line, zone, most);
  const length = step < SECOND ? 23 : step < MINUTE ? 19 : 16;
  const walls = times.map((ms) => wallClock(ms, zone));
  const ticktext = walls.map((wall, index) => {
    const day = wall.slice(0, 10);
    if (step > STEPS_MS.at(-1)) return day.slice(0, 7);
    if (step >= DAY) return day;
    return wall.slice(11, length) + (walls[index - 1]?.startsWith(day) ? "" : `<br>${day}`);
  });
  const offsets = new Set([line.first, ...times, line.last].map((ms) => zoneLabel(ms, zone)));
  const title = `Time (${[...offsets].join(" and ")})${line.closed ? ", gaps closed up" : ""}`;
  const ticks = { tickvals: times.map(line.place), ticktext, tickangle: 0 };
  return axis(title, { type: "linear", range: [-0.01, 1.01], ...ticks, ...more });
}
