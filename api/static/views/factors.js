// The factors, inputs and limits behind one source's numbers.

import { facts, h, hint, link } from "../dom.js";
import * as format from "../format.js";
import { calculatorLink } from "../routes.js";

const { withUnit } = format;
const SPACING_ORIGINS = {
  stated: "stated",
  neighbours: "from its neighbours",
  inspection: "from an inspection",
  estimated: "a code's estimate",
};

export function factorLists({ factors, parameters }, { row, limits }, structure) {
  const { tie } = parameters.method.conversion;
  const two = (value) => format.fixed(value, 2);
  const model = factors && [
    [
      "Spacing",
      `${format.fixed(factors.spacing_mm, 0)} mm, ${SPACING_ORIGINS[factors.spacing_origin]}`,
    ],
    ["Mean bond stress", `${two(factors.bond_stress_mpa)} MPa`],
    [`Casting factor (${tie.casting} bond)`, two(factors.casting_factor)],
    [
      `Splitting factor (${format.significant(factors.splitting_width_mm)} mm)`,
      two(factors.splitting_factor),
    ],
    [`Cyclic factor (${format.plural(factors.cycles, "cycle")})`, two(factors.cyclic_factor)],
    ["Bond factor", two(factors.bond_factor)],
  ];
  const keys = [
    "bar_diameter_mm",
    "reinforcement_ratio",
    "fcm_mpa",
    "cover_mm",
    "es_mpa",
    "fy_mpa",
  ];
  const inputs = [...keys, "shrinkage_strain"].map((key) => {
    const { label, unit } = format.quantity(key);
    return [label, withUnit(format.significant(tie[key]), unit)];
  });
  const origins = [
    ["Range", limits.range_mpa?.source ?? "none for this detail"],
    ["S-N curve", limits.curve.source],
    ["Stress", limits.stress_mpa.source],
    factors && ["Width", limits.width_mm.source],
  ];
  const address = calculatorLink({ structure: structure.id, member: row.member });
  return [
    h(
      "div.columns",
      h(
        "div",
        h("h3", "Factors at the last reading"),
        model ? facts(model) : hint("The fibre measures the bar itself, so no bond model enters."),
      ),
      h("div", h("h3", "Member"), facts(inputs)),
      h("div", h("h3", "Where the limits come from"), facts(origins)),
    ),
    h("p.part", link(address, "Calculate with this member")),
  ];
}
