// What changed in the last day, week or month, by structure.

import { get } from "../api.js";
import { fill, grouped, h, hint, link, switcher } from "../dom.js";
import { count, plural } from "../format.js";
import { crackLink, historyLink, structureLink } from "../routes.js";
import { paged } from "../table.js";
import { age } from "../time.js";
import { badge, worstFirst } from "../verdict.js";
import { byWhom, TOPICS } from "./history.js";

const DAYS = { day: 1, week: 7, month: 31 };
const PERIODS = [
  ["day", "Day"],
  ["week", "Week"],
  ["month", "Month"],
];
const ACTIONS = [...TOPICS.verdicts, ...TOPICS.alerts, ...TOPICS.decisions, "site_changed"];
const MOST_ENTRIES = 5000;
const ENTRIES_SHOWN = 3;

const periodOf = ({ period }) => (Object.hasOwn(DAYS, period) ? period : "week");

export function getChanges(query) {
  const since = new Date(Date.now() - DAYS[periodOf(query)] * 86_400_000).toISOString();
  return get("v1/history", { since, action: ACTIONS, limit: MOST_ENTRIES });
}

export const periodSwitch = (page) =>
  switcher("period", "Period", PERIODS, periodOf(page.query), (period) => {
    page.state.changes = {};
    page.setQuery({ period });
  });

const isVerdict = (entry) => entry.action === "verdict_changed";

/** Verdicts first, without the alerts that only repeat their reasons. */
function worthShowing(entries) {
  const verdicts = entries.filter(isVerdict);
  const reasons = verdicts.flatMap((entry) => entry.details.reasons.slice(0, 1));
  const repeats = ({ action, message }) =>
    action === "alert_opened" && reasons.some((reason) => message.endsWith(reason));
  // Of a crack whose verdict changed often, only the latest change comes before other news.
  const latest = [...grouped(verdicts, (entry) => entry.crack).values()].map(([first]) => first);
  latest.sort((a, b) => worstFirst({ verdict: a.details.after }, { verdict: b.details.after }));
  return [...latest, ...entries.filter((entry) => !latest.includes(entry) && !repeats(entry))];
}

function entryItem(entry, { id, timezone }) {
  const when = h("small", age(entry.time, timezone), byWhom(entry));
  if (!isVerdict(entry)) {
    return h("li", h("p.brief", entry.message), entry.reason ? h("q", entry.reason) : null, when);
  }
  const { before, after, reasons } = entry.details;
  const change = before ? [badge(before), "to", badge(after)] : ["is", badge(after)];
  return h(
    "li",
    h("p.about", link(crackLink(id, entry.crack), entry.crack), change),
    h("p.brief", reasons[0]),
    when,
  );
}

function structureItem(structure, entries) {
  const shown = worthShowing(entries);
  const more = shown.length - ENTRIES_SHOWN;
  return h(
    "li",
    h("h3", link(structureLink(structure.id), structure.name)),
    h(
      "ul",
      shown.slice(0, ENTRIES_SHOWN).map((entry) => entryItem(entry, structure)),
    ),
    more > 0 &&
      link(historyLink({ structure: structure.id }), `${count(more)} more in its history`),
  );
}

/** The worst structures first. */
export function changeList(changes, structures, page) {
  const entries = grouped(changes.items, (entry) => entry.structure);
  const changed = structures.filter(({ id }) => entries.has(id)).sort(worstFirst);
  const state = (page.state.changes ??= {});
  const what = changed.length ? plural(changed.length, "structure") : "Nothing";
  const box = h("div");

  function draw() {
    const [shown, buttons] = paged("Changes", changed, innerWidth < 1100 ? 3 : 6, state, draw);
    const items = shown.map((each) => structureItem(each, entries.get(each.id)));
    fill(
      box,
      hint(`${what} changed in the last ${periodOf(page.query)}.`),
      changes.next && hint(`Only the newest ${count(MOST_ENTRIES)} changes are counted here.`),
      h("ul.changes", { "aria-label": "Changes" }, items),
      buttons,
    );
  }

  draw();
  return box;
}
