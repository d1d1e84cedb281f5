"""Find out when the deterministic prediction of an epidemic fails.

Only the names in ``__all__`` are public. Each is imported when it is first used, so that the
command line starts at once.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"

if TYPE_CHECKING:
    from . import chemistry, exact, plot
    from .comparison.compare import compare
    from .comparison.comparison import Comparison
    from .comparison.critical_size import critical_size
    from .comparison.sweep import sweep
    from .deterministic.analysis import Analysis, analyse
    from .deterministic.bifurcation import bifurcation
    from .deterministic.closed_forms import r0_formula
    from .deterministic.equilibria import Equilibrium, equilibria
    from .deterministic.reproduction import r0
    from .deterministic.results import by_group
    from .deterministic.solve import solve
    from .formats.load import load
    from .formats.results import open, save
    from .formats.sbml.write import to_sbml
    from .model.errors import ModelError, StochepiError, StochepiWarning
    from .model.from_ode import from_ode
    from .model.model import Model, parse
    from .report.explore import explore
    from .stochastic.gillespy.convert import from_gillespy2, to_gillespy2
    from .stochastic.gillespy.native_solver import NativeSolver
    from .stochastic.simulate import simulate
    from .stochastic.trace import trace
    from .theory.branching import extinction_probability
    from .theory.linear_noise import linear_noise

_HOMES = {
    "ModelError": "model.errors",
    "StochepiError": "model.errors",
    "StochepiWarning": "model.errors",
    "Model": "model.model",
    "parse": "model.model",
    "from_ode": "model.from_ode",
    "solve": "deterministic.solve",
    "r0": "deterministic.reproduction",
    "r0_formula": "deterministic.closed_forms",
    "Equilibrium": "deterministic.equilibria",
    "equilibria": "deterministic.equilibria",
    "Analysis": "deterministic.analysis",
    "analyse": "deterministic.analysis",
    "bifurcation": "deterministic.bifurcation",
    "by_group": "deterministic.results",
    "simulate": "stochastic.simulate",
    "trace": "stochastic.trace",
    "from_gillespy2": "stochastic.gillespy.convert",
    "to_gillespy2": "stochastic.gillespy.convert",
    "NativeSolver": "stochastic.gillespy.native_solver",
    "extinction_probability": "theory.branching",
    "linear_noise": "theory.linear_noise",
    "compare": "comparison.compare",
    "Comparison": "comparison.comparison",
    "sweep": "comparison.sweep",
    "critical_size": "comparison.critical_size",
    "load": "formats.load",
    "open": "formats.results",
    "save": "formats.results",
    "to_sbml": "formats.sbml.write",
    "explore": "report.explore",
}
__all__ = [
    "Analysis",
    "Comparison",
    "Equilibrium",
    "Model",
    "ModelError",
    "NativeSolver",
    "StochepiError",
    "StochepiWarning",
    "analyse",
    "bifurcation",
    "by_group",
    "chemistry",
    "compare",
    "critical_size",
    "equilibria",
    "exact",
    "explore",
    "extinction_probability",
    "from_gillespy2",
    "from_ode",
    "linear_noise",
    "load",
    "open",
    "parse",
    "plot",
    "r0",
    "r0_formula",
    "save",
    "simulate",
    "solve",
    "sweep",
    "to_gillespy2",
    "to_sbml",
    "trace",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'stochepi' has no attribute '{name}'")
    home = importlib.import_module(f".{_HOMES.get(name, name)}", __name__)
    globals()[name] = getattr(home, name) if name in _HOMES else home
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def _html() -> Any:
    """The HTML views, for Comparison, which sits above them in the layout."""
    return importlib.import_module(".report.html", __name__)
