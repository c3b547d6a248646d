// The server's series, as lines for a plot. A null in a line is a break.

import { get } from "./api.js";

// Hourly points further apart than this share of a plot, and than usual, are not joined.
const VISIBLE_SHARE = 0.02;
const USUAL_STEPS = 10;

/** Width and stress with every time in ms. */
export async function readTrace(address, query) {
  const trace = await get(`${address}/trace`, query);
  const inMs = (spans) => spans.map((span) => span.map(Date.parse));
  const times = trace.time.map(Date.parse);
  return { ...trace, times, gaps: inMs(trace.gaps), outages: inMs(trace.outages) };
}

function line(indices, times, values) {
  const shown = indices.map((n) => (n == null ? null : values[n]));
  return {
    times: indices.map((n) => (n == null ? null : times[n])),
    values: shown,
    // A point between two breaks needs a marker to be seen.
    isLone: shown.map((value, n) => value != null && shown[n - 1] == null && shown[n + 1] == null),
  };
}

/** The readings of a trace that count. */
export function countedLine(trace, key) {
  const starts = new Set(trace.line_starts);
  const indices = trace.status.flatMap((status, n) =>
    status !== "counted" ? [null] : starts.has(n) ? [null, n] : [n],
  );
  return line(indices, trace.times, trace[key]);
}

/** One curve of a growth series. */
export function hourlyLine(series, key) {
  const times = series.time.map(Date.parse);
  const steps = times.slice(1).map((ms, n) => ms - times[n]);
  const usual = [...steps].sort((a, b) => a - b)[steps.length >> 1];
  const longest = Math.max(VISIBLE_SHARE * (times.at(-1) - times[0]), USUAL_STEPS * usual);
  const indices = times.flatMap((_, n) => (steps[n - 1] > longest ? [null, n] : [n]));
  return line(indices, times, series[key]);
}
