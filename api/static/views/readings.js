// One source's readings over time. A zoom fetches its span again, in finer detail.

import { withQuery } from "../api.js";
import { loadPlotly } from "../charts.js";
import { canWrite } from "../dialog.js";
import { button, checkbox, empty, fill, h, hint, later } from "../dom.js";
import { download } from "../downloads.js";
import * as format from "../format.js";
import { readTrace } from "../series.js";
import { moment, spanQuery } from "../time.js";
import { canClose, lineOf } from "../timeline.js";
import { missesTraffic } from "../verdict.js";
import { decideOnSpan } from "./decisions.js";
import { isTouch, readingsChart, spanShape } from "./readings-chart.js";

const READINGS_AROUND = 150;
const LEAST_READINGS = 4;
const ROUND_MS = [3_600_000, 60_000, 1000, 100, 10];
const RECORDINGS = {
  triggered: "The logger records only when a vehicle passes.",
  scheduled: "The logger records in bursts, at fixed times.",
  passages: "These are single passages.",
};

/** A dragged span, widened to round times. */
function rounded([start, end]) {
  const unit = ROUND_MS.find((each) => each <= (end - start) / 50) ?? 1;
  return [Math.floor(start / unit) * unit, Math.ceil(end / unit) * unit];
}

function caption({ row, zone }, series, line) {
  const { times, outages, thinned, has_natural_gaps } = series;
  const at = (time) => moment(time, zone, "second");
  const sentences = [
    `${at(times[0])} to ${at(times.at(-1))}.`,
    thinned
      ? "Thinned to the least and greatest readings."
      : `${format.plural(times.length, "reading")}.`,
    has_natural_gaps && RECORDINGS[row.recording],
    outages.length > 0 && `${format.plural(outages.length, "outage")} shown.`,
    line.closed && "The time between recordings is left out.",
    series.status.some((each) => each !== "counted") &&
      "Readings that are set aside may lie off the scale, and then stand at its edge.",
    missesTraffic(row) && "Peaks between these readings are not seen.",
  ];
  return sentences.filter(Boolean).join(" ");
}

/** Buttons for the keyboard and for touch. They move along the whole record, over closed gaps. */
function zoomButtons(track, state, zoomTo, showAround) {
  const move = (change) => async () => {
    const whole = await track.whole().catch(() => null);
    if (!whole?.times.length) return zoomTo(state.span);
    const line = lineOf(whole, canClose(whole) && !state.isTrueTime);
    const [from, to] = (state.span ?? [line.first, line.last]).map(line.place);
    const [centre, length] = change((from + to) / 2, to - from);
    const start = Math.min(Math.max(centre - length / 2, 0), 1 - length);
    zoomTo(length >= 1 ? null : [line.time(start), line.time(start + length)]);
  };
  const peak = Date.parse(track.row.stress_max_time);
  const actions = {
    "Whole record": () => zoomTo(null),
    ...(peak && { Peak: () => showAround([peak, peak]) }),
    "Zoom in": move((centre, length) => [centre, length / 3]),
    "Zoom out": move((centre, length) => [centre, length * 3]),
    Earlier: move((centre, length) => [centre - 0.8 * length, length]),
    Later: move((centre, length) => [centre + 0.8 * length, length]),
  };
  const buttons = Object.entries(actions).map(([text, act], n) =>
    button(text, act, { id: `zoom-${n}` }),
  );
  return h("span.buttons", buttons);
}

/** What can be done with the chosen span or, without one, how to choose it. */
function spanBar(track, state, page, { choose, zoomTo }) {
  const span = state.chosen;
  const decide = (action, text, first) =>
    canWrite(page) &&
    button(text, () => decideOnSpan(track, action, first, page, () => (state.chosen = null)), {
      id: `span-${action}`,
    });
  if (!span) {
    const peak = Date.parse(track.row.stress_max_time) || Date.now();
    return [
      hint(
        `To choose a span, ${isTouch() ? "tap its first and last reading" : "drag across the plot"}.`,
      ),
      decide("exclude", "Exclude a span…", state.span ?? [peak, peak]),
    ];
  }
  // These buttons go away, so the keyboard moves on to one that stays.
  const leaving = (act) => () => {
    document.getElementById("isFull").focus({ preventScroll: true });
    act();
  };
  const ends = new Set(span.map((ms) => moment(ms, track.zone, "second")));
  return [
    h("p", h("strong", "Chosen: "), [...ends].join(" to ")),
    h(
      "span.buttons",
      button(
        "Zoom to it",
        leaving(() => zoomTo(span)),
        { id: "span-zoom" },
      ),
      decide("exclude", "Exclude…", span),
      track.row.suspect > 0 && decide("keep", "Keep…", span),
      button(
        "Clear",
        leaving(() => choose(null)),
        { id: "span-clear" },
      ),
    ),
  ];
}

/** Gives the plot with its controls, and a function that shows a span with its surroundings. */
export function readingsPlot(track, state, page) {
  const { row } = track;
  const interval_ms = 1000 * (row.interval_s ?? 1);
  const reload = () => later(state, "readings", build);

  function zoomTo(span, chosen = null) {
    const lacking_ms = span
      ? Math.max(0, Math.max(LEAST_READINGS * interval_ms, 2) - (span[1] - span[0]))
      : 0;
    state.span = span && [span[0] - lacking_ms / 2, span[1] + lacking_ms / 2];
    state.chosen = chosen;
    reload();
  }

  function showAround([start, end], chosen) {
    const reach = Math.max(READINGS_AROUND * interval_ms, end - start);
    zoomTo([start - reach, end + reach], chosen);
  }

  function chooser(series, line) {
    const bar = h("div.span-bar");
    const drawBar = () => fill(bar, spanBar(track, state, page, { choose, zoomTo }));
    function choose(span) {
      state.chosen = span;
      drawBar();
      // plotly's own selection would dim the other readings.
      const { visible, x0, x1 } = spanShape(line, span);
      const shape = { "shapes[0].visible": visible, "shapes[0].x0": x0, "shapes[0].x1": x1 };
      Plotly.update(plot, { selectedpoints: [null] }, { selections: [], ...shape });
    }
    function onpoint(ms) {
      const [start, end] = state.chosen ?? [];
      const other = start != null && start === end ? start : ms;
      choose([Math.min(other, ms), Math.max(other, ms)]);
    }
    const label = `${row.measured === "width" ? "Width and stress" : "Stress"} over time`;
    const options = {
      isFull: state.isFull,
      choose: { span: state.chosen, onspan: (span) => choose(rounded(span)), onpoint },
    };
    const plot = readingsChart(label, track, series, line, options);
    return [plot, drawBar()];
  }

  async function build() {
    const { span } = state;
    const query = { source: row.source, ...spanQuery(span) };
    const [series] = await Promise.all([
      span ? readTrace(track.address, query) : track.whole(),
      loadPlotly(),
    ]);
    if (!series.times.length) {
      return empty("No reading in this span.", "Zoom out, or go earlier or later.");
    }
    const line = lineOf(series, canClose(series) && !state.isTrueTime);
    const option = (key, text) =>
      checkbox(key, text, Boolean(state[key]), (isOn) => {
        state[key] = isOn;
        reload();
      });
    const address = withQuery(`${track.address}/stress`, { ...query, format: "csv" });
    return [
      chooser(series, line),
      h(
        "div.caption",
        h("div", { role: "status" }, hint(caption(track, series, line))),
        span && download("CSV of this span", address, `${track.fileName}-span.csv`),
        canClose(series) && option("isTrueTime", "True time"),
        option("isFull", "Full scale"),
      ),
    ];
  }

  const buttons = row.samples > 1 && zoomButtons(track, state, zoomTo, showAround);
  return { content: [buttons, reload()], showAround };
}
