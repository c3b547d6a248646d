// The head of a crack's view: why it has its verdict, and its main numbers with their sources.

import { figures, h } from "../dom.js";
import * as format from "../format.js";
import { age, moment } from "../time.js";
import { growthDetail, growthWord, lifeDoubt, lifeWord, sign, TONES } from "../verdict.js";

const { withUnit } = format;

export const reasons = ({ verdict, reasons: texts }) =>
  h(
    `div.reasons.${verdict}`,
    texts.map((text) => h("p", text)),
  );

export function keyFigures({ summary: crack, sources }, alerts, zone) {
  const limits = sources[0]?.parameters.method.limits;
  const from = (key) =>
    crack.sources.length > 1 && crack.origins?.[key] && `from ${crack.origins[key]}`;
  const limit = (value, unit) => value != null && `limit ${format.significant(value)} ${unit}`;
  const stressRow = sources.find(({ row }) => row.source === crack.origins?.stress_max_mpa)?.row;
  // Points at the number that an alert is about.
  const marked = (text, ...kinds) => {
    const tone = TONES[alerts.find((alert) => kinds.includes(alert.kind))?.severity];
    return tone ? h(`span.over.${tone}`, sign(tone), text) : text;
  };
  const largest = crack.width_as_typed ?? format.width(crack.width_max_mm);
  const largestNote = `largest ${largest}${/mm$/.test(largest) ? "" : " mm"}`;
  return figures([
    crack.width_max_mm != null && [
      "Latest width",
      marked(withUnit(format.width(crack.width_last_mm), "mm"), "crack_width"),
      [largestNote, limit(limits?.width_mm.value, "mm")].filter(Boolean).join(", "),
      from("width_last_mm"),
    ],
    [
      "Growth",
      marked(growthWord(crack), "crack_growth", "crack_step"),
      growthDetail(crack),
      crack.growth_state !== "unknown" && from("growth_state"),
    ],
    [
      "Traffic range",
      marked(withUnit(format.range(crack.traffic_range_mpa), "MPa"), "stress_range"),
      crack.traffic_range_mpa == null
        ? "no traffic seen"
        : [
            `upper ${format.range(crack.traffic_range_upper_mpa)}`,
            limit(crack.range_limit_mpa, "MPa"),
          ]
            .filter(Boolean)
            .join(", "),
      from("traffic_range_mpa"),
    ],
    [
      stressRow?.flags.includes("stress_relative") ? "Peak stress since the tare" : "Peak stress",
      marked(withUnit(format.stress(crack.stress_max_mpa), "MPa"), "stress"),
      limit(limits?.stress_mpa.value, "MPa"),
      from("stress_max_mpa"),
    ],
    ["Remaining life", marked(lifeWord(crack), "fatigue_life", "damage"), lifeDoubt(crack)],
    ["Last reading", age(crack.last_time, zone), crack.last_time && moment(crack.last_time, zone)],
  ]);
}
