"""Making every run conserve what the equations conserve.

The laws are the weighted sums of species whose slope is 0 whatever the state and the parameters.
Pairing keeps most of them. The flows that break one are put together afresh:

1. Those of one shape become the smallest whole events that keep every law. So A' = -k A,
   B' = 7 k A is A -> 7 B, and a birth and a death of one species at one rate are no event at all.
2. Where that will not do, each who leaves is replaced at once. With leavers at the rates l_j and
   arrivals at the rates a_i, the event that does both has the rate l_j a_i / sum(a). So births of
   mu N with deaths of mu I give I -> S, as in the model of Moran (1958, Proc. Camb. Phil. Soc. 54,
   60-71).

Shares that are plain numbers make laws that no whole events can keep: if 0.3 of the cases die,
deaths stay at 3/7 of recoveries. Then only the laws with small weights are kept.
"""

import itertools
import math
from collections import defaultdict

import numpy as np
import sympy
from scipy.optimize import Bounds, LinearConstraint, milp

from ...base.arrays import Floats
from ..laws import invariants_of, light_laws
from .context import Context, monomials
from .flows import Change, Flow

_HEAVIEST = 4  # weight of a species in a law, beyond which it more likely comes from a share
_ROUNDING = 1e-10  # of the gross flow, below which a net flow is 0


def conserving(context: Context, flows: list[Flow]) -> tuple[list[Flow], list[str]]:
    """The flows, and what must be said of the totals. Those that are not changed stay in place."""
    laws = _laws(context, flows, whatever_the_values=True)
    mended = _keeping(context, laws, flows)
    if _breaking(context, laws, mended):
        mended = _keeping(context, light_laws(laws, _HEAVIEST), mended)
    gone = [flow for flow in flows if flow not in mended]
    notes: list[str] = []
    if not all(flow.takes for flow in gone) and any(map(_only_takes, gone)):
        notes += map(_replacement_note, _totals(context, laws, gone))
    running = [flow for flow in mended if flow.is_running]
    laws = _laws(context, running, whatever_the_values=False)
    return mended, notes + list(map(_drift_note, _totals(context, laws, running)))


def _replacement_note(total: str) -> str:
    return (
        f"The equations keep {total} constant, so every run does: whoever leaves is replaced at "
        "once. For births and deaths that let it drift, write the model as channels."
    )


def _drift_note(total: str) -> str:
    return (
        f"The ODE keeps {total} constant only at these values, so it drifts in a run. To hold it, "
        "write each gain with the same names as the loss that it makes up for."
    )


def _only_takes(flow: Flow) -> bool:
    return max(flow.change.values()) < 0


def _changes(context: Context, flows: list[Flow]) -> Floats:
    """(species, flow)."""
    return np.array([[flow.change.get(x, 0) for flow in flows] for x in context.species], float)


def _breaking(context: Context, laws: Floats, flows: list[Flow]) -> list[Flow]:
    imbalances = laws @ _changes(context, flows)
    return [flow for flow, each in zip(flows, imbalances.T, strict=True) if each.any()]


def _laws(context: Context, flows: list[Flow], whatever_the_values: bool) -> Floats:
    rates = context.anywhere([flow.rate for flow in flows], whatever_the_values)
    if not flows or rates.shape[1] <= len(context.species):  # too few are finite to tell
        return np.empty((0, len(context.species)))
    return invariants_of(_changes(context, flows), rates)


def _totals(context: Context, laws: Floats, flows: list[Flow]) -> list[str]:
    """The plain sums of several species among the laws, that these flows break."""
    return [
        " + ".join(x.name for x in itertools.compress(context.species, total))
        for total in (light_laws(laws, heaviest=1) if _breaking(context, laws, flows) else ())
        if total.sum() > 1 and _breaking(context, total[None], flows)
    ]


def _keeping(context: Context, laws: Floats, flows: list[Flow]) -> list[Flow]:
    """A lone birth and death, which would cancel to nothing at all, are left as they are."""
    broken = _breaking(context, laws, flows)
    mended = _mended(context, laws, broken)
    staying = [flow for flow in flows if flow not in broken or flow in mended]
    return staying + [flow for flow in mended if flow not in broken] or flows


def _mended(context: Context, laws: Floats, broken: list[Flow]) -> list[Flow]:
    by_shape = defaultdict(list)
    for flow in broken:
        by_shape[context.expand(flow.shape)].append(flow)
    mended, loose = [], []
    for alike in by_shape.values():
        events = _whole_events(context, laws, alike)
        if events is None:
            loose += alike
        else:
            mended += events
    by_direction = defaultdict(list)
    for flow in loose:
        imbalance = (laws @ _changes(context, [flow])).ravel()
        weight = math.gcd(*map(int, imbalance)) * np.sign(imbalance[imbalance != 0][0])
        by_direction[tuple(imbalance / weight)].append((flow, int(weight)))
    for weighted in by_direction.values():
        mended += _replacements(context, dict(weighted))
    return mended


def _whole_events(context: Context, laws: Floats, flows: list[Flow]) -> list[Flow] | None:
    """Step 1, for each product of names in the coefficients. None if it cannot be done."""
    shape = flows[0].shape
    nets: dict[sympy.Expr, Floats] = defaultdict(lambda: np.zeros(len(context.species)))
    gross: dict[sympy.Expr, float] = defaultdict(float)
    for flow, change in zip(flows, _changes(context, flows).T, strict=True):
        for names, factor in monomials(context.in_given_names(flow.coefficient)).items():
            nets[names] += factor * change
            gross[names] += abs(factor)
    most_taken = np.array([_most_taken(context, shape, x) for x in context.species])
    events = []
    for names, net in nets.items():
        while (net := np.where(np.abs(net) > _ROUNDING * gross[names], net, 0.0)).any():
            event = _smallest_event(laws, net, most_taken)
            if event is None:
                return None
            times = (net[event != 0] / event[event != 0]).min()
            net = net - times * event
            change = {x: int(n) for x, n in zip(context.species, event, strict=True) if n}
            rate = sympy.Rational(f"{times:.14g}") * names * shape
            events.append(Flow.at_rate(context, change, rate))
    return events


def _most_taken(context: Context, shape: sympy.Expr, species: sympy.Symbol) -> int:
    """An event can use up only those who must meet for it to happen."""
    power = shape.as_powers_dict().get(species, sympy.S.One)
    return (max(int(power), 1) if sympy.S(power).is_Integer else 1) * context.needs(shape, species)


def _smallest_event(laws: Floats, net: Floats, most_taken: Floats) -> Floats | None:
    """Whole changes, with the signs of the net flow, that keep every law.

    One in which every species of that flow takes part is preferred.
    """
    signs = np.sign(net)
    most = np.where(signs < 0, most_taken, np.where(signs > 0, np.inf, 0))
    constraints = [LinearConstraint(laws * signs, 0, 0), LinearConstraint(np.abs(signs), lb=1)]
    for least in (np.minimum(most, 1), 0):
        bounds = Bounds(least, most)
        found = milp(np.abs(signs), constraints=constraints, integrality=1, bounds=bounds)
        if found.success:
            event = signs * found.x.round()
            # Inflows of 2 and 3 a day are two streams, and not batches of five.
            return event if event.min() < 0 or 1 in event else None
    return None


def _replacements(context: Context, weights: dict[Flow, int]) -> list[Flow]:
    """Step 2, for flows that break the laws in one way, each by its weight. Or they as they are."""
    arrivals = [flow for flow in weights if not flow.takes]
    leavers = [flow for flow in weights if flow.takes]
    unit = -weights[arrivals[0]] if arrivals else 0
    rates = context.anywhere([flow.rate for flow in weights], whatever_the_values=True)
    terms = np.array(list(weights.values()))[:, None] * rates
    if (
        not unit
        or any(weights[flow] != -unit for flow in arrivals)
        or any(weights[flow] % unit or weights[flow] * unit < 0 for flow in leavers)
        or (np.abs(terms.sum(axis=0)) > _ROUNDING * np.abs(terms).sum(axis=0)).any()
    ):
        return list(weights)
    inflow = sympy.Add(*(flow.rate for flow in arrivals))
    events = []
    for arrival in arrivals:
        share = sympy.factor_terms(sympy.cancel(arrival.rate / inflow))
        for leaver in leavers:
            if change := _sum(leaver.change, arrival.change, weights[leaver] // unit):
                events.append(Flow.at_rate(context, change, leaver.rate * share))
    return events


def _sum(first: Change, second: Change, times: int) -> Change:
    total = {x: first.get(x, 0) + times * second.get(x, 0) for x in first | second}
    return {x: n for x, n in total.items() if n}
