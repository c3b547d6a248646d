// One crack: the answers first, then the evidence, and the workings behind folds.

import { get, path, withQuery } from "../api.js";
import { empty, facts, fold, h, heading, hint, later, link, panel } from "../dom.js";
import { download } from "../downloads.js";
import * as format from "../format.js";
import { historyLink, structureLink } from "../routes.js";
import { readTrace } from "../series.js";
import { sampling } from "../time.js";
import { badge, flagList, rowFlags } from "../verdict.js";
import { alertPanel, getAlerts } from "./alerts.js";
import { crackChecks } from "./checks.js";
import { keyFigures, reasons } from "./crack-answers.js";
import { decisionPanel, suspectPanel } from "./decisions.js";
import { factorLists } from "./factors.js";
import { damagePlot, spectrumPlot, uncertaintyTable } from "./fatigue.js";
import { fibrePlots } from "./fibre.js";
import { growthPanel } from "./growth.js";
import { inspectionPanel } from "./inspections.js";
import { lifePanel } from "./life.js";
import { passagePanel } from "./passages.js";
import { readingsPlot } from "./readings.js";
import { sourceTable } from "./sources.js";

const addressOf = (id, crack) => path`v1/structures/${id}/cracks/${crack}`;

export async function load({ names: [id, crack] }) {
  const detail = await get(addressOf(id, crack));
  const [{ name, timezone, sources }, alerts, readings, meanings] = await Promise.all([
    get(path`v1/structures/${id}`),
    getAlerts({ structure: id, crack }),
    get(path`v1/structures/${id}/readings`, { crack }),
    get("v1/flags"),
  ]);
  // Only what this view shows, so that a run that leaves the crack alone causes no redraw.
  const structure = { id, name, timezone, sources };
  return { detail, structure, alerts, readings, meanings };
}

/** A crack as one source sees it. Its trace and fatigue are fetched once, on first use. */
function trackOf(structure, detail) {
  const { row, parameters } = detail;
  const address = addressOf(structure.id, row.crack);
  const once = (fetch) => {
    let answer;
    const forget = (error) => {
      answer = null;
      throw error;
    };
    return () => (answer ??= fetch().catch(forget));
  };
  return {
    address,
    row,
    detail,
    limits: parameters.method.limits,
    zone: structure.timezone,
    kind: structure.sources.find((source) => source.name === row.source)?.kind,
    fileName: `${structure.id}-${row.crack}-${row.source}`,
    whole: once(() => readTrace(address, { source: row.source })),
    fatigue: once(() => get(`${address}/fatigue`, { source: row.source })),
  };
}

/** Each source keeps its own zoom and plots, so that one's never stand under another's name. */
function sourceState(page, source) {
  const states = (page.state.sources ??= new Map());
  return states.get(source) ?? states.set(source, {}).get(source);
}

function sourceButtons(tracks, own, page) {
  const about = ({ row, kind }) =>
    kind === "inspection" || !row.interval_s
      ? format.plural(row.samples, "reading")
      : sampling(row.interval_s);
  const one = (track, number) =>
    h(
      "button",
      {
        id: `source-${number}`,
        "aria-pressed": String(track === own),
        onclick: () => page.setQuery({ source: track.row.source }),
      },
      h("strong", track.row.source),
      h("small", about(track)),
    );
  return h("div.sources", { role: "group", "aria-label": "Source" }, tracks.map(one));
}

function readingPanels({ readings, meanings }, tracks, own, page) {
  const suspects = readings.suspect.filter(({ source }) => source === own.row.source);
  const plot = readingsPlot({ ...own, suspects }, sourceState(page, own.row.source), page);
  page.state.showAround = plot.showAround;

  async function show({ source, start, end }) {
    if (source !== own.row.source) await page.setQuery({ source });
    const span = [start, end].map(Date.parse);
    page.state.showAround(span, span);
    document.querySelector(".sources").closest(".panel").scrollIntoView();
  }

  return [
    panel(
      "Readings",
      sourceButtons(tracks, own, page),
      plot.content,
      flagList(rowFlags(own.row), meanings),
    ),
    suspectPanel(readings.suspect, own.address, own.zone, page, show),
    decisionPanel(readings.decisions, own.zone, page),
  ];
}

function downloads({ address, row, fileName }) {
  const file = (text, part, ending, query) =>
    download(
      text,
      withQuery(address + part, query),
      `${fileName}${part.replace("/", "-")}.${ending}`,
    );
  const formats = (part) => [
    file("CSV", part, "csv", { source: row.source, format: "csv" }),
    " · ",
    file("Parquet", part, "parquet", { source: row.source, format: "parquet" }),
  ];
  return facts([
    ["Width and stress of every reading", formats("/stress")],
    row.measured === "width" && ["Hourly width, temperature and trend", formats("/growth")],
    row.passages > 0 && ["Every passage", formats("/passages")],
    ["Every cycle", formats("/cycles")],
    ["Spectrum and uncertainty", file("JSON", "/fatigue", "json", { source: row.source })],
    ["Parameters and version", file("JSON", "", "json")],
  ]);
}

function workings({ structure, meanings }, tracks, own, page) {
  const { source, measured } = own.row;
  const state = sourceState(page, source);
  const fibre = [own, ...tracks].find((each) => each.kind === "fibre" && each.row.last_time);
  const part = (title, build) =>
    h(
      "div",
      h("h3", title),
      later(state, title, () => build(own)),
    );
  const ofSource = (...content) => [
    hint(`From ${source}, the source chosen under Readings.`),
    content,
  ];
  const parts = {
    "Values by source": () =>
      sourceTable(
        structure,
        tracks.map(({ row }) => row),
        meanings,
        page.state,
      ),
    "Cycles, damage and uncertainty": () =>
      ofSource(
        h(
          "div.pair",
          part("Range spectrum and S-N curve", spectrumPlot),
          part("Damage over time", damagePlot),
        ),
        measured === "width" && part("Uncertainty", uncertaintyTable),
      ),
    ...(fibre && {
      "Strain along the fibre": () =>
        fibrePlots(structure.id, fibre, sourceState(page, fibre.row.source)),
    }),
    "Design checks": () => later(page.state, "checks", () => crackChecks(own.address, meanings)),
    "Factors and limits": () => ofSource(factorLists(own.detail, own, structure)),
    Downloads: () => ofSource(downloads(own)),
  };
  const folds = Object.entries(parts).map(([title, build]) => fold(page.state, title, build));
  return panel("Behind the answers", null, folds);
}

function evidence(data, tracks, page) {
  const { summary } = data.detail;
  const named = (source) => tracks.find(({ row }) => row.source === source);
  // Another source may come to decide the verdict, but the plot must not change under the reader.
  page.state.firstSource ??= summary.source;
  const own = named(page.query.source) ?? named(page.state.firstSource) ?? tracks[0];
  return {
    panels: [
      growthPanel(own.address, summary, own.zone, page.state),
      lifePanel(own.address, page.state),
      readingPanels(data, tracks, own, page),
      passagePanel(tracks, own, ({ row }) => sourceState(page, row.source), page),
    ],
    folds: workings(data, tracks, own, page),
  };
}

export function render(data, page) {
  const { detail, structure, alerts } = data;
  const { summary } = detail;
  const zone = structure.timezone;
  const tracks = detail.sources
    .filter(({ row }) => row.samples)
    .map((each) => trackOf(structure, each));
  const { panels, folds } = tracks.length ? evidence(data, tracks, page) : {};
  const trail = [link("#/", "Structures"), link(structureLink(structure.id), structure.name)];
  const place =
    summary.position_mm == null ? "" : `, at ${format.fixed(summary.position_mm, 0)} mm`;
  const advice = [
    link(structureLink(structure.id, "files"), "Upload a file"),
    " with a column named after this crack, or name its column in the site file.",
  ];
  const hasReading = tracks.length > 0 || summary.last_time != null;
  return [
    heading(
      trail,
      `Crack ${detail.crack}`,
      badge(summary.verdict),
      h("span.quiet", (summary.member || "Member not known") + place),
      link(historyLink({ structure: structure.id, crack: detail.crack }), "History"),
    ),
    reasons(summary),
    hasReading
      ? keyFigures(detail, alerts.items, zone)
      : h("section.panel", empty("No reading, so nothing is verified.", advice)),
    alertPanel(alerts, structure, page),
    panels,
    inspectionPanel(detail, tracks, zone, page.state),
    folds,
  ];
}
