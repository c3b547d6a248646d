// The vehicles or trains that one source has seen. Each opens its own trace.

import { get } from "../api.js";
import { loadPlotly } from "../charts.js";
import { button, choice, h, hint, later, panel, switcher } from "../dom.js";
import * as format from "../format.js";
import { readTrace } from "../series.js";
import { cursorPager, table } from "../table.js";
import { moment, parseMoment, spanQuery } from "../time.js";
import { lineOf } from "../timeline.js";
import { readingsChart } from "./readings-chart.js";

const PAGE_SIZE = 10;
const LEAST_MARGIN_MS = 1000;
const ORDERS = [
  [true, "Ten worst"],
  [false, "All, by time"],
];

async function passagePlot(track, passage) {
  const [start, end] = [passage.start, passage.end].map(Date.parse);
  const margin = Math.max((end - start) / 2, LEAST_MARGIN_MS);
  const query = { source: track.row.source, ...spanQuery([start - margin, end + margin]) };
  const [series] = await Promise.all([readTrace(track.address, query), loadPlotly()]);
  const upper =
    track.row.measured === "width" &&
    ` The upper estimate is ${format.range(passage.range_upper_mpa)} MPa.`;
  return [
    h("h3", `Passage of ${moment(passage.time, track.zone, "second")}`),
    readingsChart("Trace of the passage", track, series, lineOf(series, false), { ticks: 5 }),
    hint(`Its range is ${format.range(passage.range_mpa)} MPa.`, upper),
  ];
}

function passageList(track, state) {
  const reload = () => later(state, "list", build);
  const restart = (changes) => {
    Object.assign(state, changes, { cursors: [], shown: null });
    reload();
  };

  async function build() {
    const start =
      state.day && new Date(parseMoment(`${state.day} 00:00`, track.zone)).toISOString();
    const paging = state.worst
      ? { worst: true }
      : { start, limit: PAGE_SIZE, cursor: state.cursors.at(-1) };
    const { items, next } = await get(`${track.address}/passages`, {
      source: track.row.source,
      ...paging,
    });
    const shown = items.find(({ time }) => time === state.shown) ?? items[0];
    const plot = (passage) => later(state, "plot", () => passagePlot(track, passage));

    function opener(passage) {
      const onclick = ({ currentTarget: own }) => {
        state.shown = passage.time;
        for (const each of own.closest("tbody").querySelectorAll("button")) {
          each.ariaPressed = String(each === own);
        }
        plot(passage).scrollIntoView({ block: "nearest" });
      };
      const attributes = {
        id: `passage-${items.indexOf(passage)}`,
        class: "plain",
        "aria-pressed": String(passage === shown),
      };
      return button(moment(passage.time, track.zone, "second"), onclick, attributes);
    }

    const columns = [
      { title: "Time", cell: opener },
      { title: "Range", unit: "MPa", number: true, cell: (each) => format.range(each.range_mpa) },
      { title: "Damage", number: true, cell: (each) => format.damage(each.damage) },
    ];
    const day = h("input", {
      id: "passage-day",
      type: "date",
      value: state.day,
      onchange: () => restart({ day: day.value }),
    });
    const list = h(
      "div",
      h(
        "div.tools",
        switcher("passage-order", "Passages", ORDERS, state.worst, (worst) => restart({ worst })),
        !state.worst && h("label", "From ", day),
      ),
      items.length
        ? table("Passages", columns, items, { isNarrow: true })
        : hint("None from that day on."),
      !state.worst && cursorPager("Passages", state.cursors, next, reload),
    );
    return h("div.pair", list, shown && plot(shown));
  }

  state.worst ??= true;
  state.cursors ??= [];
  return reload();
}

/** Opens with the source that is chosen above, if it has seen a passage. */
export function passagePanel(tracks, chosen, stateOf, page) {
  const able = tracks.filter(({ row }) => row.passages > 0);
  const named = able.find(({ row }) => row.source === page.query.passages);
  const track = named ?? (able.includes(chosen) ? chosen : able[0]);
  if (!track) return null;
  const options = able.map(({ row }) => [
    row.source,
    `${row.source}: ${format.plural(row.passages, "passage")}`,
  ]);
  const tools =
    able.length > 1
      ? choice("passage-source", "From", options, track.row.source, (passages) =>
          page.setQuery({ passages }),
        )
      : h("span.quiet", options[0][1]);
  return panel("Passages", tools, passageList(track, (stateOf(track).passages ??= {})));
}
