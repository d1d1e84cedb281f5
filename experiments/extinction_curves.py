"""How does early extinction follow R0, the first cases and the population, in five models?"""

import matplotlib.pyplot as plt
from common import QUICK, stack, write

import stochepi as se

r0 = [0.5, 3] if QUICK else [0.5, 0.8, 1.25, 1.5, 2, 2.5, 3, 4]
populations = [300] if QUICK else [200, 2000]
models = {
    name: se.load(name) for name in ["sir-vital", "power-law", "sirs-vital", "sirs-treatment"]
}
models["sis-vaccinated"] = se.load("sis-vaccinated").replace(p="2 * c / 3")  # so that c scales R

figure, axes = plt.subplots(2, 3, figsize=(13, 7.5), layout="constrained")
curves = {}
for (name, model), ax in zip(models.items(), axes.flat, strict=False):
    per_size = sum(model.initial.values()) / model.size
    over = {"r0": r0, model.infected[0]: [1, 2, 5], "size": [n / per_size for n in populations]}
    curve = se.sweep(
        model,
        over,
        adjust="c" if name == "sis-vaccinated" else "beta",
        runs=300 if QUICK else 1000,
        follow=False,
        engine="gillespy2",
        seed=1,
    )
    curves[name] = curve.rename({model.infected[0]: "cases", "size": "N"}).assign_coords(
        N=populations
    )
    se.plot.threshold(curve, ax).text(
        0.97, 0.93, name, ha="right", transform=ax.transAxes, weight="bold"
    )
    ax.get_legend().remove()
handles, labels = ax.get_legend_handles_labels()
labels[2:] = [f"{i} first case{'s' * (i > 1)} among {n:,}" for i in (1, 2, 5) for n in populations]
axes.flat[-1].legend(handles, labels, loc="center", frameon=False)
axes.flat[-1].set_axis_off()

result = stack(curves, "model")
write(figure, result)
miss = abs(result.p_early - result.r0 ** (-1.0 * result.cases)).sel(r0=slice(2, None))
print(f"From R0 = 2 up, the runs are within {float(miss.max()):.3f} of R0^-cases.")
