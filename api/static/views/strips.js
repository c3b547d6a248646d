// Each member as a strip, with its cracks in place. A crack rises as far as it uses its limit.

import { fold, grouped, h, link, panel } from "../dom.js";
import { fixed, percent, plural, significant } from "../format.js";
import { calculatorLink, crackLink } from "../routes.js";
import { share, sign, VERDICTS, worstFirst } from "../verdict.js";

const MEMBERS_SHOWN = 6;
// Beyond this many, the table is the keyboard's way to a crack.
const MOST_TAB_STOPS = 12;
const LONGEST_LABEL = 14;
const [LETTER_PIXELS, SIGN_PIXELS] = [9, 27];

function positionScale(rows) {
  const positions = rows.map((row) => row.position_mm);
  const [least, greatest] = [Math.min(...positions), Math.max(...positions)];
  const margin = (greatest - least) * 0.06 || 100;
  const [start, length] = [least - margin, greatest - least + 2 * margin];
  const most = innerWidth < 700 ? 4 : 7;
  const decade = 10 ** Math.floor(Math.log10(length / most));
  const step = decade * [1, 2, 5, 10].find((each) => each * decade >= length / most);
  const ticks = [];
  for (let n = Math.ceil(start / step); n * step < start + length; n++) ticks.push(n * step);
  return { place: (mm) => (mm - start) / length, ticks };
}

/** Labels go to the worst cracks first. None may stand over a worse crack than its own. */
function marks(structureId, placed) {
  const taken = [];
  const unlabelled = [];
  const isCrowded = placed.length > MOST_TAB_STOPS;
  const elements = [...placed]
    .sort((a, b) => worstFirst(a.row, b.row))
    .map(({ row, x }, rank) => {
      const letters = Math.min(row.crack.length, LONGEST_LABEL);
      const half = (SIGN_PIXELS + LETTER_PIXELS * letters) / 2 / Math.min(innerWidth - 80, 680);
      const hasRoom =
        taken.every(([other, reach]) => Math.abs(other - x) > half + reach) &&
        unlabelled.every(
          ([other, verdict]) => verdict === row.verdict || Math.abs(other - x) > half,
        );
      if (hasRoom) taken.push([x, half]);
      else unlabelled.push([x, row.verdict]);
      const place = row.position_mm == null ? "" : ` at ${fixed(row.position_mm, 0)} mm`;
      const use =
        row.utilisation == null ? "no reading" : `${percent(row.utilisation)} of its limit`;
      const label = `${row.crack}${place}: ${VERDICTS[row.verdict].text}, ${use}`;
      const attributes = {
        href: crackLink(structureId, row.crack),
        title: label,
        "aria-label": label,
        tabindex: isCrowded && -1,
        style: { left: `${100 * x}%`, zIndex: placed.length - rank },
      };
      const element = h(
        placed.length > 40 ? "a.mark.thin" : "a.mark",
        attributes,
        row.utilisation == null
          ? h("span.level.unverified.unknown")
          : h(`span.level.${row.verdict}`, { style: { height: share(row.utilisation) } }),
        hasRoom && h("span.label", sign(row.verdict), h("span", row.crack)),
        !isCrowded &&
          hasRoom &&
          h("span.use", row.utilisation != null ? percent(row.utilisation) : "no reading"),
      );
      return { element, x };
    });
  return elements.sort((a, b) => a.x - b.x).map(({ element }) => element);
}

function placedStrip(structureId, rows) {
  const { place, ticks } = positionScale(rows);
  const tick = (mm) =>
    h("span", { style: { left: `${100 * place(mm)}%` } }, `${significant(mm, 6)} mm`);
  return [
    h(
      "div.strip",
      marks(
        structureId,
        rows.map((row) => ({ row, x: place(row.position_mm) })),
      ),
    ),
    h("div.ruler", { "aria-hidden": "true" }, ticks.map(tick)),
  ];
}

const unplacedStrip = (structureId, rows) => [
  h(
    "div.strip",
    marks(
      structureId,
      rows.map((row, n) => ({ row, x: (n + 0.5) / rows.length })),
    ),
  ),
  h("div.ruler", "Not to scale: the site file gives these cracks no position."),
];

function memberStrip(structure, name, rows) {
  const tie = structure.members.find((member) => member.name === name)?.tie;
  const placed = rows.filter((row) => row.position_mm != null);
  const unplaced = rows.filter((row) => row.position_mm == null);
  const about = tie && [
    h("small", `Ø ${tie.bar_diameter_mm} mm, ρ ${significant(100 * tie.reinforcement_ratio)} %`),
    h("small", link(calculatorLink({ structure: structure.id, member: name }), "Calculate")),
  ];
  return h(
    "div.member",
    h("div", h("h3", name), h("small", plural(rows.length, "crack")), about),
    h(
      "div",
      placed.length > 0 && placedStrip(structure.id, placed),
      unplaced.length > 0 && unplacedStrip(structure.id, unplaced),
    ),
  );
}

const key = () =>
  [
    ["level.within_limits", "Within limits"],
    ["level.warning", "Warning"],
    ["level.exceeded", "Exceeded"],
    ["level.unverified", "Unverified"],
  ].map(([look, text]) => h("span.swatch", h(`span.${look}`), text));

export function stripsPanel(structure, { state }) {
  const worst = (rows) => [...rows].sort(worstFirst)[0];
  const strips = [...grouped(structure.verdicts, (row) => row.member || "Member not known")]
    .sort(([, a], [, b]) => worstFirst(worst(a), worst(b)))
    .map(([name, rows]) => memberStrip(structure, name, rows));
  const rest = strips.slice(MEMBERS_SHOWN);
  return panel(
    "Members",
    key(),
    strips.slice(0, MEMBERS_SHOWN),
    rest.length > 0 && fold(state, plural(rest.length, "more member"), () => rest),
  );
}
