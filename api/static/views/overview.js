// The fleet: what needs attention, and what changed.

import { getAll } from "../api.js";
import { empty, fill, grouped, h, heading, link, matches, panel, searchBox } from "../dom.js";
import { count, NONE, plural, years } from "../format.js";
import { alertsLink, structureLink } from "../routes.js";
import { table } from "../table.js";
import { age } from "../time.js";
import { badge, lifeDoubt, sign, VERDICTS, worstFirst } from "../verdict.js";
import { alertList, getAlerts } from "./alerts.js";
import { changeList, getChanges, periodSwitch } from "./changes.js";

export async function load({ query }) {
  const [structures, alerts, changes] = await Promise.all([
    getAll("v1/structures"),
    getAlerts({ status: "open" }),
    getChanges(query),
  ]);
  return { structures, alerts, changes };
}

function openAlerts(row) {
  if (!row.open_alerts) return NONE;
  return [
    link(alertsLink({ structure: row.id }), `${count(row.open_alerts)} open`),
    row.critical_alerts > 0 && h("small", `${count(row.critical_alerts)} critical`),
  ];
}

function columns() {
  return [
    {
      title: "Structure",
      kind: "name",
      sort: (row) => row.name,
      cell: (row) => [link(structureLink(row.id), row.name), h("small.brief", row.reason)],
    },
    { title: "Verdict", kind: "verdict", compare: worstFirst, cell: (row) => badge(row.verdict) },
    { title: "Alerts", kind: "whole", sort: (row) => -row.open_alerts, cell: openAlerts },
    {
      title: "Growing",
      kind: "whole",
      help: "Cracks that are known to widen, apart from temperature",
      sort: (row) => -row.growing_cracks,
      cell: (row) => (row.growing_cracks ? plural(row.growing_cracks, "crack") : NONE),
    },
    {
      title: "Shortest life",
      kind: "whole",
      help: "The shortest remaining fatigue life that is known",
      sort: (row) => row.remaining_years,
      cell: (row) =>
        row.remaining_years == null
          ? NONE
          : [years(row.remaining_years), h("small", lifeDoubt(row))],
    },
    {
      title: "Last reading",
      kind: "whole",
      sort: (row) => row.last_reading_time,
      cell: (row) => age(row.last_reading_time, row.timezone),
    },
  ];
}

/** How many structures have each verdict. Each count filters the view. */
function verdictFilter(structures, page) {
  const byVerdict = grouped(structures, (row) => row.verdict);
  const tile = ([verdict, { text, meaning }]) => {
    const isChosen = page.query.verdict === verdict;
    const onclick = () => page.setQuery({ verdict: isChosen ? null : verdict });
    return h(
      "button",
      { id: `verdict-${verdict}`, "aria-pressed": String(isChosen), onclick },
      h("span", sign(verdict), h("strong", count(byVerdict.get(verdict)?.length ?? 0)), " ", text),
      h("small", meaning),
    );
  };
  return h(
    "div.tiles",
    { role: "group", "aria-label": "Verdict" },
    Object.entries(VERDICTS).map(tile),
  );
}

export function render({ structures, alerts, changes }, page) {
  if (!structures.length) {
    const advice = [
      ["Write a site file with ", h("code", "barstress init"), " and read its files with "],
      [h("code", "barstress run site.toml"), ". This page then fills by itself. For one width, "],
      ["use the ", link("#/calculator", "calculator"), "."],
    ];
    return [heading([], "Structures"), h("section.panel", empty("No structure yet.", advice))];
  }
  const { state, query } = page;
  state.order ??= { sort: "Verdict" };
  const [listed, changed, alerted] = [h("div"), h("div"), h("div")];
  const total = h("span.quiet", { role: "status" });
  const search = searchBox(state, "search", "Search structures", () => {
    state.order.page = 0;
    draw();
  });

  function draw() {
    const found = structures.filter(
      ({ id, name, verdict }) =>
        (!query.verdict || query.verdict === verdict) && matches(search.value, name, id),
    );
    const ids = new Set(found.map(({ id }) => id));
    const open = alerts.items.filter((each) => ids.has(each.structure));
    const part = found.length < structures.length ? `${count(found.length)} of ` : "";
    fill(total, part + plural(structures.length, "structure"));
    fill(changed, changeList(changes, found, page));
    fill(
      listed,
      found.length
        ? table("Structures", columns(), found, {
            state: state.order,
            pageSize: innerWidth < 900 ? 10 : 20,
          })
        : empty("No structure matches.", "Search by name or id."),
    );
    fill(
      alerted,
      open.length
        ? alertList(open, structures, page, { pageSize: 5, withStructure: true })
        : h("p.quiet", "None."),
    );
  }

  draw();
  return [
    heading([], "Structures", total, h("span.end", search)),
    verdictFilter(structures, page),
    h(
      "div.fleet",
      panel("What changed", periodSwitch(page), changed),
      h(
        "div.stack",
        panel("Present state", null, listed),
        panel("Open alerts", link(alertsLink(), "All alerts"), alerted),
      ),
    ),
  ];
}
