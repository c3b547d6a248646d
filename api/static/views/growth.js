// Is the crack growing? Its width beside the temperature, the width without it, trend and steps.

import { get } from "../api.js";
import { asText, axis, chart, COLOURS, loadPlotly } from "../charts.js";
import { h, hint, later, panel } from "../dom.js";
import * as format from "../format.js";
import { edgeMarks, scaleOf } from "../scale.js";
import { hourlyLine } from "../series.js";
import { day, moment } from "../time.js";
import { timeAxis, timeline } from "../timeline.js";

const POINTS = 1500;
const FEW_POINTS = 60;
const MOST_STEP_LABELS = 6;
const MILLIMETRES = { write: format.width, unit: "mm", yaxis: "y" };
const CURVES = {
  width_mm: { ...MILLIMETRES, name: "Width", color: COLOURS.pale, width: 1 },
  without_temperature_mm: {
    ...MILLIMETRES,
    name: "Without temperature",
    color: "#4a84bd",
    width: 1,
  },
  trend_mm: { ...MILLIMETRES, name: "Trend", color: COLOURS.ink, width: 2 },
  temperature_c: {
    name: "Temperature",
    write: (celsius) => format.fixed(celsius, 1),
    unit: "°C",
    yaxis: "y2",
    color: "#8d98a7",
    width: 1,
  },
};

const signed = (mm) => `${mm > 0 ? "+" : ""}${format.width(mm)} mm`;

function curves(series, line, zone) {
  const known = Object.keys(CURVES).filter((key) => series[key].some((value) => value != null));
  const isAlone = !known.includes("without_temperature_mm");
  return known.map((key) => {
    const { name, write, unit, yaxis, width } = CURVES[key];
    const color = key === "width_mm" && isAlone ? COLOURS.main : CURVES[key].color;
    const { times, values, isLone } = hourlyLine(series, key);
    const isDotted = key === "width_mm" && times.length < FEW_POINTS;
    return {
      name,
      yaxis,
      x: times.map((ms) => ms && line.place(ms)),
      y: values,
      text: times.map((ms, n) => `${name}: ${write(values[n])} ${unit}<br>${moment(ms, zone)}`),
      hoverinfo: "text",
      mode: isDotted ? "markers" : isLone.includes(true) ? "lines+markers" : "lines",
      line: { color, width },
      marker: {
        color,
        opacity: 1,
        line: { width: 0 },
        size: isDotted ? 8 : isLone.map((each) => (each ? 4 : 0)),
      },
      showlegend: yaxis === "y",
    };
  });
}

function stepMarks(steps, line) {
  const placed = steps.map(({ time, size_mm }) => ({ x: line.place(Date.parse(time)), size_mm }));
  const look = {
    type: "line",
    y0: 0,
    y1: 1,
    yref: "y domain",
    line: { color: COLOURS.limit, dash: "dot", width: 1.3 },
  };
  return {
    shapes: placed.map(({ x }, n) => ({ ...look, x0: x, x1: x, name: "Step", showlegend: !n })),
    annotations: placed.slice(-MOST_STEP_LABELS).map(({ x, size_mm }) => ({
      x,
      y: 1,
      yref: "y domain",
      xanchor: x > 0.5 ? "right" : "left",
      text: asText(signed(size_mm)),
      showarrow: false,
      font: { color: COLOURS.limit },
    })),
  };
}

async function growthPlot(address, zone) {
  const [series] = await Promise.all([
    get(`${address}/growth`, { max_points: POINTS }),
    loadPlotly(),
  ]);
  if (series.time.length < 2) return null;
  const line = timeline(Date.parse(series.time[0]), Date.parse(series.time.at(-1)));
  const traces = curves(series, line, zone);
  const widths = traces.filter((trace) => trace.yaxis === "y");
  // Without a least span, the noise of a steady crack would look like movement.
  const range = scaleOf(
    widths.flatMap((trace) => trace.y),
    { leastSpan: series.limit_mm },
  );
  const hasTemperature = widths.length < traces.length;
  const layout = {
    showlegend: true,
    xaxis: timeAxis(line, zone, 9, { anchor: hasTemperature ? "y2" : "y" }),
    yaxis: axis("Width (mm)", { range, domain: [hasTemperature ? 0.32 : 0, 1] }),
    ...(hasTemperature && { yaxis2: axis("Temp. (°C)", { domain: [0, 0.26] }) }),
    ...stepMarks(series.steps, line),
  };
  const thermal = series.thermal_mm_per_c;
  const notes = [
    `From ${series.source}.`,
    thermal != null && `One degree warmer changes the width by ${format.fixed(thermal, 4)} mm.`,
    !hasTemperature && "No temperature is recorded.",
  ];
  return [
    chart(
      "Width, temperature and trend",
      hasTemperature ? 400 : 280,
      [...traces, ...edgeMarks(widths[0], range)],
      layout,
    ),
    hint(notes.filter(Boolean).join(" ")),
  ];
}

export function growthPanel(address, crack, zone, state) {
  const step = ({ time, size_mm }) => `${signed(size_mm)} on ${day(time, zone)}`;
  return panel(
    "Is it growing?",
    null,
    h("p.answer", crack.growth_note || "The record cannot tell."),
    crack.steps.length > 1 && h("p", `Steps: ${crack.steps.map(step).join(", ")}.`),
    later(state, "growth", () => growthPlot(address, zone)),
  );
}
