// Tables that sort and page in the browser, and lists that the server pages.

import { button, fill, h, keepingFocus } from "./dom.js";
import { count, naturally, NONE } from "./format.js";

/** Orders rows by a value, with missing values last in either direction. */
function ordering(column, descending) {
  const direction = descending ? -1 : 1;
  if (column.compare) return (a, b) => direction * column.compare(a, b);
  return (first, second) => {
    const [a, b] = [column.sort(first), column.sort(second)];
    if (a == null || b == null) return (a == null) - (b == null);
    return direction * (typeof a === "string" ? naturally(a, b) : a - b);
  };
}

const cellClass = (column) => (column.number ? ".number" : column.kind ? `.${column.kind}` : "");
const idOf = (label, part) => `${label}-${part}`.replace(/\W+/g, "-");

/** `previous` and `next` turn the page, and are false where there is none. */
function pager(label, place, previous, next) {
  const turn = (text, act) =>
    button(text, () => act && act(), { id: idOf(label, text), "aria-disabled": String(!act) });
  return (
    Boolean(previous || next) &&
    h("div.pager", h("span", place), turn("Previous", previous), turn("Next", next))
  );
}

/** The items on `state.page`, and the buttons that turn it. */
export function paged(label, items, size, state, redraw) {
  const last = Math.max(0, Math.ceil(items.length / size) - 1);
  const page = Math.min(state.page ?? 0, last);
  const shown = items.slice(page * size, (page + 1) * size);
  const turn = (to) => () => {
    state.page = to;
    keepingFocus(redraw);
  };
  const place = `${count(page * size + 1)} to ${count(page * size + shown.length)} of ${count(items.length)}`;
  return [shown, pager(label, place, page > 0 && turn(page - 1), page < last && turn(page + 1))];
}

/** For a list that the server pages. `cursors` are those of the pages turned so far. */
export function cursorPager(label, cursors, next, reload) {
  const back = () => {
    cursors.pop();
    reload();
  };
  const on = () => {
    if (cursors.at(-1) !== next) cursors.push(next);
    reload();
  };
  return pager(label, `Page ${count(cursors.length + 1)}`, cursors.length > 0 && back, next && on);
}

/**
 * A column has a `title`, a `cell(row)`, and optionally a `unit`, `help`, `number` or `kind` (a CSS
 * class), and `sort(row)` or `compare(a, b)`. `state` keeps the order and page over a redraw. On a
 * phone each row becomes a card, unless the table `isNarrow`.
 */
export function table(label, columns, rows, { state = {}, pageSize = 50, isNarrow = false } = {}) {
  const box = h("div");
  columns = columns.filter(Boolean);

  function head(column) {
    const text = [column.title, column.unit && [" ", h("small", column.unit)]];
    const isSorted = state.sort === column.title;
    const descending = isSorted ? !state.descending : Boolean(column.number);
    const onclick = () => {
      Object.assign(state, { sort: column.title, descending, page: 0 });
      keepingFocus(draw);
    };
    const order = isSorted && (state.descending ? "descending" : "ascending");
    const id = idOf(label, column.title);
    return h(
      `th${cellClass(column)}`,
      { scope: "col", title: column.help, "aria-sort": order },
      column.sort || column.compare ? button(text, onclick, { id }) : text,
    );
  }

  function cell(column, row) {
    const title = column.unit ? `${column.title} (${column.unit})` : column.title;
    const element = h(`td${cellClass(column)}`, { "data-title": title }, [column.cell(row)]);
    element.classList.toggle("blank", [NONE, ""].includes(element.textContent));
    return element;
  }

  function draw() {
    const sorted = columns.find((column) => column.title === state.sort);
    const ordered = sorted ? [...rows].sort(ordering(sorted, state.descending)) : rows;
    const [shown, buttons] = paged(label, ordered, pageSize, state, draw);
    const body = shown.map((row) =>
      h(
        "tr",
        columns.map((column) => cell(column, row)),
      ),
    );
    const grid = h(
      isNarrow ? "table" : "table.cards",
      { "aria-label": label },
      h("thead", h("tr", columns.map(head))),
      h("tbody", body),
    );
    fill(box, h("div.scroll", grid), buttons);
  }

  draw();
  return box;
}
