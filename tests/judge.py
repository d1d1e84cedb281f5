"""A plain judge, which knows only `solve` and `simulate`, and is what verdicts are held to.

It calls a case clear only far from every limit, so that neither its own sampling error nor a detail
of a definition can set it against a right verdict.
"""

import numpy as np

import stochepi as se

RUNS = 400
TOLERANCE = 0.05


def plain_shares(model, horizon, engine="native", seed=99):
    """For each claim, its failure, the share of fresh runs that miss it, and its limit."""
    times = np.linspace(0, horizon, 1001)
    ode, runs = (
        se.solve(model, times),
        se.simulate(model, times, runs=RUNS, seed=seed, engine=engine),
    )
    curve, cases = (sum(x[name].values for name in model.infected) for x in (ode, runs))
    total, totals = ode.cumulative_infections.values[-1], runs.cumulative_infections.values[:, -1]
    takes_off = (np.diff(curve) > 0)[curve[1:] > 1].any()
    is_level = np.ptp(curve[500:]) < 0.2 * curve[500:].max()
    rises = times[1:][(np.diff(curve) > 0) & (curve[1:] >= 1)]
    goes_on_to = horizon if is_level else rises.max(initial=0)
    lost = takes_off & (runs.extinction_time.values <= goes_on_to)
    lost |= takes_off & np.isfinite(runs.extinction_time.values) & (totals < total / 10)
    shares = [("lost", lost, TOLERANCE)]
    if not takes_off:
        people = sum(model.initial.values())
        shares.append(("outbreak", totals > max(2 * total, people / 10), TOLERANCE))
    misses = [(np.abs(totals - total) > max(TOLERANCE * total, 20), 0.5)]
    if takes_off and curve[curve.argmax() :].min() < curve.max() / 2:
        misses.append((np.abs(runs.peak_infected.values / curve.max() - 1) > TOLERANCE, 0.5))
        misses.append((curve[cases.argmax(axis=1)] < curve.max() / 2, 0.5))
    if takes_off and is_level:
        late = cases[:, 500:].mean(axis=1) / curve[500:].mean()
        misses.append((np.abs(late - 1) > TOLERANCE, 0.5))
        misses.append((is_far(cases[:, -1], curve[-1]), TOLERANCE))
    shares += [("path", missed[~lost], limit) for missed, limit in misses if (~lost).sum() >= 30]
    return [(kind, missed.mean(), limit) for kind, missed, limit in shares]


def is_far(values, ode):
    return (np.abs(values - ode) > 20) & ((values > 2 * ode) | (2 * values < ode))


def plainly_holds(shares):
    """True or False in a clear case, and otherwise None."""
    if any(share > min(3 * limit, limit + 0.15) for _, share, limit in shares):
        return False
    return all(share < max(limit / 5, limit - 0.15) for _, share, limit in shares) or None


def shows(shares, kind):
    """Whether a failure is at least near its limit in plain runs."""
    return any(share > max(limit / 5, limit - 0.15) for own, share, limit in shares if own == kind)
