// Who did what, when and why.

import { get } from "../api.js";
import { choice, empty, h, heading, link, panel } from "../dom.js";
import { crackLink, historyLink, structureLink } from "../routes.js";
import { cursorPager } from "../table.js";
import { moment } from "../time.js";
import { finder, getNames, structureOptions } from "./alerts.js";

const PAGE_SIZE = 50;
const RECENT = 5;
const SERVICE = "barstress";
// The actions behind each choice of the filter.
export const TOPICS = {
  verdicts: ["verdict_changed"],
  alerts: ["opened", "escalated", "worsened", "reopened", "cleared"].map((each) => `alert_${each}`),
  decisions: [
    ...["alert_acknowledged", "alert_commented", "loss_accepted"],
    ...[
      "readings_excluded",
      "readings_kept",
      "decision_undone",
      "file_withdrawn",
      "file_reinstated",
    ],
  ],
  files: ["file_uploaded", "file_withdrawn", "file_reinstated", "file_lost"],
  site: ["site_added", "site_changed"],
  keys: ["key_added", "key_revoked"],
};
const TOPIC_NAMES = [
  ["", "Everything"],
  ["verdicts", "Changes of verdict"],
  ["alerts", "Alerts"],
  ["decisions", "People's decisions"],
  ["files", "Files"],
  ["site", "Site files"],
  ["keys", "Keys"],
];

export const getDecisions = (structure) =>
  get("v1/history", { structure, action: TOPICS.decisions, limit: RECENT });

export async function load({ query: { structure, crack, topic }, state }) {
  state.cursors ??= [];
  const action = Object.hasOwn(TOPICS, topic) ? TOPICS[topic] : null;
  const query = { structure, crack, action, limit: PAGE_SIZE, cursor: state.cursors.at(-1) };
  const [entries, structures] = await Promise.all([get("v1/history", query), getNames()]);
  return { entries, structures };
}

export const byWhom = ({ actor }) => actor !== SERVICE && ` · ${actor}`;

function differences({ details: { changes = [] } }) {
  const shown = (value) => (value == null ? "not set" : JSON.stringify(value));
  const item = ({ key, before, after }) =>
    h("li", h("code", key), ` was ${shown(before)}, and is ${shown(after)}`);
  return (
    changes.length > 0 && h("details", h("summary", "Differences"), h("ul", changes.map(item)))
  );
}

function entryList(entries, structureOf, withStructure) {
  function item(entry) {
    const { id, name, timezone } = structureOf(entry.structure);
    const places = id && [
      withStructure && [" · ", link(structureLink(id), name)],
      entry.crack && [" · ", link(crackLink(id, entry.crack), entry.crack)],
    ];
    return h(
      "li",
      h("small", moment(entry.time, timezone), places, byWhom(entry)),
      h("p", entry.message),
      entry.reason ? h("q", entry.reason) : null,
      differences(entry),
    );
  }
  return h("ul.entries", { "aria-label": "History" }, entries.map(item));
}

/** What people last decided about a structure; nothing if there are none. */
export const decisionsPanel = (entries, structure) =>
  entries.items.length > 0 &&
  panel(
    "Latest decisions",
    link(historyLink({ structure: structure.id }), "Whole history"),
    entryList(entries.items, () => structure, false),
  );

export function render({ entries, structures }, page) {
  const { query, state } = page;
  const filter = (key, label, options, more) =>
    choice(`filter-${key}`, label, options, query[key] ?? "", (value) => {
      state.cursors = [];
      page.setQuery({ [key]: value, ...more });
    });
  const filters = h(
    "div.filters",
    filter("structure", "Structure", structureOptions(structures), { crack: null }),
    query.crack &&
      filter("crack", "Crack", [
        ["", "All"],
        [query.crack, query.crack],
      ]),
    filter("topic", "Show", TOPIC_NAMES),
  );
  return [
    heading([], "History", h("span.quiet", "Who did what, when and why")),
    h(
      "section.panel",
      filters,
      entries.items.length
        ? entryList(entries.items, finder(structures), true)
        : empty("No entry.", "Changes of verdict, alerts and people's decisions are listed here."),
      cursorPager("History", state.cursors, entries.next, page.refresh),
    ),
  ];
}
