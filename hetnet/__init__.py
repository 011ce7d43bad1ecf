"""Energy-efficient power and wireless-backhaul allocation in small cell networks.

Scenario -> Network -> scheme -> Allocation -> tidy DataFrame -> figure. README.md, beside this
file, is the reference.
"""

from importlib import import_module
from typing import Any

from .allocation import Allocation, evaluate
from .channel import draw
from .geometry import layout
from .given_beta import optimal_power
from .grid_search import exhaustive
from .link import gabs, peak_power
from .network import Labels, Network
from .optimum import GapWarning, optimal, optimal_per_cell
from .propagation import PATH_LOSS, PathLoss
from .scenario import OutsideModelWarning, Scenario, watts
from .schemes import equal_power, fixed_beta, iterative, least_power, own_best_power, random_beta
from .subproblems import best_power, feasible_betas, power_window, smallest_beta

# These need pandas or joblib, so they load on first use.
_LAZY = {
    "GainsFileWarning": "gains",
    "NoFeasibleDropsWarning": "sweeps",
    "allocation_table": "export",
    "read_network": "gains",
    "sweep": "sweeps",
    "violation_table": "export",
    "write_csv": "export",
    "write_latex": "export",
    "write_network": "gains",
}

__all__ = [
    "PATH_LOSS",
    "Allocation",
    "GapWarning",
    "Labels",
    "Network",
    "OutsideModelWarning",
    "PathLoss",
    "Scenario",
    "best_power",
    "draw",
    "equal_power",
    "evaluate",
    "exhaustive",
    "feasible_betas",
    "fixed_beta",
    "gabs",
    "iterative",
    "layout",
    "least_power",
    "optimal",
    "optimal_per_cell",
    "optimal_power",
    "own_best_power",
    "peak_power",
    "power_window",
    "random_beta",
    "smallest_beta",
    "watts",
]


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'hetnet' has no attribute {name!r}")
    return getattr(import_module(f".{_LAZY[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted([*__all__, *_LAZY])
