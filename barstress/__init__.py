"""Bar stress and fatigue behind measured cracks. Only the names of this module are public.

Each named model is a function of keywords, such as `bar_stress` for "bar-stress".
Names load on first use, which keeps the command line quick.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from barstress.flows.settings import VERSION as __version__

if TYPE_CHECKING:
    from barstress.flows.scheduling.flow import monitor
    from barstress.library import (
        evaluate,
        run,
        stress_from_width,
        stress_ranges,
        width_from_stress,
    )
    from barstress.models.errors import InputError
    from barstress.models.fatigue.rainflow import count_cycles
    from barstress.models.ties.tie import Tie

__all__ = [
    "InputError",
    "Tie",
    "__version__",
    "count_cycles",
    "evaluate",
    "monitor",
    "run",
    "stress_from_width",
    "stress_ranges",
    "width_from_stress",
]
_HOMES = {
    "monitor": "barstress.flows.scheduling.flow",
    "InputError": "barstress.models.errors",
    "Tie": "barstress.models.ties.tie",
    "count_cycles": "barstress.models.fatigue.rainflow",
}


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(import_module(_HOMES.get(name, "barstress.library")), name)
    # Python asks here before it imports a submodule, and that must not load the models.
    if not name.startswith("_") and find_spec(f"barstress.{name}") is None:
        functions = import_module("barstress.library").MODEL_FUNCTIONS
        if name in functions:
            return functions[name]
    raise AttributeError(f"module 'barstress' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *import_module("barstress.library").MODEL_FUNCTIONS])
