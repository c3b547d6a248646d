// A crack's inspections: each visit's width, and all that the inspector wrote.

import { grouped, h, later, panel } from "../dom.js";
import * as format from "../format.js";
import { table } from "../table.js";
import { day } from "../time.js";
import { AS_TYPED } from "./crack-answers.js";

async function visitTable(texts, tracks, zone, state) {
  const traces = await Promise.all(tracks.map((track) => track.whole()));
  const widths = traces.flatMap(({ time, width_mm, status }) =>
    time.map((each, n) => ({ time: each, width_mm: width_mm[n], status: status[n] })),
  );
  const visits = [...grouped([...texts, ...widths], (each) => Date.parse(each.time))];

  function width([, own]) {
    const { width_mm, status = "counted" } = own.find((each) => each.status) ?? {};
    const typed = own.find(({ label }) => label === AS_TYPED);
    return [typed?.text ?? format.width(width_mm), status !== "counted" && h("small", status)];
  }

  const remarks = ([, own]) =>
    own
      .filter(({ label }) => label && label !== AS_TYPED)
      .map(({ label, text }) => h("p", h("span.quiet", `${format.words(label)}: `), text));
  const columns = [
    { title: "Date", kind: "whole", cell: ([ms]) => day(ms, zone) },
    { title: "Width", unit: "mm", number: true, cell: width },
    { title: "Remarks", kind: "remarks", cell: remarks },
  ];
  visits.sort(([a], [b]) => b - a);
  return table("Inspections", columns, visits, { state, pageSize: 5, isNarrow: true });
}

export function inspectionPanel({ notes, remarks }, tracks, zone, state) {
  const texts = [...remarks, ...notes.map((note) => ({ ...note, label: "note" }))];
  const visited = tracks.filter(({ kind }) => kind === "inspection");
  const build = () => visitTable(texts, visited, zone, (state.visitOrder ??= {}));
  return (
    texts.length + visited.length > 0 && panel("Inspections", null, later(state, "visits", build))
  );
}
