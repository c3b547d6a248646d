// Measurements beside design predictions, for a member or for one crack.

import { get, path } from "../api.js";
import { choice, facts, grouped, h, hint, later, panel } from "../dom.js";
import * as format from "../format.js";
import { table } from "../table.js";
import { flagList } from "../verdict.js";

const QUANTITIES = [
  { key: "spacing", title: "Spacing", unit: "mm", write: (mm) => format.fixed(mm, 0) },
  { key: "width", title: "Width", unit: "mm", write: format.width },
  { key: "stress", title: "Stress", unit: "MPa", write: format.stress, ours: "Estimated" },
];
const READING =
  "The ratio is measured over predicted. ▲ marks a value above a predicted maximum; " +
  "around a mean, single cracks fall on both sides.";

const methodName = (check) => format.quantity(check.method).label;

function method(check) {
  const notes = [check.predicts, ...check.flags.map((flag) => flag.replaceAll("_", " "))];
  return [methodName(check), " ", h("span.aside", notes.join(", "))];
}

const inputName = (key) => `the ${format.quantity(key).label.toLowerCase()}`;

const leftOut = (checks) =>
  [...grouped(checks, (check) => check.missing.map(inputName).join(" and "))].map(
    ([inputs, same]) =>
      hint(`${same.map(methodName).join(", ")}: the site file does not give ${inputs}.`),
  );

function ratio(check) {
  const text = format.fixed(check.ratio, 2);
  return check.predicts === "maximum" && check.ratio > 1 ? h("strong.above", `▲ ${text}`) : text;
}

/** `part(quantity)` gives its checks and a line about what was measured. */
function checkTables(part, meanings) {
  const parts = QUANTITIES.map((quantity) => ({ ...quantity, ...part(quantity) }));
  const tables = parts.map(({ title, unit, write, checks, summary }) => {
    const columns = [
      { title: "Method", cell: method },
      { title: `Predicted (${unit})`, number: true, cell: (check) => write(check.predicted) },
      { title: "Ratio", number: true, cell: ratio },
    ];
    const lacking = checks.filter((check) => check.predicted == null && check.missing.length);
    const made = checks.filter((check) => !lacking.includes(check));
    const grid = made.length > 0 && table(`${title} checks`, columns, made, { isNarrow: true });
    return h("div", h("h3", title), hint(summary), grid, leftOut(lacking));
  });
  const flags = new Set(parts.flatMap(({ checks }) => checks.flatMap((check) => check.flags)));
  const explained = [...flags].filter((flag) => meanings[flag]);
  return [h("div.columns", tables), hint(READING), flagList(explained, meanings)];
}

async function memberTables(id, member, meanings) {
  const { summary } = await get(path`v1/structures/${id}/members/${member}/checks`);
  return checkTables(({ key, unit, write, ours = "Measured" }) => {
    const { count, mean, max, scatter, checks } = summary[key];
    const parts = [
      `${ours} at ${format.plural(count, "crack")}: mean ${write(mean)} ${unit}`,
      `largest ${write(max)} ${unit}`,
      scatter != null && `scatter ${format.percent(scatter)}`,
    ];
    return { checks, summary: count ? parts.filter(Boolean).join(", ") : "Nothing measured yet" };
  }, meanings);
}

export function memberChecks(structure, meanings, { state }) {
  const names = structure.members.map((member) => member.name);
  const load = (name) => {
    state.checkedMember = name;
    return later(state, "checks", () => memberTables(structure.id, name, meanings));
  };
  const chosen = names.includes(state.checkedMember) ? state.checkedMember : names[0];
  const options = names.map((name) => [name, name]);
  return panel("Design checks", choice("member", "Member", options, chosen, load), load(chosen));
}

function fibreFit(fit) {
  const two = (value) => format.fixed(value, 2);
  const stiffness = format.significant(fit.unloading_stiffness_mpa_per_mm);
  return h(
    "div.part",
    h("h3", "The estimate from the width against the fibre on the bar"),
    facts([
      ["Stress, fibre over estimate", two(fit.stress_ratio)],
      ["Range, fibre over estimate", two(fit.range_ratio)],
      ["Range, fibre over upper estimate", two(fit.range_upper_ratio)],
      ["Fitted bond factor", two(fit.bond_factor)],
      ["Fitted unloading stiffness", format.withUnit(stiffness, "MPa/mm")],
      ["Correlation", format.fixed(fit.correlation, 3)],
      ["Fibre's clock ahead by", format.withUnit(two(fit.offset_s), "s")],
      ["Readings compared", format.count(fit.samples)],
    ]),
    fit.notes.map((note) => hint(note)),
  );
}

export async function crackChecks(address, meanings) {
  const found = await get(`${address}/checks`);
  const tables = checkTables(({ key, unit, write, ours = "Measured" }) => {
    const value = found[key][0]?.measured;
    const source = key === "spacing" ? "" : ` (${found.source})`;
    const summary = value == null ? "Not measured" : `${ours}: ${write(value)} ${unit}${source}`;
    return { checks: found[key], summary };
  }, meanings);
  return [tables, found.fibre_fit && fibreFit(found.fibre_fit)];
}
