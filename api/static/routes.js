// The page's addresses. Alerts link to them, so they never change.

import { path, withQuery } from "./api.js";

export const structureLink = (id, tab) => withQuery(path`#/structures/${id}`, { tab });
export const crackLink = (id, crack, source) =>
  withQuery(path`#/structures/${id}/cracks/${crack}`, { source });
export const alertsLink = (query) => withQuery("#/alerts", query);
export const historyLink = (query) => withQuery("#/history", query);
export const calculatorLink = (query) => withQuery("#/calculator", query);

const PATTERNS = {
  overview: /^\/?$/,
  structure: /^\/structures\/([^/]+)\/?$/,
  crack: /^\/structures\/([^/]+)\/cracks\/([^/]+)\/?$/,
  alerts: /^\/alerts\/?$/,
  history: /^\/history\/?$/,
  calculator: /^\/calculator\/?$/,
};

/** The view that a hash names, with its names and query; null if there is none. */
export function parseRoute(hash) {
  const [, place, search] = hash.match(/^#?([^?]*)\??(.*)$/s);
  const view = Object.keys(PATTERNS).find((name) => PATTERNS[name].test(place));
  if (!view) return null;
  try {
    const names = place.match(PATTERNS[view]).slice(1).map(decodeURIComponent);
    return { view, place, names, query: Object.fromEntries(new URLSearchParams(search)) };
  } catch {
    return null;
  }
}
