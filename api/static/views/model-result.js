// Any model's result: numbers as a list, intervals as a table, and lists of equal length as curves.

import { axis, chart, loadPlotly, seriesLine } from "../charts.js";
import { facts, grouped, h, hint } from "../dom.js";
import { NONE, quantity, significant, titled, withUnit, words, years } from "../format.js";
import { table } from "../table.js";
import { flagList } from "../verdict.js";
import { intervalTable } from "./fatigue.js";

// Separate things, not points on a curve.
const LISTS = ["cracks"];

const isObject = (value) => value?.constructor === Object;
const isInterval = (value) => isObject(value) && "nominal" in value;
const isCurves = (value) =>
  Object.values(value).some(Array.isArray) &&
  Object.values(value).every((each) => each == null || Array.isArray(each));

function written(value) {
  if (Array.isArray(value)) return value.map(written).join(", ") || NONE;
  return typeof value === "number" || value == null ? significant(value) : String(value);
}

/** The first list is the x axis. Lists of one kind share a plot; stresses differ too much in size. */
function curves(title, lists) {
  const [[xKey, x], ...rest] = Object.entries(lists).filter(([, values]) => values);
  const kind = (key) =>
    key.endsWith("_strain") ? "Strain" : key.endsWith("_mpa") ? key : quantity(key).unit || key;
  const plots = [...grouped(rest, ([key]) => kind(key))].map(([shared, group]) => {
    const traces = group.map(([key, y], number) => ({
      name: quantity(key).label,
      x,
      y,
      mode: "lines",
      line: seriesLine(number),
      hovertemplate: `%{y:.3~g} ${quantity(key).unit} at %{x:.3~g} ${quantity(xKey).unit}<extra></extra>`,
    }));
    const { unit } = quantity(group[0][0]);
    const yTitle = group.length === 1 ? titled(group[0][0]) : unit ? `${title} (${unit})` : shared;
    const layout = { xaxis: axis(titled(xKey)), yaxis: axis(yTitle), showlegend: group.length > 1 };
    return chart(`${title}: ${yTitle}`, group.length > 1 ? 320 : 230, traces, layout);
  });
  return h("div.curves", plots);
}

function listTable(title, lists) {
  const columns = Object.entries(lists).map(([key, values]) => ({
    title: titled(key),
    number: true,
    cell: (index) => written(values[index]),
  }));
  const indices = [...Object.values(lists)[0].keys()];
  return indices.length ? table(title, columns, indices, { pageSize: 20 }) : hint("None.");
}

function parts(result, prefix, missing = {}) {
  const entries = Object.entries(result);
  const needs = (key) => Object.entries(missing).find(([method]) => key.startsWith(method))?.[1];
  const plain = entries
    .filter(([key, value]) => !isObject(value) && (value != null || needs(key)))
    .map(([key, value]) => [
      quantity(key).label,
      value == null
        ? h(
            "span.quiet",
            `needs ${needs(key)
              .map((input) => quantity(input).label.toLowerCase())
              .join(", ")}`,
          )
        : key.endsWith("_years") && value >= 1
          ? years(value)
          : withUnit(written(value), quantity(key).unit),
    ]);
  const intervals = entries
    .filter(([, value]) => isInterval(value))
    .map(([key, interval]) => ({ label: titled(key), write: significant, interval }));
  const nested = entries
    .filter(([, value]) => isObject(value) && !isInterval(value))
    .map(([key, value]) => {
      const title = words(prefix + key);
      const draw = LISTS.includes(key) ? listTable : curves;
      const content = isCurves(value) ? draw(title, value) : parts(value, `${prefix}${key} `);
      return h("div.part", h("h3", title), content);
    });
  const absent = entries.filter(([key, value]) => value == null && !needs(key));
  return [
    intervals.length > 0 && intervalTable(intervals),
    facts(plain),
    absent.length > 0 &&
      hint(`Not given by these inputs: ${absent.map(([key]) => quantity(key).label).join(", ")}.`),
    nested,
  ];
}

export async function modelResult({ flags = [], missing, ...result }, meanings) {
  const hasCurves = (value) =>
    isObject(value) && (isCurves(value) || Object.values(value).some(hasCurves));
  if (
    Object.values(result)
      .filter((each) => !isInterval(each))
      .some(hasCurves)
  )
    await loadPlotly();
  return [
    flags.length > 0 && h("div.notice", flagList(flags, meanings)),
    parts(result, "", missing),
  ];
}
