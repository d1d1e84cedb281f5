"""Why the ODE picks the wrong action: the verdict on the scenario that it misses most."""

import numpy as np

from ..base.errors import ModelError
from ..comparison.options import Options
from ..comparison.plan import make_plan
from ..comparison.verdict import Status, Verdict
from ..comparison.wording import findings
from ..comparison.wording.numbers import count
from ..execution.scheduling import Workers
from ..model.drawn import Drawn
from ..model.model import Model
from .decision import Decision
from .design import Design

_RUNS = 400
_MOST_SECONDS = 20  # on one core


def reason(design: Design, decision: Decision, seed: int, pool: Workers) -> str:
    measure = decision.measure
    pair = decision.best[0], decision.by_ode[0]
    worst = max(pair, key=lambda k: abs(measure.means[k] - measure.ode_means[k]))
    name, drawn = list(design.models)[worst], design.settings[worst].drawn
    parts = [
        f"With {name}, the ODE gives {count(measure.ode_means[worst])} for {measure.name}, and the "
        f"runs {count(measure.means[worst])} on average."
    ]
    miss = measure.runs[worst].mean(axis=1) - measure.ode[worst]
    draw = _typical(miss * np.sign(miss.mean()))
    if cause := _cause(_at_draw(design.models[name], drawn, draw), design, seed, pool):
        where = f", at {drawn.draws.describe(draw)}" if drawn.draws.columns else ""
        return " ".join([*parts, f"By a comparison of {_RUNS} runs{where}: {cause}"])
    gap = count(abs(measure.ode_gap(*pair)))
    return " ".join([*parts, f"The ODE parts the two scenarios by only {gap}, so that decides."])


def _typical(misses: np.ndarray) -> int:
    """The draw with half of the whole miss in greater ones."""
    order = np.argsort(misses)
    so_far = misses[order].clip(0).cumsum()
    return int(order[np.searchsorted(so_far, so_far[-1] / 2)])


def _at_draw(model: Model, drawn: Drawn, draw: int) -> Model:
    """In the whole counts that its runs had. Groups deal theirs by lot."""
    if not drawn.draws.columns:
        return model
    model = model.replace(drawn.draws.row(draw))
    counts = {} if drawn.first.spec.groups else model.initial
    return model.replace({name: round(x) for name, x in counts.items() if x % 1})


def _cause(model: Model, design: Design, seed: int, pool: Workers) -> str:
    """The finding of the first failure that is named; empty if there is none, or no verdict."""
    options = Options.of(start=design.start, horizon=design.horizon, runs=_RUNS, exact=False)
    try:
        plan = make_plan(model, options, seed, quick=True)
        if plan.engine.seconds(plan.workload) * _RUNS > _MOST_SECONDS:
            return ""
        verdict = Verdict.reach(plan, pool, 0)
    except ModelError:
        return ""
    named = [name for name, status in verdict.statuses.items() if status is Status.NAMED]
    return findings.explanation(verdict, named[0]) if named else ""
