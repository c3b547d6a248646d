// Plots in one style. plotly.js is large, so it loads when the first plot needs it.

import { ApiError } from "./api.js";
import { h } from "./dom.js";
import { power } from "./format.js";

export const COLOURS = {
  ink: "#1c2733",
  quiet: "#566373",
  grid: "#e8ebef",
  main: "#1f5c99",
  second: "#b8650a",
  limit: "#b3261e",
  gap: "#dde1e7",
  pale: "#c3d3e4",
};
const SERIES = [
  COLOURS.main,
  COLOURS.second,
  "#2b7a5b",
  "#7a4a9e",
  "#b0397a",
  "#0f8b9b",
  "#77730f",
  COLOURS.quiet,
];
const DASHES = ["solid", "dash", "dot", "dashdot", "longdash"];
// From this distance on, plotly takes a movement as a drag.
const DRAG_PIXELS = 8;
const CONFIG = { displayModeBar: false, showSendToCloud: false, showTips: false };

let loading;

/** Await this before making a chart. */
export function loadPlotly() {
  loading ??= new Promise((resolve, reject) => {
    const onerror = () => {
      loading = null;
      reject(new ApiError(0, "The plotting library did not load. Check the network."));
    };
    document.head.append(h("script", { src: "static/plotly.min.js", onload: resolve, onerror }));
  });
  return loading;
}

/** plotly reads tags and entities in its labels. Every name must pass through here. */
export const asText = (name) =>
  name.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

export const seriesLine = (number) => ({
  color: SERIES[number % SERIES.length],
  dash: DASHES[number % DASHES.length],
  width: 1.6,
});

export const axis = (title, more) => ({
  title: { text: title, standoff: 8 },
  gridcolor: COLOURS.grid,
  linecolor: "#aab3bf",
  showline: true,
  zeroline: false,
  ticks: "outside",
  ticklen: 3,
  tickcolor: "#aab3bf",
  automargin: true,
  fixedrange: true,
  exponentformat: "power",
  separatethousands: true,
  ...more,
});

/** A logarithmic axis over whole decades. */
export function decades(title, least, greatest) {
  const first = Math.floor(Math.log10(least));
  const last = Math.max(first + 1, Math.ceil(Math.log10(greatest)));
  const step = Math.ceil((last - first) / 10);
  const exponents = [];
  for (let each = last; each >= first; each -= step) exponents.push(each);
  return axis(title, {
    type: "log",
    range: [first, last],
    tickvals: exponents.map((each) => 10 ** each),
    ticktext: exponents.map((each) => (each >= 0 && each < 3 ? String(10 ** each) : power(each))),
  });
}

export const limitLine = (name, x, value, more) => ({
  name,
  x,
  y: [value, value],
  mode: "lines",
  line: { color: COLOURS.limit, dash: "dash", width: 1.3 },
  hoverinfo: "skip",
  ...more,
});

const charts = new Set();
const sizes = new ResizeObserver((entries) => entries.forEach((entry) => entry.target.fit()));

/** Frees the plots that have left the page. */
function sweep() {
  for (const element of charts) {
    if (element.isConnected) continue;
    sizes.unobserve(element);
    charts.delete(element);
    Plotly.purge(element);
  }
}

/**
 * Tells `ontap` where a plot was tapped or clicked: `x` and `y` on its axes, the `yaxis`, and the
 * `distance` in pixels to any other point. plotly's own click gives the point last hovered over,
 * which on a slow phone is that of the tap before.
 */
function listenForTaps(element, ontap) {
  let ended;
  element.addEventListener("pointerdown", (down) => {
    ended?.abort();
    if (!down.target.matches(".nsewdrag") || down.button) return;
    const box = down.target.getBoundingClientRect();
    const yaxis = down.target.dataset.subplot.slice(1);
    const [left, right] = element.layout.xaxis.range;
    const [bottom, top] = element.layout[yaxis.replace("y", "yaxis")].range;
    const [xStep, yStep] = [(right - left) / box.width, (top - bottom) / box.height];
    const x = left + (down.clientX - box.left) * xStep;
    const y = top - (down.clientY - box.top) * yStep;
    const distance = (otherX, otherY) => Math.hypot((otherX - x) / xStep, (otherY - y) / yStep);

    function onup(up) {
      ended.abort();
      const moved = Math.hypot(up.clientX - down.clientX, up.clientY - down.clientY);
      if (up.type === "pointerup" && moved < DRAG_PIXELS) ontap({ x, y, yaxis, distance });
    }
    // plotly covers the page while a button is down, so the end comes to the document.
    ended = new AbortController();
    for (const name of ["pointerup", "pointercancel"]) {
      document.addEventListener(name, onup, { signal: ended.signal });
    }
  });
}

/** An element that draws itself once it is on the page, and again when its width changes. */
export function chart(label, height, traces, layout, { ontap, ...events } = {}) {
  const style = { height: `${height}px` };
  const element = h("div.chart", { role: "img", "aria-label": label, style, "aria-busy": "true" });
  if (ontap) listenForTaps(element, ontap);
  let drawnWidth = 0;
  element.fit = async () => {
    const width = element.clientWidth;
    if (!width || width === drawnWidth) return;
    const isNew = !drawnWidth;
    drawnWidth = width;
    if (!isNew) return Plotly.relayout(element, { width });
    sweep();
    charts.add(element);
    const common = {
      width,
      height,
      font: { family: getComputedStyle(element).fontFamily, size: 12, color: COLOURS.ink },
      margin: { l: 48, r: 12, t: 30, b: 44 },
      legend: {
        orientation: "h",
        x: 0,
        y: 1,
        yanchor: "bottom",
        itemdoubleclick: false,
        tracegroupgap: 0,
      },
      hoverlabel: { bgcolor: "white", bordercolor: COLOURS.quiet, font: { color: COLOURS.ink } },
      hovermode: "closest",
      // Without dragging, a finger on a plot scrolls the page.
      dragmode: false,
    };
    await Plotly.newPlot(
      element,
      traces,
      { ...common, ...layout },
      { ...CONFIG, doubleClick: false },
    );
    for (const [name, handler] of Object.entries(events)) element.on?.(name, handler);
    element.removeAttribute("aria-busy");
  };
  sizes.observe(element);
  return element;
}
