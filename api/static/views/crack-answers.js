// The head of a crack's view: why it has its verdict, and its main numbers with their sources.

import { figures, h } from "../dom.js";
import * as format from "../format.js";
import { age, moment } from "../time.js";
import { growthDetail, growthWord, lifeDoubt, lifeWord, origin, sign, TONES } from "../verdict.js";

const { withUnit } = format;
// The label of a remark that holds a bound, such as ">2".
export const AS_TYPED = "width as typed";

export const reasons = ({ verdict, reasons: texts }) =>
  h(
    `div.reasons.${verdict}`,
    texts.map((text) => h("p", text)),
  );

export function keyFigures({ summary: crack, sources, remarks }, alerts, zone) {
  const limits = sources[0]?.parameters.method.limits;
  const limit = (value, unit) => value != null && `limit ${format.significant(value)} ${unit}`;
  const joined = (...texts) => texts.filter(Boolean).join(", ");
  const stressRow = sources.find(({ row }) => row.source === crack.origins.stress_max_mpa)?.row;
  // Points at the number that an alert is about.
  const marked = (text, ...kinds) => {
    const tone = TONES[alerts.find((alert) => kinds.includes(alert.kind))?.severity];
    return tone ? h(`span.over.${tone}`, sign(tone), text) : text;
  };
  const latest =
    sources.find(({ row }) => row.source === crack.origins.width_last_mm)?.row ?? crack;
  const typed = remarks.find(({ label, time }) => label === AS_TYPED && time === latest.last_time);
  const largest = crack.width_as_typed ?? withUnit(format.width(crack.width_max_mm), "mm");
  const upper = withUnit(format.range(crack.traffic_range_upper_mpa), "MPa");
  const hasTraffic = crack.traffic_range_mpa != null;
  return figures([
    crack.width_max_mm != null && [
      "Latest width",
      marked(typed?.text ?? withUnit(format.width(crack.width_last_mm), "mm"), "crack_width"),
      joined(origin(crack, "width_last_mm"), limit(limits?.width_mm.value, "mm")),
      joined(`largest ${largest}`, origin(crack, "width_max_mm")),
    ],
    [
      "Growth",
      marked(growthWord(crack), "crack_growth", "crack_step"),
      crack.growth_state !== "unknown" && origin(crack, "growth_state"),
      growthDetail(crack),
    ],
    [
      "Traffic range",
      marked(withUnit(format.range(crack.traffic_range_mpa), "MPa"), "stress_range"),
      hasTraffic
        ? joined(origin(crack, "traffic_range_mpa"), limit(crack.range_limit_mpa, "MPa"))
        : "no traffic seen",
      hasTraffic && joined(`upper estimate ${upper}`, origin(crack, "traffic_range_upper_mpa")),
    ],
    [
      stressRow?.flags.includes("stress_relative") ? "Peak stress since the tare" : "Peak stress",
      marked(withUnit(format.stress(crack.stress_max_mpa), "MPa"), "stress"),
      joined(origin(crack, "stress_max_mpa"), limit(limits?.stress_mpa.value, "MPa")),
    ],
    ["Remaining life", marked(lifeWord(crack), "fatigue_life", "damage"), lifeDoubt(crack)],
    ["Last reading", age(crack.last_time, zone), crack.last_time && moment(crack.last_time, zone)],
  ]);
}
