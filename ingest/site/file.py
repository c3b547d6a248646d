"""Reading a site file as people save it, with errors that name the key and the fix."""

import codecs
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from barstress.ingest.site.schema import Site
from barstress.ingest.site.sources import SOURCE_KINDS
from barstress.models.errors import InputError, describe_problem

MAX_SITE_BYTES = 8 * 1024 * 1024
# In double quotes, TOML would read the \n of "inbox\new" as a line feed.
_PATH_VALUE = re.compile(
    r"""(\b(?:files|time_log)\s*=\s*)("[^"\n]*"|\[\s*(?:(?:"[^"\n]*"|'[^'\n]*')\s*,?\s*)+\])"""
)


def load_site(path: Path) -> Site:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_SITE_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"{path}: {error.strerror}. Name a site file; `barstress init` writes one."
        ) from None
    if len(data) > MAX_SITE_BYTES:
        raise InputError(f"{path} is over 8 MB, so it is no site file. Name the .toml file.")
    try:
        tables = tomllib.loads(_PATH_VALUE.sub(_forward_slashes, _decode(data)))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Put text in straight quotes, write numbers with "
            "a decimal point and no unit, give each key once, and save as UTF-8."
        ) from None
    try:
        return Site.model_validate(tables)
    except ValidationError as error:
        lines = [line for problem in error.errors()[:20] for line in _describe(problem).split("\n")]
        raise InputError("\n".join(f"{path}: {line}" for line in lines)) from None


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", "replace")
    elif b"\0" in data[:2]:
        text = data.decode("utf-16-le" if data[0] else "utf-16-be", "replace")
    else:
        try:
            text = data.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = data.decode("cp1252", "replace")
    # No-break spaces come with text that was copied from a page or a mail.
    return re.sub(r"\r\n?", "\n", text).removesuffix("\x1a").replace("\xa0", " ")


def _forward_slashes(found: re.Match[str]) -> str:
    value = re.sub(r"""(["'])\\{2,}""", r"\1//", found[2])
    return found[1] + re.sub(r"\\+", "/", value)


def _describe(problem: Mapping[str, Any]) -> str:
    place = [part for part in problem["loc"] if part != "[key]"]
    keys = _keys_at(place[:-1])
    if place[:1] == ["sources"] and len(place) > 2 and place[2] in SOURCE_KINDS:
        del place[2]
    if problem["type"].startswith("union_tag"):
        place.append("kind")
        cause = f"give one of {', '.join(map(repr, SOURCE_KINDS))}."
    elif place[:1] == ["notify"] and problem["type"] not in ("extra_forbidden", "value_error"):
        # The value is left out, since it may hold a password.
        cause = 'write each target as [[notify]], with url = "..." and perhaps min_severity = '
        cause += '"warning" or "critical".'
    else:
        cause = describe_problem(problem, keys)
    names = [str(part) for part in place if not isinstance(part, int)]
    if isinstance(problem["input"], dict) and problem["type"] == "value_error":
        return f"[{'.'.join(names)}]: {cause}" if names else cause
    table = f"[{'.'.join(names[:-1])}] " if names[:-1] else ""
    return f"{table}{names[-1]}: {cause}"


def _keys_at(place: Sequence[str | int]) -> list[str]:
    """The keys that the table at this place may have."""
    model: type[BaseModel] = Site
    named = False
    for part in place:
        if named or isinstance(part, int):
            named = False
        elif part in model.model_fields:
            annotation = model.model_fields[str(part)].annotation
            named = getattr(annotation, "__origin__", None) is dict
            model = next(_models_in(annotation), model)
        else:
            model = SOURCE_KINDS.get(str(part), model)
    return list(model.model_fields)


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
