// The plot of width and stress over time, with limits, outages and readings that are set aside.

import { axis, chart, COLOURS, limitLine } from "../charts.js";
import * as format from "../format.js";
import { edgeMarks, onScale, scaleOf } from "../scale.js";
import { countedLine } from "../series.js";
import { moment } from "../time.js";
import { outageShapes, timeAxis } from "../timeline.js";

const FEW_POINTS = 150;
const QUANTITIES = {
  width_mm: { name: "Width", write: format.width, unit: "mm", yaxis: "y2", dash: "dot" },
  stress_mpa: { name: "Stress", write: format.range, unit: "MPa", yaxis: "y", dash: "dash" },
};
const SET_ASIDE = {
  suspect: { name: "Suspect", color: "#d98a00", symbol: "circle", size: 9 },
  excluded: { name: "Excluded", color: COLOURS.quiet, symbol: "x", size: 7 },
};

function labeller({ row, zone }, key) {
  const { write, unit } = QUANTITIES[key];
  const precision = row.interval_s < 1 ? "millisecond" : "second";
  return (value, ms) => `${write(value)} ${unit}<br>${moment(ms, zone, precision)}`;
}

function curve(track, series, line, key) {
  const { times, values, isLone } = countedLine(series, key);
  const label = labeller(track, key);
  // Nothing is known between inspections.
  const isJoined = track.kind !== "inspection";
  const isDotted = !isJoined || values.length < FEW_POINTS;
  return {
    name: QUANTITIES[key].name,
    x: times.map((ms) => ms && line.place(ms)),
    y: values,
    text: values.map((value, n) => (value == null ? "" : label(value, times[n]))),
    hoverinfo: "text",
    mode: !isJoined ? "markers" : isDotted || isLone.includes(true) ? "lines+markers" : "lines",
    line: { color: COLOURS.main, width: 1.1, simplify: false },
    marker: {
      color: COLOURS.main,
      line: { width: 0 },
      opacity: 1,
      size: isDotted ? (values.length < 30 ? 7 : 3.5) : isLone.map((each) => (each ? 3 : 0)),
    },
    showlegend: false,
    yaxis: QUANTITIES[key].yaxis,
  };
}

/** They take no part in the scale, and stand at its edge if they lie beyond it. */
function setAside(track, series, line, key, range) {
  const label = labeller(track, key);
  return Object.entries(SET_ASIDE).flatMap(([status, { name, ...marker }]) => {
    const found = [...series.status.keys()].filter((n) => series.status[n] === status);
    const trace = {
      name,
      legendgroup: name,
      showlegend: key === "stress_mpa",
      x: found.map((n) => line.place(series.times[n])),
      y: found.map((n) => onScale(series[key][n], range)),
      text: found.map((n) => `${name}: ${label(series[key][n], series.times[n])}`),
      hoverinfo: "text",
      mode: "markers",
      marker,
      yaxis: QUANTITIES[key].yaxis,
    };
    return found.length ? [trace] : [];
  });
}

function quantity(track, series, line, key, isFull) {
  const { name, write, unit, yaxis, dash } = QUANTITIES[key];
  const limit = track.limits[key].value;
  const trace = curve(track, series, line, key);
  const counted = trace.y.filter((value) => value != null);
  const range = scaleOf(isFull || !counted.length ? series[key] : counted, { limit, isFull });
  const where =
    limit > range[1] ? " (above the plot)" : limit < range[0] ? " (below the plot)" : "";
  const label = `${name} limit ${format.significant(limit)} ${unit}${where}`;
  const look = { yaxis, line: { color: COLOURS.limit, dash, width: 1.3 } };
  const greatest = Math.max(...counted);
  const far = `Off the scale${greatest > range[1] ? `, up to ${write(greatest)} ${unit}` : ""}`;
  const traces = [
    trace,
    limitLine(label, [-1, 2], limit, look),
    ...edgeMarks({ ...trace, line: look.line }, range, { name: far }),
    ...setAside(track, series, line, key, range),
  ];
  return { traces, range };
}

/** Shades the chosen span, or none for null. */
export const spanShape = (line, span) => ({
  type: "rect",
  visible: Boolean(span),
  x0: span ? line.place(span[0]) - 0.002 : 0,
  x1: span ? line.place(span[1]) + 0.002 : 0,
  y0: 0,
  y1: 1,
  yref: "paper",
  fillcolor: "#2f7fd02a",
  line: { color: "#2f7fd0", width: 1 },
});

export const isTouch = () => matchMedia("(pointer: coarse)").matches;

/** Dragging chooses a span. A finger must scroll the page, so it chooses by tapping points. */
function choosing(line, series, traces, { onspan, onpoint }) {
  const nearest = (x) =>
    series.times.reduce((best, ms) =>
      Math.abs(line.place(ms) - x) < Math.abs(line.place(best) - x) ? ms : best,
    );
  function ontap({ yaxis, distance }) {
    const points = traces
      .filter((each) => each.yaxis === yaxis && each.hoverinfo !== "skip")
      .flatMap(({ x, y }) => x.map((place, n) => [place, y[n]]))
      .filter(([, value]) => value != null);
    const [x] = points.reduce((a, b) => (distance(...b) < distance(...a) ? b : a));
    onpoint(nearest(x));
  }
  return {
    layout: {
      dragmode: isTouch() ? false : "select",
      selectdirection: "h",
    },
    events: {
      plotly_selected: (found) => {
        const ends = found?.range?.x;
        if (ends) onspan([Math.min(...ends), Math.max(...ends)].map(line.time));
      },
      ontap,
    },
  };
}

/** With `choose`, a person can choose a span; its shape is the first of the layout. */
export function readingsChart(label, track, series, line, { isFull, choose, ticks = 9 }) {
  const { row, zone } = track;
  const stress = quantity(track, series, line, "stress_mpa", isFull);
  const width = row.measured === "width" && quantity(track, series, line, "width_mm", isFull);
  const [lower, upper] = width
    ? [
        [0, 0.47],
        [0.53, 1],
      ]
    : [[0, 1]];
  const stressTitle = row.flags.includes("stress_relative") ? "Since the tare" : "Bar stress";
  const traces = [...(width ? width.traces : []), ...stress.traces];
  const { layout: modes, events } = choose ? choosing(line, series, traces, choose) : {};
  const layout = {
    ...modes,
    showlegend: true,
    xaxis: timeAxis(line, zone, ticks, { showgrid: !line.closed, fixedrange: !choose }),
    yaxis: axis(`${stressTitle} (MPa)`, { domain: lower, range: stress.range }),
    ...(width && { yaxis2: axis("Width (mm)", { domain: upper, range: width.range }) }),
    shapes: [
      spanShape(line, choose?.span),
      ...outageShapes(line, width ? [lower, upper] : [lower]),
    ],
  };
  return chart(label, width ? 400 : 300, traces, layout, events);
}
