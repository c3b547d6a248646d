// The vertical scale of a plot. A few far readings must not flatten the rest, nor go unseen.

// This share of the points may lie off the scale, if the rest would else get under LEAST_SHARE of it.
const FAR_SHARE = 0.005;
const LEAST_SHARE = 0.25;
const FEWEST_POINTS = 50;
const MARGIN = 0.08;

/** A range for the values. It reaches to the limit too, unless that would flatten them. */
export function scaleOf(values, { limit, isFull = false, leastSpan = 0 } = {}) {
  const sorted = values.filter((value) => value != null).sort((a, b) => a - b);
  let [least, greatest] = [sorted[0] ?? 0, sorted.at(-1) ?? 0];
  if (!isFull && sorted.length >= FEWEST_POINTS) {
    const far = Math.ceil(FAR_SHARE * sorted.length);
    const [low, high] = [sorted[far], sorted.at(-1 - far)];
    if (high > low && high - low < LEAST_SHARE * (greatest - least)) {
      const near = sorted.filter((value) => value >= 2 * low - high && value <= 2 * high - low);
      [least, greatest] = [near[0], near.at(-1)];
    }
  }
  if (limit > greatest && (isFull || limit - greatest <= greatest - least)) greatest = limit;
  const span = greatest - least;
  const margin = Math.max(MARGIN * (span || Math.abs(greatest) || 1), (leastSpan - span) / 2);
  return [least - margin, greatest + margin];
}

/** A value that is off the scale moves to just inside its edge. */
export function onScale(value, [least, greatest]) {
  const inset = 0.03 * (greatest - least);
  return value > greatest ? greatest - inset : value < least ? least + inset : value;
}

/** Triangles at the edge for the points of a trace that are off the scale; [] if none is. */
export function edgeMarks({ x, y, text, yaxis, legendgroup, line }, range, more) {
  const far = [...y.keys()].filter((n) => y[n] != null && onScale(y[n], range) !== y[n]);
  const marks = {
    name: "Off the scale",
    x: far.map((n) => x[n]),
    y: far.map((n) => onScale(y[n], range)),
    text: far.map((n) => text[n]),
    hoverinfo: "text",
    mode: "markers",
    marker: {
      color: line.color,
      size: 11,
      symbol: far.map((n) => (y[n] > range[1] ? "triangle-up" : "triangle-down")),
    },
    yaxis: yaxis ?? "y",
    legendgroup: legendgroup ?? "",
    ...more,
  };
  return far.length ? [marks] : [];
}
