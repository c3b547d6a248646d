// Building elements. Strings always become text nodes, so no name can turn into markup.

import { ApiError } from "./api.js";

/** h("a.button", {href, onclick}, children...). Null and false are left out. */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  if (classes.length) element.className = classes.join(" ");
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (value == null || value === false) continue;
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name === "style") Object.assign(element.style, value);
    else element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, rest);
}

export function fill(element, ...children) {
  const wanted = children.flat(Infinity).filter((child) => child != null && child !== false);
  element.replaceChildren(...wanted);
  return element;
}

/** Redraws, and gives the focus back to the control with the same id. */
export function keepingFocus(redraw) {
  const id = document.activeElement?.id;
  redraw();
  if (id) document.getElementById(id)?.focus({ preventScroll: true });
}

export const link = (href, ...text) => h("a", { href }, text);
export const hint = (...text) => h("p.hint", text);
export const button = (text, onclick, attributes) =>
  h("button", { type: "button", onclick, ...attributes }, text);

export const panel = (title, tools, ...content) =>
  h("section.panel", h("header", h("h2", title), tools && h("div.tools", tools)), content);

export const empty = (title, ...advice) => h("div.empty", h("strong", title), h("p", advice));

export const problem = (error, ...actions) =>
  h("div.problem", { role: "alert" }, h("p", error.message), actions);

/** Anything but a failed request is a fault of the page, which belongs in the console too. */
export function caught(error) {
  if (!(error instanceof ApiError)) console.error(error);
  return error;
}

/** A list of [term, value] pairs. */
export const facts = (pairs) =>
  h(
    "dl.facts",
    pairs.filter(Boolean).map(([term, ...value]) => h("div", h("dt", term), h("dd", value))),
  );

/** The large numbers at the head of a view: [label, value, ...notes]. */
export const figures = (items) =>
  h(
    "dl.figures",
    items.filter(Boolean).map(([label, value, ...notes]) =>
      h(
        "div",
        h("dt", label),
        h(
          "dd",
          h("strong", value),
          notes.filter(Boolean).map((note) => h("small", note)),
        ),
      ),
    ),
  );

/** A labelled choice among [value, text] pairs. */
export function choice(id, label, options, chosen, onchoose) {
  const select = h(
    "select",
    { id, onchange: () => onchoose(select.value) },
    options.map(([value, text]) => h("option", { value, selected: value === chosen }, text)),
  );
  return h("span.choice", h("label", { for: id }, label), select);
}

/** One of a few [value, text] pairs, all in sight. */
export const switcher = (id, label, options, chosen, onchoose) =>
  h(
    "span.switcher",
    { role: "group", "aria-label": label },
    options.map(([value, text], n) =>
      button(text, () => onchoose(value), {
        id: `${id}-${n}`,
        "aria-pressed": String(value === chosen),
      }),
    ),
  );

export const checkbox = (id, text, checked, onchoose) =>
  h(
    "label.check",
    h("input", { id, type: "checkbox", checked, onchange: (e) => onchoose(e.target.checked) }),
    text,
  );

/** The same element over every redraw, so that typing is never disturbed. */
export function searchBox(state, id, label, onsearch) {
  state[id] ??= h("input", { id, type: "search", placeholder: label, "aria-label": label });
  state[id].oninput = onsearch;
  return state[id];
}

const plain = (text) =>
  text.normalize("NFD").replace(/\p{M}/gu, "").replaceAll("_", " ").toLowerCase();

/** Whether the texts hold every word of the search. A comma means "or". */
export function matches(search, ...texts) {
  const whole = plain(texts.flat().join("\n"));
  const choices = plain(search)
    .split(",")
    .filter((each) => each.trim());
  const holds = (each) => each.split(/\s+/).every((word) => whole.includes(word));
  return !choices.length || choices.some(holds);
}

/** Calls `act` once typing has paused. */
export function afterTyping(act) {
  let timer;
  return () => {
    clearTimeout(timer);
    timer = setTimeout(act, 250);
  };
}

/** A fold that is built when it is first opened, and stays open when the view is drawn again. */
export function fold(state, summary, build) {
  const opened = (state.folds ??= new Set());
  const body = h("div", opened.has(summary) && [build()]);
  function ontoggle({ target: { open } }) {
    opened[open ? "add" : "delete"](summary);
    if (open && !body.hasChildNodes()) fill(body, build());
  }
  const title = h("summary", { id: `fold-${summary.replace(/\W+/g, "-")}` }, summary);
  return h("details.fold", { open: opened.has(summary), ontoggle }, title, body);
}

export function grouped(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return groups;
}

/** Content that loads by itself. On a redraw the old content stays until the new is there. */
export function later(state, key, build) {
  const slot = (state[key] ??= h("div", h("p.loading", "Loading…")));
  const attempt = async () => {
    const turn = (slot.turn = Symbol());
    slot.setAttribute("aria-busy", "true");
    const content = await build().catch((error) =>
      problem(caught(error), button("Try again", attempt)),
    );
    if (slot.turn !== turn) return;
    keepingFocus(() => fill(slot, content));
    slot.removeAttribute("aria-busy");
  };
  attempt();
  return slot;
}

export const heading = (trail, title, ...beside) =>
  h(
    "div.heading",
    trail.length > 0 && h("nav.trail", { "aria-label": "Breadcrumb" }, trail),
    h("div", h("h1", title), beside),
  );
