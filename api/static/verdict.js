// Showing the server's verdicts and answers: always a sign and a word beside the colour.

import { h } from "./dom.js";
import { fixed, NONE, percent, plural, words, years } from "./format.js";

/** Worst first. */
export const VERDICTS = {
  exceeded: {
    sign: "✕",
    text: "Exceeded",
    meaning: "A limit of stress, range, damage or life is exceeded.",
  },
  warning: {
    sign: "!",
    text: "Warning",
    meaning:
      "Look at it: a wide, new or growing crack, suspect readings, or a high upper estimate.",
  },
  unverified: {
    sign: "?",
    text: "Unverified",
    meaning: "The data are missing, old, slow or doubtful. This is not a pass.",
  },
  within_limits: { sign: "✓", text: "Within limits", meaning: "Every check passes." },
};

export const sign = (verdict) =>
  h(`span.sign.${verdict}`, { "aria-hidden": "true" }, h("span", VERDICTS[verdict].sign));

export const badge = (verdict, text = VERDICTS[verdict].text) =>
  h(`span.badge.${verdict}`, { title: VERDICTS[verdict].meaning }, sign(verdict), h("span", text));

/** The look of an alert's severity. */
export const TONES = { critical: "exceeded", warning: "warning" };

export const severityBadge = (severity) =>
  h(`span.badge.${TONES[severity]}`, sign(TONES[severity]), words(severity));

const ORDER = Object.keys(VERDICTS);

export const worstFirst = (a, b) =>
  ORDER.indexOf(a.verdict) - ORDER.indexOf(b.verdict) ||
  (b.utilisation ?? 0) - (a.utilisation ?? 0);

// Bars end here, so that the limit has its own place on them.
const FULL_SCALE = 1.25;

export const share = (utilisation) => `${100 * Math.min((utilisation ?? 0) / FULL_SCALE, 1)}%`;

export const meter = (row) =>
  row.utilisation == null
    ? NONE
    : h(
        "span.meter",
        h(
          "span.track",
          h(`span.level.${row.verdict}`, { style: { width: share(row.utilisation) } }),
        ),
        h("span", percent(row.utilisation)),
      );

/** How many cracks have each verdict. */
export function tally(cracks) {
  const parts = Object.entries(VERDICTS)
    .filter(([verdict]) => cracks[verdict])
    .map(([verdict, { text }]) =>
      h("span", sign(verdict), `${fixed(cracks[verdict], 0)} ${text.toLowerCase()}`),
    );
  return h("span.tally", parts.length ? parts : "none listed");
}

export const rowFlags = (row) => [...new Set([...(row.stale ? ["stale"] : []), ...row.flags])];

/** Flags with their meaning, from the server's table of them. */
export const flagList = (flags, meanings) =>
  flags.length > 0 &&
  h(
    "ul.flags",
    flags.map((flag) => h("li", h("strong", words(flag)), " ", meanings[flag])),
  );

/** Of one source's row. */
export const missesTraffic = (row) =>
  row.flags.includes("slow_sampling") || row.flags.includes("times_unknown");

const GROWTH = { growing: "Growing", steady: "Steady", unknown: "Not known" };

/** A step is news, even where the crack is steady apart from it. */
export const growthWord = ({ growth_state, steps }) =>
  steps.length && growth_state !== "growing" ? plural(steps.length, "step") : GROWTH[growth_state];

export function growthDetail({ growth_state, growth_mm_per_year: rate, steps }) {
  if (growth_state !== "growing") {
    return steps.length ? `otherwise ${GROWTH[growth_state].toLowerCase()}` : "";
  }
  return [
    rate != null && `${fixed(rate, 3)} mm a year`,
    steps.length > 0 && plural(steps.length, "step"),
  ]
    .filter(Boolean)
    .join(", ");
}

export const lifeWord = ({ remaining_years: life }) =>
  life == null ? "Not known" : words(years(life));

/** Where there is a life, the server's note on it is always a doubt. */
export const lifeDoubt = (crack) =>
  crack.remaining_years != null && crack.life_note ? "in doubt" : null;

/** Names the source of one of a verdict's values, if the crack has several. */
export const origin = ({ sources, origins }, key) =>
  sources.length > 1 && origins[key] && `from ${origins[key]}`;
