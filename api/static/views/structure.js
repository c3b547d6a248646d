// One structure: the answers for each crack first, and its files and workings behind them.

import { get, getAll, path } from "../api.js";
import {
  afterTyping,
  empty,
  figures,
  fill,
  h,
  heading,
  link,
  matches,
  panel,
  searchBox,
} from "../dom.js";
import * as format from "../format.js";
import { crackLink, historyLink, structureLink } from "../routes.js";
import { table } from "../table.js";
import { age, moment } from "../time.js";
import {
  badge,
  growthDetail,
  growthWord,
  lifeDoubt,
  lifeWord,
  origin,
  tally,
  worstFirst,
} from "../verdict.js";
import { alertPanel, getAlerts } from "./alerts.js";
import { memberChecks } from "./checks.js";
import { filePanels } from "./files.js";
import { decisionsPanel, getDecisions } from "./history.js";
import { overlayPanel } from "./overlay.js";
import { reportLinks } from "./report.js";
import { sourceTable } from "./sources.js";
import { stripsPanel } from "./strips.js";

const TABS = { "": "Cracks", files: "Files", details: "Details" };
const tabOf = ({ tab }) => (Object.hasOwn(TABS, tab) ? tab : "");

export async function load({ names: [id], query }) {
  const structure = await get(path`v1/structures/${id}`);
  if (tabOf(query) === "files") return { structure };
  if (tabOf(query) === "details") {
    const [rows, meanings] = await Promise.all([
      getAll(path`v1/structures/${id}/cracks`),
      get("v1/flags"),
    ]);
    return { structure, rows, meanings };
  }
  const [alerts, entries] = await Promise.all([getAlerts({ structure: id }), getDecisions(id)]);
  return { structure, alerts, entries };
}

function columns({ id, timezone }) {
  const notes = (...texts) => texts.filter(Boolean).map((text) => h("small", text));
  const limit = ({ traffic_range_mpa, range_limit_mpa }) =>
    traffic_range_mpa != null && range_limit_mpa && `limit ${format.significant(range_limit_mpa)}`;
  return [
    {
      title: "Crack",
      kind: "name",
      sort: (crack) => crack.crack,
      cell: (crack) => [link(crackLink(id, crack.crack), crack.crack), notes(crack.member)],
    },
    {
      title: "Verdict",
      kind: "verdict",
      compare: worstFirst,
      cell: (crack) => badge(crack.verdict),
    },
    { title: "Why", kind: "prose", cell: (crack) => crack.reasons.map((text) => h("p", text)) },
    {
      title: "Latest width",
      number: true,
      sort: (crack) => crack.width_last_mm,
      cell: (crack) => [
        format.withUnit(format.width(crack.width_last_mm), "mm"),
        notes(
          origin(crack, "width_last_mm"),
          crack.width_as_typed && `largest typed as ${crack.width_as_typed}`,
        ),
      ],
    },
    {
      title: "Growth",
      kind: "whole",
      sort: (crack) => (crack.growth_state === "growing" ? -1 : 0) - crack.growth_mm_per_year,
      cell: (crack) => [
        growthWord(crack),
        notes(
          growthDetail(crack),
          crack.growth_state !== "unknown" && origin(crack, "growth_state"),
        ),
      ],
    },
    {
      title: "Traffic range",
      help: "The greatest change of bar stress that traffic caused",
      number: true,
      sort: (crack) => crack.traffic_range_mpa,
      cell: (crack) => [
        format.withUnit(format.range(crack.traffic_range_mpa), "MPa"),
        notes(limit(crack), origin(crack, "traffic_range_mpa")),
      ],
    },
    {
      title: "Remaining life",
      kind: "whole",
      sort: (crack) => crack.remaining_years,
      cell: (crack) => [lifeWord(crack), notes(lifeDoubt(crack))],
    },
    {
      title: "Last reading",
      kind: "whole",
      sort: (crack) => crack.last_time,
      cell: (crack) => age(crack.last_time, timezone),
    },
  ];
}

function crackPanels({ structure, alerts, entries }, page) {
  const { state } = page;
  const cracks = [...structure.verdicts].sort(worstFirst);
  const box = h("div");
  const found = () =>
    cracks.filter(({ crack, member, sources, verdict, growth_state }) =>
      matches(search.value, crack, member, sources, verdict, growth_state),
    );
  const plotAgain = afterTyping(() => overlay.reload());
  const search = searchBox(state, "search", "Search cracks", () => {
    state.order.page = 0;
    draw();
    plotAgain();
  });

  function draw() {
    const shown = found();
    state.order ??= { sort: "Verdict" };
    fill(
      box,
      shown.length
        ? table("Cracks", columns(structure), shown, { state: state.order, pageSize: 20 })
        : empty("No crack matches.", "Search by crack, member, source or verdict."),
    );
  }

  draw();
  const overlay = overlayPanel(structure, found, state);
  const advice = "List them in the site file, or add a fibre or DIC source.";
  return [
    cracks.length
      ? panel("Cracks", search, box)
      : panel("Cracks", null, empty("No crack yet.", advice)),
    alertPanel(alerts, structure, page),
    overlay.element,
    decisionsPanel(entries, structure),
  ];
}

function detailPanels({ structure, rows, meanings }, page) {
  if (!rows.length) return h("section.panel", empty("No crack with a member yet."));
  return [
    stripsPanel(structure, page),
    panel("Values by source", null, sourceTable(structure, rows, meanings, page.state)),
    memberChecks(structure, meanings, page),
  ];
}

function keyFigures(structure) {
  const { timezone, last_reading_time: reading, last_success_time: run } = structure;
  const critical =
    structure.critical_alerts > 0 && `${format.count(structure.critical_alerts)} critical`;
  return figures([
    ["Cracks", format.count(structure.verdicts.length), tally(structure.cracks)],
    ["Open alerts", format.count(structure.open_alerts), critical],
    ["Known to be growing", format.plural(structure.growing_cracks, "crack")],
    ["Shortest known life", lifeWord(structure), lifeDoubt(structure)],
    ["Last reading", age(reading, timezone), reading && moment(reading, timezone)],
    ["Last good run", age(run, timezone), run && moment(run, timezone)],
  ]);
}

export function render(data, page) {
  const { structure } = data;
  const tab = tabOf(page.query);
  const tabs = Object.entries(TABS).map(([key, text]) =>
    h("a", { href: structureLink(structure.id, key), "aria-current": key === tab && "page" }, text),
  );
  const panels = {
    "": () => [
      structure.reason ? h(`p.reasons.${structure.verdict}`, structure.reason) : null,
      keyFigures(structure),
      crackPanels(data, page),
    ],
    files: () => filePanels(structure, page),
    details: () => detailPanels(data, page),
  };
  const history = link(historyLink({ structure: structure.id }), "History");
  return [
    heading(
      [link("#/", "Structures")],
      structure.name,
      badge(structure.verdict),
      reportLinks(structure),
    ),
    h("nav.tabs", { "aria-label": "Structure" }, tabs, history),
    panels[tab](),
  ];
}
