"""The ODE's wave reaches every town, however few people travel. Does a real one?"""

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from common import QUICK, write

import stochepi as se

TOWNS = 40 if QUICK else 200
random = np.random.default_rng(1)
people, places = random.lognormal(np.log(1000), 1, TOWNS).round(), random.random((TOWNS, 2))
pull = people / (np.linalg.norm(places[:, None] - places, axis=-1) + 0.02) ** 2
np.fill_diagonal(pull, 0)
shares = pull / pull.sum(axis=1, keepdims=True)
cases = 10 * (people == people.max())

town = se.parse("S + I -> 2 I @ 0.5 / (S + I + R)\nI -> R @ 0.2\nS(0) = 1000\nhorizon: 500")
country = town.stratify(
    TOWNS,
    movement=[[f"{share:.6g} * travel" for share in row] for row in shares],
    values={"S": people - cases, "I": cases, "travel": 4e-4},
)

rates = [1e-4, 1e-2] if QUICK else np.geomspace(2e-5, 1e-2, 12)
sweep = se.sweep(country, {"travel": rates}, runs=100, seed=1)
result = sweep[[f"groups_reached_{part}" for part in ("ode", "low", "median", "high")]]
runs = se.simulate(country, runs=1, seed=1, paths=False)
ode = se.by_group(se.solve(country, np.arange(501))).cumulative_infections
arrivals = {"ODE": (ode < 1).sum("time"), "one run": runs.group_arrival[0]}

figure, axes = plt.subplots(1, 3, figsize=(12.5, 4), layout="constrained")
for ax, (title, days) in zip(axes, arrivals.items(), strict=False):
    is_reached, size = (days < 500).values, 1.2 * people**0.5
    ax.scatter(*places[~is_reached].T, size[~is_reached], "white", edgecolors="0.4", lw=0.6)
    dots = ax.scatter(*places[is_reached].T, size[is_reached], days[is_reached], vmin=0, vmax=120)
    ax.set(title=f"{title}: {is_reached.sum()} towns of {TOWNS}", xticks=[], yticks=[])
figure.colorbar(dots, ax=axes[:2], label="day of the first case", extend="max")
low, high = result.groups_reached_low, result.groups_reached_high
axes[2].fill_between(rates, low, high, alpha=0.25, lw=0, label="90% of outbreaks")
axes[2].plot(rates, result.groups_reached_median, "o-", label="median")
axes[2].plot(rates, result.groups_reached_ode, color="black", label="ODE")
axes[2].set(xscale="log", xlabel="moves a day, for each person", ylabel="towns reached")
axes[2].legend(frameon=False)

write(figure, xr.Dataset(result.data_vars))
print(result.to_dataframe())
