// A fibre's profiles at one time, and its strain over time and position.

import { get, path } from "../api.js";
import { asText, axis, chart, COLOURS, loadPlotly } from "../charts.js";
import { button, h, hint, later, panel } from "../dom.js";
import { fixed, plural } from "../format.js";
import { moment } from "../time.js";
import { lineOf, outageShapes, pieces, timeAxis } from "../timeline.js";

const HEIGHT = 380;
const MAP_SCANS = 200;
const MOST_BURSTS = 24;
// A long fibre opens on this much to each side of the crack.
const REACH_MM = 1000;
const MOST_NAMES = 16;

function positionRange(positions, row, state) {
  const whole = [positions[0], positions.at(-1)];
  if (state.wholeFibre || row.position_mm == null) return whole;
  return [
    Math.max(whole[0], row.position_mm - REACH_MM),
    Math.min(whole[1], row.position_mm + REACH_MM),
  ];
}

function crackMarks(cracks, own, [from, to]) {
  const visible = cracks.filter(({ position_mm: x }) => x >= from && x <= to);
  const named = visible.filter(({ crack }) => crack === own || visible.length <= MOST_NAMES);
  const shapes = named.map(({ crack, position_mm: x }) => ({
    type: "line",
    x0: x,
    x1: x,
    y0: 0,
    y1: 1,
    yref: "paper",
    line: {
      color: crack === own ? COLOURS.second : "#aab3bf",
      width: 1,
      dash: crack === own ? "solid" : "dot",
    },
  }));
  const annotations = named.map(({ crack, position_mm: x }) => {
    const text = asText(crack.length > 14 ? `${crack.slice(0, 13)}…` : crack);
    const place = { x, y: 1, yref: "paper", yanchor: "bottom", showarrow: false };
    return { ...place, text: crack === own ? `<b>${text}</b>` : text };
  });
  return { shapes, annotations };
}

async function profilePlot(address, { row, zone }, state, redraw) {
  const time = state.scanTime ?? row.stress_max_time;
  const [profile] = await Promise.all([get(`${address}/profile`, { time }), loadPlotly()]);
  const { position_mm: x, microstrain, bond_stress_mpa: bond } = profile;
  const range = positionRange(x, row, state);
  const trace = (y, yaxis, value) => ({
    x,
    y,
    yaxis,
    mode: "lines",
    line: { color: COLOURS.main, width: 1.4 },
    hovertemplate: `${value} at %{x:,.1f} mm<extra></extra>`,
  });
  const traces = [trace(microstrain, "y", "%{y:,.0f} µm/m")];
  if (bond) traces.push(trace(bond, "y2", "%{y:.2f} MPa"));
  const layout = {
    showlegend: false,
    hovermode: "x",
    xaxis: axis("Position along the fibre (mm)", { range, anchor: bond ? "y2" : "y" }),
    yaxis: axis("Strain (µm/m)", { domain: bond ? [0.52, 1] : [0, 1] }),
    ...(bond && {
      yaxis2: axis("Bond stress (MPa)", {
        domain: [0, 0.46],
        zeroline: true,
        zerolinecolor: "#aab3bf",
      }),
    }),
    ...crackMarks(profile.cracks, row.crack, range),
  };
  const mean = profile.cracks.find(({ crack }) => crack === row.crack)?.mean_bond_stress_mpa;
  const onchange = (event) => {
    state.wholeFibre = event.target.checked;
    redraw();
  };
  const isLong = row.position_mm - REACH_MM > x[0] || row.position_mm + REACH_MM < x.at(-1);
  const box = h("input", {
    id: "whole-fibre",
    type: "checkbox",
    checked: state.wholeFibre,
    onchange,
  });
  const text = [
    `Scan of ${moment(profile.time, zone, "millisecond")}${state.scanTime ? "" : ", the peak"}.`,
    " Strain counts from the tare.",
    mean != null && ` Mean bond stress at this crack: ${fixed(mean, 2)} MPa.`,
  ];
  return [
    chart("Strain and bond stress along the fibre", HEIGHT, traces, layout),
    h("div.caption", hint(text), isLong && h("label", box, " Whole fibre")),
  ];
}

/** Scans spread evenly over time would nearly all miss short bursts, so each is asked for alone. */
async function readMap(address, line) {
  const bursts = pieces(line.first, line.last, line.gaps);
  const spans = line.closed && bursts.length <= MOST_BURSTS ? bursts : [[line.first, line.last]];
  const maps = [];
  for (const [start, end] of spans) {
    const share = spans.length > 1 ? (end - start) / line.covered_ms : 1;
    const [from, to] = [start, end + 1].map((ms) => new Date(ms).toISOString());
    const max_scans = Math.max(2, Math.round(MAP_SCANS * share));
    maps.push(await get(`${address}/map`, { start: from, end: to, max_scans }));
  }
  const scans = maps.flatMap((map) =>
    map.time.map((time, n) => ({
      time,
      ms: Date.parse(time),
      strain: map.microstrain[n],
      positions: map.position_mm,
    })),
  );
  return scans.length ? onOneGrid(scans) : { scans, positions: [] };
}

/** Files may cover different lengths of the fibre. Each cell takes its scan's nearest position. */
function onOneGrid(scans) {
  const length = ({ positions }) => positions.at(-1) - positions[0];
  const { positions } = scans.reduce((best, scan) => (length(scan) > length(best) ? scan : best));
  const resampled = ({ positions: own, strain }) =>
    positions.map((mm) => strain[Math.round((mm - own[0]) / (own[1] - own[0] || 1))] ?? null);
  return { positions, scans: scans.map((scan) => ({ ...scan, strain: resampled(scan) })) };
}

/** A column for each scan, which reaches halfway to its neighbours but never into a gap. */
function mapColumns(scans, line) {
  const spans = pieces(line.first, line.last, line.gaps);
  const spanOf = (scan) => spans.findLast(([start]) => start <= scan.ms) ?? spans[0];
  const edges = [];
  const columns = [];
  scans.forEach((scan, n) => {
    const span = spanOf(scan);
    const edge = (other, end) => (other && spanOf(other) === span ? (scan.ms + other.ms) / 2 : end);
    const [from, to] = [edge(scans[n - 1], span[0]), edge(scans[n + 1], span[1])].map(line.place);
    if (edges.length && from > edges.at(-1)) columns.push(null);
    if (!edges.length || from > edges.at(-1)) edges.push(from);
    edges.push(Math.max(to, edges.at(-1) + 0.002));
    columns.push(scan);
  });
  return { edges, columns };
}

async function mapPlot(address, track, showScan) {
  const [series] = await Promise.all([track.whole(), loadPlotly()]);
  const line = lineOf(series);
  const { scans, positions } = await readMap(address, line);
  if (!scans.length) return hint("No scan lies in this crack's record.");
  const { edges, columns } = mapColumns(scans, line);
  const times = columns.map((scan) => (scan ? moment(scan.ms, track.zone, "second") : ""));
  const trace = {
    type: "heatmap",
    x: edges,
    y: positions,
    z: positions.map((_, n) => columns.map((scan) => scan && scan.strain[n])),
    text: positions.map(() => times),
    hovertemplate: "%{z:,.0f} µm/m at %{y:,.0f} mm<br>%{text}<extra></extra>",
    hoverongaps: false,
    colorscale: "Viridis",
    colorbar: { title: { text: "Strain (µm/m)", side: "right" }, thickness: 10, outlinewidth: 0 },
  };
  const layout = {
    showlegend: false,
    xaxis: timeAxis(line, track.zone, innerWidth < 700 ? 2 : 5, {
      showgrid: false,
      range: [0, edges.at(-1)],
    }),
    yaxis: axis("Position along the fibre (mm)", { showgrid: false }),
    shapes: outageShapes(line),
  };
  const slider = h("input", {
    id: "scan",
    type: "range",
    max: scans.length - 1,
    value: scans.findIndex(({ ms }) => ms >= Date.parse(track.row.stress_max_time)),
    onchange: () => showScan(scans[slider.value].time),
  });
  const events = {
    ontap: ({ x }) => {
      const scan = columns[edges.findLastIndex((edge) => edge <= x)];
      if (!scan) return;
      slider.value = scans.indexOf(scan);
      showScan(scan.time);
    },
  };
  const text = `${plural(scans.length, "scan")} spread over the record; peaks between them are left out. Click one for its profile.`;
  return [
    chart("Strain over time and position", HEIGHT, [trace], layout, events),
    h("div.caption", hint(text), h("label", "Scan ", slider)),
  ];
}

export function fibrePlots(structureId, track, state) {
  const address = path`v1/structures/${structureId}/sources/${track.row.source}`;
  const profile = () => later(state, "profile", () => profilePlot(address, track, state, profile));
  const showScan = (time) => {
    state.scanTime = time;
    profile();
  };
  const tools = h(
    "span.buttons",
    button("At the peak", () => showScan(null), { id: "scan-peak" }),
    button("Latest", () => showScan(track.row.last_time), { id: "scan-latest" }),
  );
  return h(
    "div.pair",
    panel(`Along the fibre: ${track.row.source}`, tools, profile()),
    panel(
      "Strain over time and position",
      null,
      later(state, "map", () => mapPlot(address, track, showScan)),
    ),
  );
}
