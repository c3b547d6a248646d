"""A model's inputs from `key=value` words."""

import json
import re
from collections.abc import Iterable
from typing import Any

from barstress.models.errors import InputError

MAX_DEPTH = 5
_NUMBER_WITH_COMMA = re.compile(r"[-+]?[\d.]*,[\d.,]+(?:[eE][-+]?\d+)?")


def parse_assignments(words: Iterable[str]) -> dict[str, Any]:
    """Dotted keys nest. Values are JSON, such as `0.2` or `[1,2]`, or else text."""
    inputs: dict[str, Any] = {}
    for word in words:
        key, equals, text = word.partition("=")
        *tables, name = parts = key.split(".")
        if not equals or not text or not all(parts) or len(parts) > MAX_DEPTH:
            raise InputError(
                f'{word[:60]!r} is not key=value. Write each input with "=" and no spaces, '
                "such as width_mm=0.2."
            )
        table = inputs
        for part in tables:
            table = table.setdefault(part, {})
            if not isinstance(table, dict):
                raise InputError(f"{part[:60]!r} is given twice. Give it once.")
        if name in table:
            raise InputError(f"{key[:60]!r} is given twice. Give it once.")
        table[name] = _value(word, text)
    return inputs


def _value(word: str, text: str) -> Any:
    if _NUMBER_WITH_COMMA.fullmatch(text):
        raise InputError(
            f"{word[:60]!r} has a comma. Write a number with a decimal point and no thousands "
            "mark (0.2, 200000), and a list in brackets ([1,2])."
        )
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text
