// Several cracks on one plot.

import { get, path } from "../api.js";
import { asText, axis, chart, loadPlotly, seriesLine } from "../charts.js";
import { choice, empty, hint, later, panel } from "../dom.js";
import * as format from "../format.js";
import { edgeMarks, scaleOf } from "../scale.js";
import { countedLine, hourlyLine, readTrace } from "../series.js";
import { moment } from "../time.js";
import { timeAxis, timeline } from "../timeline.js";

const MOST_CRACKS = 8;
const POINTS = 600;
// With fewer hours than this, the readings themselves say more.
const FEWEST_HOURS = 4;
const QUANTITIES = {
  width_mm: { title: "Width", unit: "mm", write: format.width },
  without_temperature_mm: { title: "Width without temperature", unit: "mm", write: format.width },
  stress_mpa: { title: "Bar stress", unit: "MPa", write: format.range },
};

/** One crack's times and values, from the source that the server picks for that quantity. */
async function readCrack(structure, crack, key) {
  const address = path`v1/structures/${structure.id}/cracks/${crack.crack}`;
  const isInspected = (name) =>
    structure.sources.find((each) => each.name === name)?.kind === "inspection";
  if (key !== "stress_mpa") {
    const hours = await get(`${address}/growth`, { max_points: POINTS });
    if (key !== "width_mm" || hours.time.length >= FEWEST_HOURS) {
      return {
        source: hours.source,
        isDotted: isInspected(hours.source),
        ...hourlyLine(hours, key),
      };
    }
  }
  const source = key === "stress_mpa" ? crack.origins.stress_max_mpa : null;
  const series = await readTrace(address, { source, max_points: POINTS });
  return {
    source: series.source,
    isDotted: isInspected(series.source),
    ...countedLine(series, key),
  };
}

async function overlayPlot(structure, cracks, key) {
  const { title, unit, write } = QUANTITIES[key];
  const measured = cracks.filter((crack) => crack.member && crack.last_time);
  const read = async (crack) => ({
    crack: crack.crack,
    ...(await readCrack(structure, crack, key)),
  });
  const [all] = await Promise.all([
    Promise.all(measured.slice(0, MOST_CRACKS).map(read)),
    loadPlotly(),
  ]);
  const drawn = all.filter(({ values }) => values.some((value) => value != null));
  if (!drawn.length)
    return empty("Nothing to draw.", `No crack above has a ${title.toLowerCase()} yet.`);
  const times = drawn.flatMap((each) => each.times).filter((ms) => ms != null);
  const line = timeline(Math.min(...times), Math.max(...times));
  const range = scaleOf(drawn.flatMap((each) => each.values));
  const traces = drawn.flatMap(({ crack, source, isDotted, times, values, isLone }, number) => {
    const name = asText(`${crack} (${source})`);
    const look = { ...seriesLine(number), dash: "solid", width: 1.2 };
    const trace = {
      name,
      legendgroup: String(number),
      x: times.map((ms) => ms && line.place(ms)),
      y: values,
      text: times.map(
        (ms, n) => `${name}: ${write(values[n])} ${unit}<br>${moment(ms, structure.timezone)}`,
      ),
      hoverinfo: "text",
      mode: isDotted ? "markers" : isLone.includes(true) ? "lines+markers" : "lines",
      line: look,
      marker: {
        color: look.color,
        opacity: 1,
        line: { width: 0 },
        size: isDotted ? 8 : isLone.map((each) => (each ? 4 : 0)),
      },
    };
    return [trace, ...edgeMarks(trace, range, { showlegend: false })];
  });
  const layout = {
    showlegend: true,
    xaxis: timeAxis(line, structure.timezone, 9),
    yaxis: axis(`${title} (${unit})`, { range }),
  };
  const lacking = all.filter((each) => !drawn.includes(each)).map((each) => each.crack);
  const notes = [
    measured.length > MOST_CRACKS &&
      `These are the worst ${MOST_CRACKS} of ${format.count(measured.length)} cracks. Search above to choose others, such as "C1, C7".`,
    lacking.length > 0 && `Not known for ${lacking.join(", ")}.`,
    key !== "stress_mpa" && "Records of several hours show each hour's median, without traffic.",
    "Press a name to hide its line.",
  ];
  return [chart("Cracks over time", 380, traces, layout), hint(notes.filter(Boolean).join(" "))];
}

/** `cracks()` gives those that the table above lists, worst first. */
export function overlayPanel(structure, cracks, state) {
  const hasWidth = structure.verdicts.some((crack) => crack.width_max_mm != null);
  state.quantity ??= hasWidth ? "width_mm" : "stress_mpa";
  const reload = () =>
    later(state, "overlay", () => overlayPlot(structure, cracks(), state.quantity));
  const options = Object.entries(QUANTITIES).map(([key, { title }]) => [key, title]);
  const chooser = choice("quantity", "Show", options, state.quantity, (key) => {
    state.quantity = key;
    reload();
  });
  const hasReadings = structure.verdicts.some((crack) => crack.member && crack.last_time);
  return { element: hasReadings && panel("Cracks over time", chooser, reload()), reload };
}
