// How long will the bar last, and how long under other traffic?

import { get, InputError } from "../api.js";
import { field } from "../dialog.js";
import { caught, facts, fill, h, hint, later, panel, problem } from "../dom.js";
import * as format from "../format.js";
import { table } from "../table.js";
import { parseNumber } from "./model-form.js";

const { damage, wholePercent, years } = format;
// The keys of the what-if. `per` is how many of the typed unit make one.
const INPUTS = {
  future_load_factor: { label: "Load factor", help: "1.1 for 10 % heavier vehicles" },
  future_traffic_factor: { label: "Traffic factor", help: "2 for twice as many" },
  growth_per_year: { label: "Growth of traffic", help: "% a year, past and future", per: 100 },
  since: { label: "Traffic began in", help: "a year, such as 1972" },
};

function interval(low, high) {
  if (low == null || high == null) return null;
  const [from, to] = [low, high].map(years);
  return from === to ? to : `${format.count(Math.floor(low))} to ${to}`;
}

function answer({ remaining_years: left, end_year, life_years, traffic }) {
  const required = traffic.required_until ? ` It is required until ${traffic.required_until}.` : "";
  if (left == null) {
    const unused =
      life_years != null && ` A new bar would last ${years(life_years)} under today's traffic.`;
    return ["The remaining life is not known.", unused];
  }
  if (!left) return `The fatigue life is used up.${required}`;
  return `The remaining fatigue life is ${years(left)}${end_year ? `, until ${end_year}` : ""}.${required}`;
}

function lifeFacts(life) {
  const known = (label, value, write) => value != null && [label, write(value)];
  const drivers = life.drivers.map(({ input, share }) => `${input} ${wholePercent(share)}`);
  return facts([
    known(
      "Likely range (5 to 95 %)",
      interval(life.remaining_low_years, life.remaining_high_years),
      String,
    ),
    known("By the upper estimate of the ranges", life.remaining_least_years, years),
    known("Damage per year", life.damage_per_year, damage),
    known("Damage since traffic began", life.damage_past, damage),
    known("Share of the ten worst passages", life.worst_share, wholePercent),
    drivers.length > 0 && ["What makes it uncertain", drivers.join(", ")],
    life.source && ["Traffic from", life.source],
  ]);
}

function comparison(now, other) {
  const rows = [
    ["Remaining life", (life) => years(life.remaining_years)],
    ["Ends in", (life) => String(life.end_year ?? format.NONE)],
    ["By the upper estimate", (life) => years(life.remaining_least_years)],
  ];
  const columns = [
    { title: "Result", cell: ([label]) => label },
    { title: "Now", number: true, cell: ([, write]) => write(now) },
    { title: "What if", number: true, cell: ([, write]) => h("strong", write(other)) },
  ];
  return [
    table("What if", columns, rows, { isNarrow: true }),
    other.life_note ? hint(other.life_note) : null,
  ];
}

function readInputs(inputs) {
  const entries = inputs
    .filter(({ value }) => value.trim())
    .map(({ name, value }) => {
      try {
        return [name, parseNumber(value.trim()) / (INPUTS[name].per ?? 1)];
      } catch (error) {
        throw new InputError(`${name}: ${error.message}`);
      }
    });
  return Object.fromEntries(entries);
}

/** The server names a wrong input by its key. */
const withLabels = ({ message }) => ({
  message: message.replace(/^(?:query\.)?(\w+):/, (all, key) =>
    INPUTS[key] ? `${INPUTS[key].label}:` : all,
  ),
});

function whatIf(address, now) {
  const result = h("div", { "aria-live": "polite" });
  const inputs = Object.entries(INPUTS).map(([name, { per = 1 }]) => {
    const value =
      now.traffic[name] == null ? "" : String(+(now.traffic[name] * per).toPrecision(10));
    return h("input", { id: `what-if-${name}`, name, value, autocomplete: "off" });
  });
  let turn = 0;

  async function onsubmit(event) {
    event.preventDefault();
    const own = ++turn;
    let content;
    try {
      content = comparison(now, await get(`${address}/life`, readInputs(inputs)));
    } catch (error) {
      content = problem(withLabels(caught(error)));
    }
    if (own === turn) fill(result, content);
  }

  // A result must never stand beside inputs that it did not come from.
  function oninput() {
    turn++;
    fill(result);
  }

  return h(
    "form.what-if",
    { onsubmit, oninput, novalidate: true },
    h("h3", "What if the traffic changes?"),
    h(
      "div.fields",
      inputs.map((input) => field(INPUTS[input.name].label, input, INPUTS[input.name].help)),
    ),
    h("p", h("button", { id: "what-if" }, "Calculate"), h("span.aside", " Nothing is stored.")),
    result,
  );
}

async function lifeContent(address, state) {
  const life = await get(`${address}/life`);
  const note = life.life_note ? h("p.notice", life.life_note) : null;
  const said = [h("p.answer", answer(life)), note];
  if (life.damage_per_year == null) return said;
  // The form stays as it was typed, until the life beside it changes.
  const basis = JSON.stringify(life);
  if (state.whatIf?.basis !== basis) state.whatIf = { basis, form: whatIf(address, life) };
  return [
    h("div.pair", h("div", said, lifeFacts(life)), state.whatIf.form),
    hint(life.assumptions),
  ];
}

export const lifePanel = (address, state) =>
  panel(
    "How long will the bar last?",
    null,
    later(state, "life", () => lifeContent(address, state)),
  );
