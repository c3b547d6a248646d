// A form built from a model's JSON Schema.

import { fill, h } from "../dom.js";
import { quantity, words } from "../format.js";

// What an inspector reads at the crack comes first.
const LEADING = ["width_mm", "width_min_mm", "width_max_mm", "spacing_mm"];
// The models estimate these from the concrete's strength.
const ESTIMATED = ["ec_mpa", "fct_mpa"];
const NUMBER = /^[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?$/i;
const THOUSANDS_OR_DECIMAL = /^[-+]?[1-9]\d{0,2},\d{3}$/;

/** Follows a reference, and takes the alternative that is not null. */
function resolve(schema, root) {
  const { $ref, anyOf, ...own } = schema;
  const inner = $ref
    ? root.$defs[$ref.split("/").at(-1)]
    : anyOf?.find(({ type }) => type !== "null");
  return inner ? { ...resolve(inner, root), ...own } : own;
}

export function parseNumber(typed) {
  const text = typed.replaceAll("−", "-");
  if (THOUSANDS_OR_DECIMAL.test(text)) {
    throw new Error(`${typed} can be read two ways. Write it without the comma, or with a point.`);
  }
  const value = Number(text.replace(",", "."));
  // JSON would send an infinite number as null, which means "left out".
  if (!NUMBER.test(text) || !Number.isFinite(value)) {
    throw new Error(`${typed} is not a number. Write one such as 0.25, without its unit.`);
  }
  return value;
}

function parse(text, schema) {
  if (schema.enum) return schema.enum.find((each) => String(each) === text);
  if (schema.type === "boolean") return text === "true";
  if (schema.type === "array") return text.split(/[\s;]+/).map(parseNumber);
  return schema.type === "string" ? text : parseNumber(text);
}

function control(schema, attributes, value) {
  const options = schema.enum ?? (schema.type === "boolean" && [true, false]);
  if (!options) {
    // The decimal keypad of some tablets has no minus sign.
    const inputmode = schema.minimum >= 0 || attributes.name.startsWith("width") ? "decimal" : null;
    const placeholder = schema.default == null ? null : String(schema.default);
    return h("input", { ...attributes, value, placeholder, inputmode, autocomplete: "off" });
  }
  const blank = schema.default == null ? "not given" : `${schema.default} (default)`;
  const others = options.map(String).filter((each) => each !== String(schema.default));
  const items = others.map((each) => h("option", { selected: each === value }, each));
  return h("select", attributes, h("option", { value: "" }, blank), items);
}

function field(keys, schema, isRequired, typed, preset) {
  const name = keys.join(".");
  // What was typed carries over to the next model, but a section's width is not a crack's.
  const memory = `${name}: ${schema.description}`;
  const given = preset == null || preset === schema.default ? "" : String(preset);
  const id = `input-${name}`;
  const attributes = {
    id,
    name,
    required: isRequired,
    "aria-describedby": `${id}-help`,
    oninput: () => typed.set(memory, input.value),
  };
  const input = control(schema, attributes, typed.get(memory) ?? given);
  const fault = h("span.fault");
  const { label, unit } = quantity(keys.at(-1));
  const element = h(
    "div.field",
    h("label", { for: id, title: name }, label, unit && h("span.quiet", ` (${unit})`)),
    input,
    h("small", { id: `${id}-help` }, fault, h("span", schema.description)),
  );
  return { keys, name, schema, isRequired, input, fault, element };
}

function fieldsOf(schema, root, keys, typed, presets) {
  const place = (key) => (LEADING.includes(key) ? LEADING.indexOf(key) : LEADING.length);
  return Object.entries(schema.properties)
    .sort(([a], [b]) => place(a) - place(b))
    .flatMap(([key, each]) => {
      const own = resolve(each, root);
      if (own.properties) return fieldsOf(own, root, [...keys, key], typed, {});
      // Only the server can tell whether a nested value is needed: its whole table may be left out.
      const isRequired = !keys.length && (schema.required ?? []).includes(key);
      return [field([...keys, key], own, isRequired, typed, presets[key])];
    });
}

function layOut(fields) {
  const grid = (some) =>
    h(
      "div.fields",
      some.map((each) => each.element),
    );
  const open = (title, some) => some.length > 0 && h("fieldset", h("legend", title), grid(some));
  // A value that was filled in must not act from behind a fold.
  const folded = (title, some) =>
    some.length > 0 &&
    h("details", { open: some.some(({ input }) => input.value) }, h("summary", title), grid(some));
  const plain = fields.filter(({ keys }) => keys.length === 1);
  const optional = plain.filter((each) => !each.isRequired);
  const hasDefault = ({ name, schema }) => schema.default != null || ESTIMATED.includes(name);
  const tables = new Set(fields.filter(({ keys }) => keys.length > 1).map(({ keys }) => keys[0]));
  return [
    open(
      "Required",
      plain.filter((each) => each.isRequired),
    ),
    open(
      "Give what you know",
      optional.filter((each) => !hasDefault(each)),
    ),
    folded("Inputs with defaults", optional.filter(hasDefault)),
    [...tables].map((key) =>
      folded(
        words(key),
        fields.filter(({ keys }) => keys[0] === key),
      ),
    ),
  ];
}

/** `typed` keeps the texts from one form to the next; `presets` fill the rest. */
export function modelForm(schema, typed, presets) {
  const fields = fieldsOf(schema, schema, [], typed, presets);

  /** Shows each "name: message" line at its field. */
  function mark(lines) {
    for (const { name, input, fault } of fields) {
      const line = lines.find((each) => each.startsWith(`${name}: `));
      fill(fault, line?.slice(name.length + 2));
      input.ariaInvalid = line ? "true" : null;
      if (line) input.closest("details")?.setAttribute("open", "");
    }
    const inputs = fields[0]?.input.form.querySelectorAll("[aria-invalid]");
    inputs?.[0]?.focus();
  }

  /** A blank is left out, so the model takes its default or null. */
  function read() {
    const [values, faults] = [{}, []];
    mark([]);
    for (const { keys, name, schema: own, isRequired, input } of fields) {
      const text = input.value.trim();
      try {
        if (!text && isRequired) throw new Error("Give a value.");
        if (!text) continue;
        const table = keys.slice(0, -1).reduce((outer, key) => (outer[key] ??= {}), values);
        table[keys.at(-1)] = parse(text, own);
      } catch (error) {
        faults.push(`${name}: ${error.message}`);
      }
    }
    return { values, faults };
  }

  return { fields: layOut(fields), read, mark };
}
