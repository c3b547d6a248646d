// Suspect readings that wait for a person, and what people have decided about readings.

import { InputError, path, post } from "../api.js";
import { askWhy, canWrite, field } from "../dialog.js";
import { button, checkbox, h, panel } from "../dom.js";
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

/** `readSpans` gives a {source, start, end} for each decision. */
function decide(action, { address, crack }, page, fields, readSpans, ondone) {
  const verb = format.words(action);
  // After a failure halfway, a second try sends only the rest.
  const sent = new Map();

  async function send(reason) {
    let answer;
    for (const { source, start, end } of readSpans()) {
      const key = JSON.stringify([source, start, end]);
      answer =
        sent.get(key) ??
        (await post(`${address}/readings/${action}`, { source, start, end, reason }));
      sent.set(key, answer);
    }
    ondone?.();
    return answer;
  }

  askWhy(page, {
    title: `${verb} readings of ${crack}`,
    verb,
    content: [fields, h("p", ACTIONS[action].meaning)],
    isNeeded: true,
    send,
    done: `${ACTIONS[action].done} the readings.`,
  });
}

/** The span, in ms, can be changed in the form. */
export function decideOnSpan({ address, row, zone, suspects }, action, span, page, ondone) {
  const inputs = span.map((ms, n) =>
    h("input", { id: `span-end-${n}`, value: moment(Math.round(ms), zone, "millisecond") }),
  );
  const touching = ([start, end]) =>
    suspects.filter((each) => Date.parse(each.start) <= end && Date.parse(each.end) >= start);
  // A drag over suspect readings also covers good ones, and a real peak may be among those.
  let isOnlySuspect = action === "exclude" && touching(span).length > 0;
  const only =
    isOnlySuspect &&
    checkbox(
      "only-suspect",
      "Only the suspect readings in this span",
      true,
      (isOn) => (isOnlySuspect = isOn),
    );

  function readSpans() {
    const typed = inputs.map((input) => parseMoment(input.value, zone));
    if (typed[0] > typed[1]) throw new InputError("From is later than To. Swap them.");
    const spans = isOnlySuspect ? touching(typed) : [{ source: row.source, ...spanQuery(typed) }];
    if (!spans.length) throw new InputError("No suspect reading lies in this span.");
    return spans;
  }

  const fields = [
    field("From", inputs[0]),
    field("To", inputs[1], `Both ends count. The source is ${row.source}.`),
    only,
  ];
  decide(action, { address, crack: row.crack }, page, fields, readSpans, ondone);
}

function spanText({ start, end }, zone) {
  const ends = new Set([start, end].map((time) => moment(time, zone, "second")));
  return [...ends].join(" to ");
}

export function suspectPanel(suspects, address, zone, page, show) {
  function actions(suspect) {
    const id = (name) => ({ id: `suspect-${suspects.indexOf(suspect)}-${name}` });
    const about = h(
      "p",
      `${format.plural(suspect.samples, "reading")}, ${spanText(suspect, zone)}.`,
    );
    const settle = (action) =>
      button(
        `${format.words(action)}…`,
        () => decide(action, { address, crack: suspect.crack }, page, about, () => [suspect]),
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
  function all() {
    const about = h(
      "p",
      `All ${format.plural(suspects.length, "row")} of suspect readings, and nothing between them.`,
    );
    const act = () =>
      decide("exclude", { address, crack: suspects[0].crack }, page, about, () => suspects);
    return button("Exclude all…", act, { id: "suspect-all" });
  }
  const paging = { state: (page.state.suspects ??= {}), pageSize: 10 };
  return (
    suspects.length > 0 &&
    panel(
      "Suspect readings",
      suspects.length > 1 && canWrite(page) && all(),
      table("Suspect readings", columns, suspects, paging),
    )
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
