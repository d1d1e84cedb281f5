"""Gillespie's direct method in plain Python, showing its working. native/direct.py states it."""

import math
from dataclasses import dataclass

import numpy as np

from ..base.arguments import whole_number
from ..base.errors import ModelError
from ..base.text import table
from ..execution.seeds import Seed, resolve_seed
from ..language.statements import Channel, arrow_text
from ..model.counts import whole_initial
from ..model.model import Model, system_of


@dataclass(frozen=True)
class Step:
    time: float
    state: dict[str, int]
    propensities: tuple[float, ...]
    draws: tuple[float, float]
    wait: float
    channel: Channel


class Trace(tuple[Step, ...]):
    """Steps that print as a table."""

    def __repr__(self) -> str:
        rows = [
            [
                f"{step.time:.4f}",
                " ".join(f"{name}={count}" for name, count in step.state.items()),
                " ".join(f"{rate:.4g}" for rate in step.propensities),
                f"{sum(step.propensities):.4g}",
                *(f"{value:.4f}" for value in (step.draws[0], step.wait, step.draws[1])),
                step.channel.name or arrow_text(step.channel),
            ]
            for step in self
        ]
        key = (
            "wait = -ln(u1) / total. The channel is the first whose running sum passes u2 * total."
        )
        return (
            f"{table(['t', 'state', 'propensities', 'total', 'u1', 'wait', 'u2', 'fires'], rows)}\n"
            f"{key}"
        )


def trace(model: Model, events: int = 10, seed: Seed = None) -> Trace:
    """The first events of one run, step by step. It ends sooner if nothing can fire.

    Returns
    -------
    tuple
        It prints as a table. Each step has ``time`` and ``state`` (before the event),
        ``propensities``, the two ``draws``, the ``wait`` and the ``channel``.

    Examples
    --------
    >>> se.trace(se.load("sir"), events=3, seed=1)[0].propensities
    (0.4995, 0.25)
    """
    system = system_of(model)
    random = np.random.default_rng(resolve_seed(seed))
    if not system.network.autonomous:
        raise ModelError(
            "The direct method needs constant rates and no events. se.simulate runs this model by "
            "thinning."
        )
    state = whole_initial(system)
    time = 0.0
    steps = []
    for _ in range(whole_number("events", events)):
        rates = system.checked_propensities(state, time)
        sums = np.cumsum(rates)
        if sums[-1] == 0:
            break
        u1 = 1 - random.random()  # never 0, which has no logarithm
        u2 = random.random()
        wait = -math.log(u1) / float(sums[-1])
        j = int(np.argmax(sums > u2 * sums[-1]))
        counts = dict(zip(model.species, map(int, state), strict=True))
        steps.append(Step(time, counts, tuple(rates.tolist()), (u1, u2), wait, model.channels[j]))
        state = state + system.network.change[:, j]
        time += wait
    return Trace(steps)
