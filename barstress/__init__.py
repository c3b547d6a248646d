"""Bar stress and fatigue behind measured cracks. Only the names of this module are public.

`read` a file, `assess` its widths, `run` a site file, or `load` what a run has stored. Each named
model is a function of keywords, such as `bar_stress` for "bar-stress".
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from barstress.flows.settings import VERSION as __version__

__all__ = [
    "InputError",
    "Tie",
    "__version__",
    "assess",
    "bar_stress",
    "bond_slip",
    "bond_slip_tie",
    "code_stress",
    "count_cycles",
    "crack_spacing",
    "crack_width",
    "damage",
    "deflection",
    "evaluate",
    "linear_bond_tie",
    "load",
    "monitor",
    "nonlinear_tie",
    "read",
    "remaining_life",
    "run",
    "section",
    "stress_from_width",
    "stress_range",
    "stress_ranges",
    "stress_uncertainty",
    "tension_stiffening",
    "transfer_length",
    "width_from_stress",
]
# Where each name lives, if not in library.named.
_HOMES = {
    "damage": "library.stress",
    "stress_from_width": "library.stress",
    "stress_ranges": "library.stress",
    "width_from_stress": "library.stress",
    "assess": "library.assessing",
    "read": "library.reading",
    "load": "library.stored",
    "run": "library.running",
    "monitor": "flows.scheduling.flow",
    "InputError": "models.errors",
    "count_cycles": "models.fatigue.rainflow",
    "Tie": "models.ties.tie",
}

if TYPE_CHECKING:
    from barstress.flows.scheduling.flow import monitor
    from barstress.library.assessing import assess
    from barstress.library.named import (
        bar_stress,
        bond_slip,
        bond_slip_tie,
        code_stress,
        crack_spacing,
        crack_width,
        deflection,
        evaluate,
        linear_bond_tie,
        nonlinear_tie,
        remaining_life,
        section,
        stress_range,
        stress_uncertainty,
        tension_stiffening,
        transfer_length,
    )
    from barstress.library.reading import read
    from barstress.library.running import run
    from barstress.library.stored import load
    from barstress.library.stress import damage, stress_from_width, stress_ranges, width_from_stress
    from barstress.models.errors import InputError
    from barstress.models.fatigue.rainflow import count_cycles
    from barstress.models.ties.tie import Tie
else:
    # Names load on first use, which keeps the command line quick. Type checkers must not see
    # this, or they would accept any name.
    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module 'barstress' has no attribute {name!r}")
        return getattr(import_module(f"barstress.{_HOMES.get(name, 'library.named')}"), name)


def __dir__() -> list[str]:
    return __all__
