"""The public surface as lines of text, so that two versions can be compared as sets.

A line that starts with "needs" is something that a caller must give. Those may not be added.
"""

import argparse
import inspect
import re

import barstress
from barstress.cli import build_parser


def surface(site_schema, openapi):
    site_keys = _fields("site file", site_schema, site_schema, is_input=True)
    return sorted(
        {*_python(), *_commands("barstress", build_parser()), *site_keys, *_http(openapi)}
    )


def _python():
    for name in dir(barstress):
        yield f"python {name}"
        if callable(value := getattr(barstress, name)) and name != "InputError":
            for place, each in enumerate(inspect.signature(value).parameters.values()):
                if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD):
                    yield f"python {name} argument {place} is {each.name}"
                if each.kind in (each.KEYWORD_ONLY, each.POSITIONAL_OR_KEYWORD):
                    yield f"python {name} keyword {each.name}"
                if each.default is each.empty and each.kind != each.VAR_KEYWORD:
                    yield f"needs python {name} | {each.name}"


def _commands(name, parser):
    yield f"command {name}"
    positional = [action for action in parser._actions if not action.option_strings]
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for word, inner in action.choices.items():
                yield from _commands(f"{name} {word}", inner)
            continue
        for flag in action.option_strings or [f"argument {positional.index(action)}"]:
            yield f"command {name} {flag}"
            yield from (f"command {name} {flag} = {choice}" for choice in action.choices or ())
            if action.required:
                yield f"needs command {name} | {flag}"


def _http(openapi):
    for path, methods in openapi["paths"].items():
        for method, operation in methods.items():
            route = f"route {method.upper()} {re.sub('{[^}]*}', '{}', path)}"
            yield route
            for each in operation.get("parameters", ()):
                if each["in"] != "path":
                    yield from _fields(f"{route} ?{each['name']}", each["schema"], openapi, True)
                    if each.get("required"):
                        yield f"needs {route} | ?{each['name']}"
            body = operation.get("requestBody", {})
            if body.get("required"):
                yield f"needs {route} | body"
            for kind, content in body.get("content", {}).items():
                yield from _fields(f"{route} takes {kind} ", content["schema"], openapi, True)
            for status, reply in operation["responses"].items():
                for kind, content in reply.get("content", {}).items():
                    place = f"{route} gives {status} {kind} "
                    yield from _fields(place, content.get("schema", {}), openapi, False)


def _fields(place, schema, document, is_input):
    """Every field of a JSON Schema, with each type and fixed value that it allows."""
    if not isinstance(schema, dict):
        return
    if "$ref" in schema:
        target = document
        for part in schema["$ref"].split("/")[1:]:
            target = target[part]
        yield from _fields(place, target, document, is_input)
    yield place.strip()
    if schema.get("type", "null") != "null":
        yield f"{place}: {schema['type']}"
    values = [schema["const"]] if "const" in schema else schema.get("enum", ())
    yield from (f"{place} = {value}" for value in values)
    if is_input:
        yield from (f"needs {place.strip()} | {name}" for name in schema.get("required", ()))
    inner = [(place, each) for key in ("anyOf", "oneOf", "allOf") for each in schema.get(key, ())]
    inner += [(f"{place}.{name}", each) for name, each in schema.get("properties", {}).items()]
    inner += [(f"{place}.*", each) for each in schema.get("patternProperties", {}).values()]
    inner += [
        (f"{place}.*", schema.get("additionalProperties")),
        (f"{place}[]", schema.get("items")),
    ]
    for inner_place, each in inner:
        yield from _fields(inner_place, each, document, is_input)
