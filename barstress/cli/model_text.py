"""The named models, their inputs and their results, for the terminal."""

from collections.abc import Iterator
from textwrap import fill
from typing import Any

from pydantic import BaseModel

from barstress.cli.terminal import print_table
from barstress.flows.assess.flags import FLAGS
from barstress.models.calculators.catalogue import MODELS, Model

# Longer lists are curves, which are for --json.
VALUES_LISTED = 12


def print_models() -> None:
    print_table(["model", "gives"], ([m.name, m.summary] for m in MODELS.values()), left=(0, 1))
    print("\n`barstress model NAME` shows a model's inputs.")


def print_inputs(model: Model) -> None:
    schema = model.inputs.model_json_schema()
    rows = sorted(_inputs(schema, schema.get("$defs", {})), key=lambda row: row[1] != "required")
    print(f"{model.name}: {model.summary}\n")
    print_table(["input", "default", "range", "meaning"], rows, left=range(4))
    needed = [f"{row[0]}=..." for row in rows if row[1] == "required"] or ["key=value ..."]
    print(f"\nbarstress model {model.name} {' '.join(needed)}")


def print_result(result: BaseModel) -> None:
    values = result.model_dump()
    flags, missing = values.pop("flags", []), values.pop("missing", {})
    print_table(["result", "value"], _results(values), left=(0, 1))
    if missing:
        print("\nLacking inputs")
        for method, keys in missing.items():
            print(f"  {method}: {', '.join(keys)}")
    by_method = flags if isinstance(flags, dict) else {"": flags}
    if flagged := dict.fromkeys(flag for each in by_method.values() for flag in each):
        print("\nFlags")
    for flag in flagged:
        methods = ", ".join(method for method, each in by_method.items() if flag in each)
        words = FLAGS.get(flag, "")
        print(f"  {flag}{f' ({methods})' if methods else ''}{': ' if words else ''}{words}")


def _inputs(
    schema: dict[str, Any], defined: dict[str, Any], prefix: str = ""
) -> Iterator[list[str]]:
    for key, field in schema["properties"].items():
        kind = field.get("anyOf", [{}])[0] | field
        if "$ref" in kind:
            kind = defined[kind["$ref"].rpartition("/")[2]] | kind
        if "properties" in kind:
            yield from _inputs(kind, defined, f"{prefix}{key}.")
            continue
        default = "required" if key in schema.get("required", ()) else _text(kind.get("default"))
        allowed = " or ".join(map(str, kind.get("enum", ())))
        if "minimum" in kind and "maximum" in kind:
            allowed = f"{kind['minimum']:g} to {kind['maximum']:g}"
        yield [prefix + key, default, fill(allowed, 18), fill(kind.get("description", ""), 42)]


def _results(values: dict[str, Any], prefix: str = "") -> Iterator[list[str]]:
    for key, value in values.items():
        if isinstance(value, dict) and value and all(map(_is_curve, value.values())):
            yield [prefix + key, f"{len(next(iter(value.values())))} points; see --json"]
        elif isinstance(value, dict):
            yield from _results(value, f"{prefix}{key}.")
        else:
            yield [prefix + key, _text(value)]


def _is_curve(value: Any) -> bool:
    return isinstance(value, list | tuple) and len(value) > VALUES_LISTED


def _text(value: Any) -> str:
    match value:
        case None | []:
            return "-"
        case float():
            return f"{value:.0f}" if 1e4 <= abs(value) < 1e7 else f"{value:z.4g}"
        case [*items] if _is_curve(items):
            return f"{len(items)} values; see --json"
        case [dict(), *_]:
            return "\n".join(map(_text, value))
        case [*items]:
            return ", ".join(map(_text, items))
        case dict():
            return " ".join(f"{key}={_text(each)}" for key, each in value.items())
    return str(value)
