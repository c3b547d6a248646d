// A table with a row for each crack and source. No row mixes two sources.

import { h, hint, link } from "../dom.js";
import * as format from "../format.js";
import { crackLink } from "../routes.js";
import { table } from "../table.js";
import { badge, flagList, meter, missesTraffic, rowFlags, worstFirst } from "../verdict.js";

const isRelative = (row) => row.flags.includes("stress_relative");

const number = (title, unit, key, write, help) => ({
  title,
  unit,
  help,
  number: true,
  sort: (row) => row[key],
  cell: (row) => write(row[key], row),
});

/** Slow readings miss cycles, so the true value may be greater. */
const atLeast = (write) => (value, row) =>
  !missesTraffic(row) ? write(value) : value ? `≥ ${write(value)}` : format.NONE;

function columns(id) {
  const [range, damage] = [format.range, format.damage].map(atLeast);
  const stress = (value, row) => `${isRelative(row) ? "Δ " : ""}${format.stress(value)}`;
  const width = (value, row) => row.width_as_typed ?? format.width(value);
  return [
    {
      title: "Crack and source",
      kind: "name",
      sort: (row) => row.crack,
      cell: (row) => [
        link(crackLink(id, row.crack, row.source), row.crack),
        h("small", row.source ?? "no source"),
      ],
    },
    {
      title: "By this source",
      kind: "verdict",
      compare: worstFirst,
      cell: (row) => [
        badge(row.verdict),
        h("small", rowFlags(row).join(", ").replaceAll("_", " ")),
      ],
    },
    number(
      "Utilisation",
      null,
      "utilisation",
      (_, row) => meter(row),
      "The greatest ratio of a value to its limit",
    ),
    number("Largest width", "mm", "width_max_mm", width),
    number("Peak stress", "MPa", "stress_max_mpa", stress),
    number(
      "Traffic range",
      "MPa",
      "traffic_range_mpa",
      range,
      "By the loading curve, which errs low",
    ),
    number(
      "Upper range",
      "MPa",
      "traffic_range_upper_mpa",
      range,
      "The upper estimate of the traffic range",
    ),
    number("Range limit", "MPa", "range_limit_mpa", format.range),
    number("Any range", "MPa", "range_max_mpa", range, "The largest, with slow movement"),
    number("Passages", null, "passages", format.count),
    number("Damage", null, "damage", damage, "Miner's sum while monitored"),
  ];
}

export const sourceTable = ({ id }, rows, meanings, state) => [
  table("Sources", columns(id), rows, {
    state: (state.sourceOrder ??= {}),
    pageSize: innerWidth < 900 ? 8 : 30,
  }),
  rows.some(isRelative) && hint("Δ marks a stress that counts from a fibre's tare."),
  rows.some(missesTraffic) && hint("≥ marks values from readings that miss cycles."),
  flagList([...new Set(rows.flatMap(rowFlags))], meanings),
];
