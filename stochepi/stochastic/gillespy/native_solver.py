"""The native engine behind gillespy2's solver interface."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...base.arguments import finite_number, whole_number
from ...base.errors import StochepiError
from ...base.text import first_unknown, listing, suggest
from ..simulate import simulate
from .importing import from_gillespy2, our_names
from .source import import_gillespy2

gillespy2 = import_gillespy2()


class NativeSolver(gillespy2.GillesPySolver):  # type: ignore[misc,name-defined]
    """A gillespy2 solver that runs on the native engine and returns the usual ``Results``.

    Examples
    --------
    >>> model = se.to_gillespy2(se.load("sir"))
    >>> results = model.run(solver=se.NativeSolver, number_of_trajectories=5, seed=1)
    >>> len(results), float(results[0]["S"][0])
    (5, 999.0)
    """

    name = "NativeSolver"

    def __init__(self, model: Any) -> None:
        self.model = model
        self._converted = from_gillespy2(model)
        self.is_instantiated = True

    @classmethod
    def get_solver_settings(cls) -> tuple[str, ...]:
        """The arguments that `run` takes."""
        return ("t", "number_of_trajectories", "increment", "seed", "variables")

    def run(
        self,
        *,
        t: float | None = None,
        number_of_trajectories: int = 1,
        increment: float | None = None,
        seed: int | None = None,
        variables: Mapping[str, float] | None = None,
        **unsupported: Any,
    ) -> Any:
        """Simulate on the model's timespan, or to ``t`` in steps of ``increment``."""
        if asked := [name for name, value in unsupported.items() if value]:
            raise StochepiError(
                f"NativeSolver does not support {listing(asked)}. Leave that out, or use one of "
                "gillespy2's own solvers."
            )
        span = self.model.tspan
        names = our_names(self.model)
        if unknown := first_unknown(variables or {}, names):
            raise StochepiError(
                f"variables names '{unknown}', which is no species or parameter of this model. "
                f"{suggest(unknown, names)}"
            )
        if span is None and increment is None:
            raise StochepiError(
                "The model has no timespan. Give it one, or pass t= and increment=."
            )
        if t is None and increment is None:
            times = np.array(list(span), float)
        else:
            end = finite_number(
                "t", t if t is not None else 20 if span is None else span[-1], above=0
            )
            step = finite_number(
                "increment", span[-1] - span[-2] if increment is None else increment, above=0
            )
            times = np.linspace(0, end, max(round(end / step), 1) + 1)
        model = self._converted.replace(
            {names[name]: value for name, value in (variables or {}).items()}
        )
        runs = simulate(
            model,
            times,
            runs=whole_number("number_of_trajectories", number_of_trajectories),
            seed=seed,
            engine="native",
        )
        counts = {name: runs[names[name]].values.astype(float) for name in self.model.listOfSpecies}
        paths = (
            {"time": times, **{name: values[k] for name, values in counts.items()}}
            for k in range(runs.sizes["run"])
        )
        return gillespy2.Results(
            [gillespy2.core.results.Trajectory(path, self.model, self.name) for path in paths]
        )
