// Alerts: find them, and acknowledge one or several with a comment.

import { get, getAll, post } from "../api.js";
import { askWhy, canWrite } from "../dialog.js";
import {
  button,
  checkbox,
  choice,
  empty,
  fill,
  h,
  heading,
  hint,
  keepingFocus,
  link,
  matches,
  panel,
  searchBox,
} from "../dom.js";
import { count, naturally, plural, words } from "../format.js";
import { alertsLink, crackLink, structureLink } from "../routes.js";
import { paged } from "../table.js";
import { age, moment } from "../time.js";
import { severityBadge } from "../verdict.js";

const MOST_ALERTS = 5000;
const STATUSES = [
  ["", "Not cleared"],
  ["open", "Open"],
  ["acknowledged", "Acknowledged"],
  ["cleared", "Cleared"],
];
const SEVERITIES = [
  ["", "All"],
  ["critical", "Critical"],
  ["warning", "Warning"],
];
const NO_CHANGE = "Acknowledging changes no verdict. The alert opens again if things get worse.";

export const getAlerts = (query) => get("v1/alerts", { ...query, limit: MOST_ALERTS });

/** Only what lists need, so that a run that changes nothing else causes no redraw. */
export const getNames = async () =>
  (await getAll("v1/structures")).map(({ id, name, timezone }) => ({ id, name, timezone }));

/** Finds a structure's name and zone by its id. */
export function finder(structures) {
  const byId = new Map(structures.map((each) => [each.id, each]));
  return (id) => byId.get(id) ?? { id, name: id, timezone: "UTC" };
}

export async function load({ query: { structure, status, severity, kind } }) {
  const [alerts, structures] = await Promise.all([
    getAlerts({ structure, status, severity, kind }),
    getNames(),
  ]);
  return { alerts, structures };
}

const urgentFirst = (a, b) =>
  (b.status === "open") - (a.status === "open") ||
  (b.severity === "critical") - (a.severity === "critical") ||
  Date.parse(b.opened_time) - Date.parse(a.opened_time) ||
  a.id - b.id;

function acknowledge(alerts, structureOf, page) {
  const item = (alert) =>
    h("li", h("strong", structureOf(alert.structure).name), ": ", alert.message);
  const ids = alerts.map((alert) => alert.id);
  askWhy(page, {
    title: `Acknowledge ${plural(alerts.length, "alert")}`,
    verb: "Acknowledge",
    content: [h("ul.notes", alerts.map(item)), hint(NO_CHANGE)],
    label: "Comment",
    send: (comment) => post("v1/alerts/acknowledge", { ids, comment: comment || null }),
    done: `Acknowledged ${plural(alerts.length, "alert")}.`,
  });
}

function decision(alert, zone) {
  const by = alert.status === "acknowledged" && alert.acknowledged_by;
  const text = `${words(alert.status)}${by ? ` by ${by}` : ""}`;
  return h(
    "p.decision",
    { id: `alert-${alert.id}`, tabindex: -1 },
    `${text}, ${moment(alert[`${alert.status}_time`], zone)}`,
    alert.comment && h("q", alert.comment),
  );
}

function about(alert, { id, name, timezone }, withStructure) {
  const times = alert.time && ` · occurred ${moment(alert.time, timezone)}`;
  return [
    h(
      "p.about",
      severityBadge(alert.severity),
      withStructure && link(structureLink(id), name),
      alert.crack && link(crackLink(id, alert.crack, alert.source), alert.crack),
      h("strong", words(alert.kind)),
    ),
    h("p", alert.message),
    h("small", `Alert ${alert.id} · opened `, age(alert.opened_time, timezone), times),
    alert.status !== "open" && decision(alert, timezone),
  ];
}

/** Only alerts that are in the list and still open can be chosen. */
export function alertList(alerts, structures, page, { pageSize, withStructure }) {
  const state = (page.state.alerts ??= { chosen: new Set() });
  const structureOf = finder(structures);
  const ordered = [...alerts].sort(urgentFirst);
  const open = canWrite(page) ? ordered.filter((alert) => alert.status === "open") : [];
  const box = h("div");

  const choose = (some) => (isChosen) => {
    for (const { id } of some) state.chosen[isChosen ? "add" : "delete"](id);
    keepingFocus(draw);
  };

  function item(alert) {
    const { id } = alert;
    const isOpen = open.includes(alert);
    const label = h("span.unseen", `Select alert ${id}`);
    return h(
      "li",
      open.length > 1 &&
        h(
          "div.choose",
          isOpen && checkbox(`choose-${id}`, label, state.chosen.has(id), choose([alert])),
        ),
      h("div.text", about(alert, structureOf(alert.structure), withStructure)),
      isOpen &&
        button("Acknowledge", () => acknowledge([alert], structureOf, page), { id: `alert-${id}` }),
    );
  }

  function toolbar(shown) {
    const here = shown.filter((alert) => open.includes(alert));
    const chosen = open.filter((alert) => state.chosen.has(alert.id));
    const isAll = here.length > 0 && here.every((alert) => chosen.includes(alert));
    const act = () => acknowledge(chosen, structureOf, page);
    return h(
      "div.toolbar",
      checkbox("choose-all", "Select all shown", isAll, choose(here)),
      chosen.length > 0 &&
        button(`Acknowledge ${count(chosen.length)} selected`, act, {
          id: "chosen",
          class: "primary",
        }),
    );
  }

  function draw() {
    const [shown, buttons] = paged("Alerts", ordered, pageSize, state, draw);
    fill(
      box,
      open.length > 1 && toolbar(shown),
      h("ul.alerts", { "aria-label": "Alerts" }, shown.map(item)),
      buttons,
      !canWrite(page) && hint("Your key can only read, so it cannot acknowledge."),
    );
  }

  // An alert that opens again later must not be chosen already.
  state.chosen = new Set(open.map(({ id }) => id).filter((id) => state.chosen.has(id)));
  draw();
  return box;
}

/** The standing alerts of one structure or crack; nothing if there are none. */
export const alertPanel = (alerts, structure, page) =>
  alerts.items.length > 0 &&
  panel(
    "Alerts",
    link(alertsLink({ structure: structure.id, status: "cleared" }), "Cleared alerts"),
    alertList(alerts.items, [structure], page, { pageSize: 5 }),
  );

export function render({ alerts, structures }, page) {
  const { query, state } = page;
  const structureOf = finder(structures);
  const [box, total] = [h("div"), h("span.quiet", { role: "status" })];
  const toFirstPage = () => state.alerts && (state.alerts.page = 0);
  const search = searchBox(state, "search", "Search", () => {
    toFirstPage();
    draw();
  });

  function draw() {
    const found = alerts.items.filter(({ structure, crack, kind, message, comment }) =>
      matches(search.value, structureOf(structure).name, structure, crack, kind, message, comment),
    );
    const advice = [
      "No alert does not mean a pass: the ",
      link("#/", "structures"),
      " show what is verified.",
    ];
    fill(total, plural(found.length, "alert"));
    fill(
      box,
      found.length
        ? alertList(found, structures, page, { pageSize: 25, withStructure: true })
        : empty("No alert matches.", advice),
    );
  }

  const filter = (key, options) =>
    choice(`filter-${key}`, words(key), options, query[key] ?? "", (value) => {
      toFirstPage();
      page.setQuery({ [key]: value });
    });
  // Kinds stay on offer while a filter hides their alerts.
  state.kinds = new Set([...(state.kinds ?? []), ...alerts.items.map((alert) => alert.kind)]);
  if (query.kind) state.kinds.add(query.kind);
  const filters = h(
    "div.filters",
    search,
    filter("structure", structureOptions(structures)),
    filter("status", STATUSES),
    filter("severity", SEVERITIES),
    filter("kind", [["", "All"], ...[...state.kinds].sort(naturally).map((k) => [k, words(k)])]),
  );
  draw();
  return [
    heading([], "Alerts", total),
    h(
      "section.panel",
      filters,
      alerts.next && hint(`These are the newest ${count(MOST_ALERTS)}. Filter to reach the rest.`),
      box,
    ),
  ];
}

export const structureOptions = (structures) => [
  ["", "All"],
  ...structures.map(({ id, name }) => [id, name]).sort((a, b) => naturally(a[1], b[1])),
];
