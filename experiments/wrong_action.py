"""Masks for good, or a lockdown that ends: when does the ODE choose wrongly?"""

import matplotlib.pyplot as plt
import numpy as np
from common import QUICK, stack, write

import stochepi as se

TOWN = """
    S + I -> 2 I @ beta * contact / N
    I -> R @ 0.25
    beta = 0.5
    contact = 1
    N = 5000
    S(0) = N - I(0)
    I(0) = N / 500
    horizon: 600
"""
masks = se.parse(TOWN + "at 10: contact = 0.8")
lockdown = se.parse(TOWN + "at 10: contact = 0.1\nat 10 + days: contact = 1\ndays = 35")
lengths = [10, 35] if QUICK else list(range(5, 75, 5))
draws = {"beta": np.random.default_rng(1).normal(0.5, 0.025, 20 if QUICK else 200)}


def totals(people):
    scenarios = {"masks": masks} | {f"{days} days": lockdown.replace(days=days) for days in lengths}
    scenarios = {name: model.replace(N=people) for name, model in scenarios.items()}
    found = se.experiment(scenarios, draws=draws, runs=20, seed=1)
    print(f"{people:,} people. {found.summary.verdict}")
    return found.summary.sel(measure="total", drop=True)


result = stack({people: totals(people) for people in (5000, 5_000_000)}, "people")
result = result.sel(scenario=["masks", *(f"{days} days" for days in lengths)])

figure, axes = plt.subplots(1, 2, figsize=(10, 4), sharey=True, layout="constrained")
for ax, people in zip(axes, result.people.values, strict=True):
    shares = result[["ode", "runs_mean", "change_error"]].sel(people=people) / people
    closed = shares.drop_sel(scenario="masks")
    ax.axhline(shares.runs_mean[0], color="#E69F00", label="masks, runs")
    ax.axhline(shares.ode[0], color="black", ls=":", label="masks, ODE")
    ax.plot(lengths, closed.ode, "--", color="black", label="lockdown, ODE")
    ax.errorbar(
        lengths, closed.runs_mean, 2 * closed.change_error, fmt="o-", label="lockdown, runs"
    )
    ax.set(title=f"{people:,} people", xlabel="days of lockdown", ylim=(0, 0.85))
axes[0].set_ylabel("mean share infected")
axes[0].legend(frameon=False)

write(figure, result)
print(result[["change_ode", "change_mean", "change_error"]].to_dataframe().round())
