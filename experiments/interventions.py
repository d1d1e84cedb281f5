"""What do treatment and vaccination do to R, and to the chance of an outbreak?"""

import matplotlib.pyplot as plt
import numpy as np
from common import QUICK, stack, write

import stochepi as se

levels = np.linspace(0, 1, 3 if QUICK else 11)
options = {"follow": False, "runs": 1000 if QUICK else 10_000, "engine": "native", "seed": 1}
treated = se.sweep(se.load("sirs-treatment"), {"tau": 2 * levels}, **options)
# The 199 healthy people are shared between the unvaccinated x and the vaccinated y.
town = se.load("sis-vaccinated").replace(x="199 - y(0)")
vaccinated = se.sweep(town, {"y": np.round(199 * levels)}, **options)

figure, axes = plt.subplots(2, 2, figsize=(10, 6.5), sharex="col", layout="constrained")
cases = [
    (treated, "tau", "treatment rate (Ojurongbe et al.)"),
    (vaccinated, "y", "vaccinated people of 199 (Florea & Lăzureanu)"),
]
for (top, bottom), (result, dim, label) in zip(axes.T, cases, strict=True):
    top.plot(result[dim], result.r_start, color="black")
    top.axhline(1, color="0.6", ls=":")
    top.set(ylabel="R at the start", ylim=(0, None))
    bottom.plot(result[dim], 1 - result.p_branching, "--", color="black", label="branching theory")
    bottom.plot(result[dim], result.p_outbreak, "o", label="runs")
    bottom.set(xlabel=label, ylabel="chance of an outbreak", ylim=(-0.03, 1))
    bottom.legend(frameon=False)

by_level = {
    dim: sweep.assign(setting=sweep[dim]).rename({dim: "level"}).assign_coords(level=levels)
    for sweep, dim, _ in cases
}
result = stack(by_level, "intervention")
write(figure, result)
print(result[["setting", "r_start", "p_outbreak"]].isel(level=[0, -1]).to_dataframe().round(3))
