"""Where does the ODE of SIR with births and deaths fail, and how large must a town be?"""

import matplotlib.pyplot as plt
import numpy as np
from common import QUICK, write

import stochepi as se

model = se.load("sir-vital").replace(I=10)
options = {"engine": "native", "seed": 1, "runs": 300 if QUICK else 1000}
points = 3 if QUICK else 12
result = se.sweep(
    model, {"r0": np.geomspace(1.5, 16, points), "size": np.geomspace(1, 100, points)}, **options
)
critical = se.critical_size(model, horizon=200, between=(1, 100), **options)
result = result.assign(critical[["critical_size", "critical_size_low", "critical_size_high"]])

figure, (left, right) = plt.subplots(
    1, 2, figsize=(13, 4.6), width_ratios=[1.2, 1], layout="constrained"
)
se.plot.failure_map(result, ax=left)
right.fill_between(
    critical["size"],
    critical.p_fade_out_low,
    critical.p_fade_out_high,
    alpha=0.3,
    label="95% interval",
)
right.plot(critical["size"], critical.p_fade_out, ".-", label="runs")
right.axvline(critical.critical_size, color="black", ls=":", label="critical size")
right.set(
    xlabel="size (150 people each)",
    ylabel="share of outbreaks gone by t = 200",
    title=f"$R_0$ = {se.r0(model):.2f}",
)
right.legend(frameon=False)
write(figure, result)
print(critical.statement)
