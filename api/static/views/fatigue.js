// A crack's spectrum against the S-N curve, its damage over time, and how sure they are.

import { get } from "../api.js";
import { axis, chart, COLOURS, decades, limitLine, loadPlotly, seriesLine } from "../charts.js";
import { empty, hint } from "../dom.js";
import * as format from "../format.js";
import { table } from "../table.js";
import { moment } from "../time.js";
import { lineOf, outageShapes, timeAxis } from "../timeline.js";
import { missesTraffic } from "../verdict.js";

const HEIGHT = 330;
const RANGE_TICKS_MPA = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000];
const [FEWEST_CYCLES, MOST_CYCLES] = [0.1, 1e9];
const LOWEST_RANGE_MPA = 1e-3;
const DAMAGE_DECADES = 6;

/** A fibre measures the range, so it has no upper estimate. */
const estimates = (row) =>
  row.measured === "width"
    ? [
        { name: "By the loading curve", suffix: "" },
        { name: "Upper, with unloading", suffix: "_upper" },
      ]
    : [{ name: "Measured", suffix: "" }];

/** The server's cycles at or above each range, drawn as steps. */
function steps({ range_mpa, cycles }, name, number) {
  const label = (n) =>
    `${name}: ${format.plural(cycles[n], "cycle")} of about ${format.range(range_mpa[n])} MPa or more`;
  return {
    name,
    // From the left edge and down to the axis, so that a single cycle shows too.
    x: [FEWEST_CYCLES, ...cycles, cycles.at(-1)],
    y: [range_mpa[0], ...range_mpa, LOWEST_RANGE_MPA],
    text: [label(0), ...cycles.map((_, n) => label(n))],
    hoverinfo: "text",
    mode: "lines",
    line: { ...seriesLine(number), dash: number ? "dot" : "solid", shape: "vh" },
  };
}

const designCurve = ({ range_mpa, cycles }) => ({
  name: "Design S-N curve",
  x: cycles,
  y: range_mpa,
  mode: "lines",
  line: { color: COLOURS.ink, width: 1.6 },
  hoverinfo: "skip",
});

const SLOW = " The readings are too slow to see traffic, so most cycles are missing.";

export async function spectrumPlot(track) {
  const [fatigue, lines] = await Promise.all([
    track.fatigue(),
    get(`${track.address}/spectrum`, { source: track.row.source }),
    loadPlotly(),
  ]);
  const { curve, range_drop_per_mpa } = fatigue.limits;
  const slow = missesTraffic(fatigue) ? SLOW : "";
  if (!fatigue.spectrum.length) {
    return empty(
      "No cycle counted.",
      `Every change is below the noise gate of the site file.${slow}`,
    );
  }
  const counted = estimates(fatigue).map(({ name, suffix }, n) =>
    steps(lines[`counted${suffix}`], name, n),
  );
  const limit = fatigue.range_limit_mpa;
  const most = Math.max(MOST_CYCLES, fatigue.cycles);
  const traces = [...counted, designCurve(lines.sn_curve)];
  if (limit)
    traces.push(
      limitLine(`Limit ${format.significant(limit)} MPa`, [FEWEST_CYCLES, 10 * most], limit),
    );
  const ranges = counted.flatMap((each) => each.y.slice(0, -1));
  const bounds = [Math.min(10, ...ranges) / 1.2, Math.max(500, ...ranges) * 1.2].map(Math.log10);
  const layout = {
    xaxis: { ...decades("Cycles at or above the range", 1, most), range: [-0.7, Math.log10(most)] },
    yaxis: axis("Stress range (MPa)", { type: "log", range: bounds, tickvals: RANGE_TICKS_MPA }),
  };
  const text =
    `${format.plural(fatigue.cycles, "cycle")} by rainflow. Curve: ${curve.source}, ` +
    `${format.significant(curve.range_rsk_mpa, 4)} MPa at ${format.significant(curve.knee_cycles, 2)} cycles, ` +
    `slopes ${curve.slope_1} and ${curve.slope_2}, divided by γS ${curve.gamma_s} and γF ${curve.gamma_f}.` +
    `${range_drop_per_mpa ? " The limit is that of the worst cycle." : ""}${slow}`;
  return [chart("Range spectrum against the S-N curve", HEIGHT, traces, layout), hint(text)];
}

export async function damagePlot(track) {
  const [fatigue, series] = await Promise.all([track.fatigue(), track.whole(), loadPlotly()]);
  const { history, limits } = fatigue;
  const slow = missesTraffic(fatigue) ? SLOW : "";
  if (!fatigue.damage_upper) return empty("No damage counted.", `It needs a cycle.${slow}`);
  const line = lineOf(series);
  const times = history.time.map(Date.parse);
  const traces = estimates(fatigue).map(({ name, suffix }, number) => {
    const values = history[`damage${suffix}`];
    const pick = (read) => values.map((value, n) => (value ? read(n) : null));
    return {
      name,
      x: pick((n) => line.place(times[n])),
      y: pick((n) => values[n]),
      text: pick((n) => `${name}: ${format.damage(values[n])}<br>${moment(times[n], track.zone)}`),
      hoverinfo: "text",
      mode: times.length < 30 ? "lines+markers" : "lines",
      line: { ...seriesLine(number), dash: number ? "dot" : "solid", shape: "hv" },
      marker: {
        size: 7,
        color: seriesLine(number).color,
        symbol: number ? "triangle-up" : "circle",
      },
    };
  });
  const limit = limits.damage.value;
  const top =
    fatigue.damage_upper > limit / 1000
      ? Math.max(limit, fatigue.damage_upper) * 1.5
      : fatigue.damage_upper * 1.2;
  const drawn = traces.flatMap((trace) => trace.y).filter(Boolean);
  const least = Math.max(Math.min(...drawn), (fatigue.damage || top) / 10 ** DAMAGE_DECADES);
  const yaxis = decades("Damage (Miner's sum)", least / 1.2, top);
  const where = limit > 10 ** yaxis.range[1] ? " (above the plot)" : "";
  traces.push(limitLine(`Limit ${format.significant(limit)}${where}`, [-1, 2], limit));
  const xaxis = timeAxis(line, track.zone, 5, { showgrid: !line.closed });
  const shapes = outageShapes(line).map((shape) => ({ ...shape, showlegend: false }));
  const text =
    "Only monitored time counts, and the last point adds the cycles still open. All sources " +
    `together: ${format.damage(fatigue.crack_damage)}, upper ${format.damage(fatigue.crack_damage_upper)}.${slow}`;
  return [chart("Damage over time", HEIGHT, traces, { xaxis, yaxis, shapes }), hint(text)];
}

/** Rows of {label, write, interval}. The calculator shows its intervals this way too. */
export function intervalTable(rows) {
  const value = (title, key) => ({
    title,
    number: true,
    cell: (row) => row.write(row.interval[key]),
  });
  const influences = ({ interval }) =>
    interval.influences
      .map(({ input, share }) => `${input} ${format.wholePercent(share)}`)
      .join(", ");
  const columns = [
    { title: "Result", cell: (row) => row.label },
    value("5 %", "low"),
    value("Estimate", "nominal"),
    value("95 %", "high"),
    { title: "What drives the spread", kind: "apart", cell: influences },
  ];
  return table(
    "Intervals",
    columns,
    rows.filter((row) => row.interval),
  );
}

export async function uncertaintyTable(track) {
  const { uncertainty } = await track.fatigue();
  const rows = [
    ["Peak stress (MPa)", format.stress, "stress_max_mpa"],
    ["Largest range (MPa)", format.range, "range_max_mpa"],
    ["Largest upper range (MPa)", format.range, "range_max_upper_mpa"],
    ["Damage", format.damage, "damage"],
  ];
  return [
    intervalTable(
      rows.map(([label, write, key]) => ({ label, write, interval: uncertainty?.[key] })),
    ),
    hint(
      "From the spreads that the site file assumes. They leave out the model's " +
        "own error, which the step from the range to its upper estimate shows.",
    ),
  ];
}
