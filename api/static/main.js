// Shows the view that the address names, keeps it fresh, and says so when it cannot.
//
// A view is a module with `load(page)`, which fetches its data, and `render(data, page)`.

import { forgetKey, get, storedKey, withQuery } from "./api.js";
import { button, caught, empty, fill, h, heading, keepingFocus, link, problem } from "./dom.js";
import { parseRoute } from "./routes.js";
import { moment, renewAges } from "./time.js";
import * as alerts from "./views/alerts.js";
import * as calculator from "./views/calculator.js";
import * as crack from "./views/crack.js";
import { keyPrompt } from "./views/key.js";
import * as history from "./views/history.js";
import * as overview from "./views/overview.js";
import * as structure from "./views/structure.js";

const VIEWS = { overview, structure, crack, alerts, history, calculator };
const REFRESH_MS = 30_000;
const GRACE_MS = 2000;
const OWN_ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone;

const main = document.querySelector("main");
const [lost, checked, keyBox] = ["lost", "checked", "key"].map((id) => document.getElementById(id));

// What a view gets: the address's `names` and `query`, `access`, a `state` that lasts until the
// address changes, and the two ways to ask for a redraw.
let page = null;

function show(...content) {
  keepingFocus(() => fill(main, content));
  const title = main.querySelector("h1")?.textContent;
  document.title = title ? `${title} · barstress` : "barstress";
}

function showLost(error) {
  document.body.classList.toggle("lost", Boolean(error));
  lost.hidden = !error;
  if (!error) return;
  const since = moment(page.loadedAt, OWN_ZONE, "second");
  const warning = h("strong", `Not up to date: this is the state of ${since}.`);
  fill(lost, h("span", warning, " ", error.message), button("Try again", refresh));
}

function showKey(access) {
  const forget = () => {
    forgetKey();
    visit();
  };
  const holder = `${access.key}${access.access === "read" ? " (read only)" : ""}`;
  keepingFocus(() =>
    fill(keyBox, access.key && [h("span", holder), button("Forget key", forget, { id: "forget" })]),
  );
}

async function load(asked) {
  const access = await get("v1/access");
  if (!access.access) return { access };
  return { access, data: await VIEWS[asked.view].load(asked) };
}

/** `isForced` redraws the parts that load by themselves too, as is needed after a change. */
async function refresh({ isForced = false } = {}) {
  const asked = page;
  const turn = (asked.turn = Symbol());
  const isCurrent = () => page === asked && asked.turn === turn;
  asked.busy = true;
  try {
    const { access, data } = await load(asked);
    if (!isCurrent()) return;
    const fingerprint = JSON.stringify([access, data, data && asked.query]);
    // After an outage, the parts that load by themselves may have failed too.
    if (isForced || fingerprint !== asked.fingerprint || !lost.hidden) {
      asked.access = access;
      show(data ? VIEWS[asked.view].render(data, asked) : keyPrompt(Boolean(storedKey()), visit));
      asked.fingerprint = fingerprint;
    }
    asked.loadedAt = Date.now();
    checked.textContent = `Checked ${moment(asked.loadedAt, OWN_ZONE, "second").slice(11)}`;
    showKey(access);
    showLost(null);
  } catch (error) {
    if (!isCurrent()) return;
    if (asked.fingerprint) return showLost(caught(error));
    const title = error.status === 404 ? "Not found" : "This view could not be loaded";
    const actions = [button("Try again", refresh), link("#/", "Go to the structures")];
    show(heading([], title), problem(caught(error), actions));
    checked.textContent = "";
  } finally {
    if (isCurrent()) asked.busy = false;
  }
}

function setQuery(changes) {
  page.query = { ...page.query, ...changes };
  window.history.replaceState(null, "", withQuery(`#${page.place}`, page.query));
  return refresh();
}

async function visit() {
  const route = parseRoute(location.hash);
  page = route && { ...route, state: {}, refresh, setQuery };
  const section = ["alerts", "history", "calculator"].includes(route?.view) ? route.view : "";
  for (const each of document.querySelectorAll(".top nav a")) {
    each.ariaCurrent = each.getAttribute("href") === `#/${section}` ? "page" : null;
  }
  showLost(null);
  document.querySelector("dialog")?.close();
  if (!page) {
    const advice = ["Check the link, or ", link("#/", "go to the structures"), "."];
    return show(heading([], "Not found"), empty("The page has no such address.", advice));
  }
  show(h("p.loading", { "aria-busy": "true" }, "Loading…"));
  window.scrollTo(0, 0);
  await refresh();
  (main.querySelector("[autofocus]") ?? main).focus({ preventScroll: true });
}

function tick() {
  if (document.hidden) return;
  renewAges();
  if (!page || page.busy) return;
  // A tablet that wakes up shows an old state until the server has answered.
  setTimeout(() => {
    const isOld = page?.fingerprint && Date.now() - page.loadedAt > 3 * REFRESH_MS;
    if (isOld && lost.hidden) showLost({ message: "Waiting for the server…" });
  }, GRACE_MS);
  refresh();
}

window.addEventListener("hashchange", visit);
document.addEventListener("visibilitychange", tick);
setInterval(tick, REFRESH_MS);
// A file dropped beside its target would replace the page.
for (const name of ["dragover", "drop"]) {
  window.addEventListener(name, (event) => {
    if (event.dataTransfer.types.includes("Files")) event.preventDefault();
  });
}
visit();
