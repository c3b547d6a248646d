// Suspect readings that wait for a person, and what people have decided about readings.

import { InputError, path, post } from "../api.js";
import { askWhy, canWrite, field } from "../dialog.js";
import { button, h, panel } from "../dom.js";
import * as format from "../format.js";
import { table } from "../table.js";
import { moment, parseMoment, spanQuery } from "../time.js";

const ACTIONS = {
  exclude: {
    meaning: "They stay stored and drawn, but count in no result. This can be undone.",
    done: "Excluded",
  },
  keep: {
    meaning: "The suspect readings among them are taken as real, and count in every result.",
    done: "Kept",
  },
};

function decide(action, { address, crack, source }, page, fields, readSpan, ondone) {
  const verb = format.words(action);
  askWhy(page, {
    title: `${verb} readings of ${crack} from ${source}`,
    verb,
    content: [fields, h("p", ACTIONS[action].meaning)],
    isNeeded: true,
    send: async (reason) => {
      const answer = await post(`${address}/readings/${action}`, { ...readSpan(), source, reason });
      ondone?.();
      return answer;
    },
    done: `${ACTIONS[action].done} the readings.`,
  });
}

/** The span, in ms, can be changed in the form. */
export function decideOnSpan({ address, row, zone }, action, span, page, ondone) {
  const inputs = span.map((ms, n) =>
    h("input", { id: `span-end-${n}`, value: moment(Math.round(ms), zone, "millisecond") }),
  );
  function readSpan() {
    const [start, end] = inputs.map((input) => parseMoment(input.value, zone));
    if (start > end) throw new InputError("From is later than To. Swap them.");
    return spanQuery([start, end]);
  }
  const fields = [field("From", inputs[0]), field("To", inputs[1], "Both ends count.")];
  decide(action, { address, ...row }, page, fields, readSpan, ondone);
}

function spanText({ start, end }, zone) {
  const ends = new Set([start, end].map((time) => moment(time, zone, "second")));
  return [...ends].join(" to ");
}

export function suspectPanel(suspects, address, zone, page, show) {
  function actions(suspect) {
    const { start, end } = suspect;
    const id = (name) => ({ id: `suspect-${suspects.indexOf(suspect)}-${name}` });
    const about = h(
      "p",
      `${format.plural(suspect.samples, "reading")}, ${spanText(suspect, zone)}.`,
    );
    const settle = (action) =>
      button(
        `${format.words(action)}…`,
        () => decide(action, { address, ...suspect }, page, about, () => ({ start, end })),
        id(action),
      );
    const choices = canWrite(page) && ["exclude", "keep"].map(settle);
    return h(
      "span.buttons",
      button("Show", () => show(suspect), id("show")),
      choices,
    );
  }
  const columns = [
    {
      title: "When",
      kind: "name",
      cell: (each) => [
        spanText(each, zone),
        h("small", `${format.plural(each.samples, "reading")} from ${each.source}`),
      ],
    },
    { title: "Why they cannot be real", kind: "prose", cell: (each) => each.ground },
    { title: "Width", unit: "mm", number: true, cell: (each) => format.width(each.width_mm) },
    {
      title: "Stress if real",
      unit: "MPa",
      number: true,
      cell: (each) => format.stress(each.stress_mpa),
    },
    { title: "Action", kind: "action", cell: actions },
  ];
  const paging = { state: (page.state.suspects ??= {}), pageSize: 10 };
  return (
    suspects.length > 0 &&
    panel("Suspect readings", null, table("Suspect readings", columns, suspects, paging))
  );
}

export function decisionPanel(decisions, zone, page) {
  function state(decision) {
    const { id, structure, action, undone_by, undone_time } = decision;
    if (undone_time) {
      const text = [`Undone by ${undone_by}`, h("small", moment(undone_time, zone))];
      return h("span", { id: `undo-${id}`, tabindex: -1 }, text);
    }
    const undo = () =>
      askWhy(page, {
        title: "Undo this decision",
        verb: "Undo",
        content: h("p", `${ACTIONS[action].done}: ${spanText(decision, zone)}.`),
        send: (reason) => post(path`v1/structures/${structure}/readings/${id}/undo`, { reason }),
        done: "The decision is undone.",
      });
    return canWrite(page) && button("Undo…", undo, { id: `undo-${id}` });
  }
  const columns = [
    {
      title: "Readings",
      kind: "name",
      cell: (each) => [
        `${ACTIONS[each.action].done}: ${spanText(each, zone)}`,
        h("small", each.source ?? "all sources"),
      ],
    },
    {
      title: "Reason",
      kind: "prose",
      cell: (each) => [
        h("q", each.reason),
        h("small", `${each.decided_by}, ${moment(each.decided_time, zone)}`),
      ],
    },
    { title: "Action", kind: "action", cell: state },
  ];
  const paging = { state: (page.state.decisions ??= {}), pageSize: 10 };
  const newestFirst = [...decisions].reverse();
  return (
    decisions.length > 0 &&
    panel("Decisions on readings", null, table("Decisions", columns, newestFirst, paging))
  );
}
