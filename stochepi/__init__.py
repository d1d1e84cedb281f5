"""Find out when the deterministic prediction of an epidemic fails.

Only the names in ``__all__`` are public. Each is imported when it is first used, so that the
command line starts at once.
"""

import importlib
from typing import TYPE_CHECKING, Any

from .base.version import VERSION

__version__ = VERSION

if TYPE_CHECKING:
    from . import chemistry, exact, plot
    from .base.errors import ModelError, StochepiError, StochepiWarning
    from .comparison.compare import compare
    from .comparison.comparison import Comparison
    from .comparison.sweeps.critical_size import critical_size
    from .comparison.sweeps.sweep import sweep
    from .deterministic.analysis import Analysis, analyse
    from .deterministic.reproduction.r0 import r0
    from .deterministic.solve import solve
    from .deterministic.steady.bifurcation import bifurcation
    from .deterministic.steady.equilibria import equilibria
    from .deterministic.steady.stability import Equilibrium
    from .deterministic.symbolic.closed_forms import r0_formula
    from .endings.chains import chain_sizes, outbreak_probability
    from .endings.elimination import elimination_probability
    from .endings.persistence import persistence_time
    from .execution.datasets import by_group
    from .formats.load import load
    from .formats.results import open, save
    from .formats.sbml.write import to_sbml
    from .model.model import Model, parse
    from .report.explore import explore
    from .report.incidence import incidence
    from .scenarios.experiment import experiment
    from .stochastic.gillespy.exporting import to_gillespy2
    from .stochastic.gillespy.importing import from_gillespy2
    from .stochastic.gillespy.native_solver import NativeSolver
    from .stochastic.simulate import simulate
    from .stochastic.trace import trace
    from .theory.branching import extinction_probability
    from .theory.fade_out import fade_out_probability
    from .theory.linear_noise import linear_noise
    from .transform.equations import from_ode

_HOMES = {
    "ModelError": "base.errors",
    "StochepiError": "base.errors",
    "StochepiWarning": "base.errors",
    "Model": "model.model",
    "parse": "model.model",
    "from_ode": "transform.equations",
    "by_group": "execution.datasets",
    "solve": "deterministic.solve",
    "r0": "deterministic.reproduction.r0",
    "r0_formula": "deterministic.symbolic.closed_forms",
    "Equilibrium": "deterministic.steady.stability",
    "equilibria": "deterministic.steady.equilibria",
    "bifurcation": "deterministic.steady.bifurcation",
    "Analysis": "deterministic.analysis",
    "analyse": "deterministic.analysis",
    "simulate": "stochastic.simulate",
    "trace": "stochastic.trace",
    "from_gillespy2": "stochastic.gillespy.importing",
    "to_gillespy2": "stochastic.gillespy.exporting",
    "NativeSolver": "stochastic.gillespy.native_solver",
    "extinction_probability": "theory.branching",
    "fade_out_probability": "theory.fade_out",
    "linear_noise": "theory.linear_noise",
    "chain_sizes": "endings.chains",
    "outbreak_probability": "endings.chains",
    "elimination_probability": "endings.elimination",
    "persistence_time": "endings.persistence",
    "compare": "comparison.compare",
    "Comparison": "comparison.comparison",
    "sweep": "comparison.sweeps.sweep",
    "critical_size": "comparison.sweeps.critical_size",
    "experiment": "scenarios.experiment",
    "load": "formats.load",
    "open": "formats.results",
    "save": "formats.results",
    "to_sbml": "formats.sbml.write",
    "explore": "report.explore",
    "incidence": "report.incidence",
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
    "chain_sizes",
    "chemistry",
    "compare",
    "critical_size",
    "elimination_probability",
    "equilibria",
    "exact",
    "experiment",
    "explore",
    "extinction_probability",
    "fade_out_probability",
    "from_gillespy2",
    "from_ode",
    "incidence",
    "linear_noise",
    "load",
    "open",
    "outbreak_probability",
    "parse",
    "persistence_time",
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
