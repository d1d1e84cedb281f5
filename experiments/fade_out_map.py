"""How does the chance of fade-out in the first trough follow R0 and the population?"""

import warnings

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from common import QUICK, write

import stochepi as se

model = se.parse("""
    # SIR with births. Time is in infectious periods, and a life lasts a hundred of them.
    0 -> S       @ mu * N
    S + I -> 2 I @ R0 / N
    I -> R       @ 1 - mu
    S -> 0       @ mu
    I -> 0       @ mu
    R0 = 3
    mu = 0.01
    N = 1e6
    S(0) = N - I(0)
    I(0) = 30
""")
populations = [1e8] if QUICK else [1e5, 1e6, 1e7, 1e8, 1e9]
smooth = [3] if QUICK else np.geomspace(1.2, 30, 45)
sampled = [3] if QUICK else [1.5, 2, 3, 5, 8, 12, 20]

warnings.filterwarnings("ignore", "The trough is shallow", se.StochepiWarning)
theory = xr.DataArray(
    [[se.fade_out_probability(model.replace(N=n, R0=r0)) for r0 in smooth] for n in populations],
    {"N": populations, "R0_theory": smooth},
)
runs = se.sweep(model, {"N": populations, "R0": sampled}, engine="hybrid", runs=2000, seed=1)

figure, ax = plt.subplots(figsize=(7.5, 4.5), layout="constrained")
for n in populations:
    (line,) = ax.plot(smooth, theory.sel(N=n), label=f"{n:,.0f} people")
    ax.plot(sampled, runs.p_fade_out_first.sel(N=n), "o", color=line.get_color())
ax.set(xscale="log", xlabel="R0", ylabel="chance of fade-out in the first trough")
ax.set_xticks([1.5, 2, 3, 5, 10, 20], ["1.5", "2", "3", "5", "10", "20"])
ax.minorticks_off()
ax.legend(title="lines: theory\npoints: 2,000 hybrid runs", frameon=False, loc=(1.02, 0.5))

write(figure, runs.assign(theory=theory))
miss = abs(runs.p_fade_out_first - runs.p_fade_out_theory).max()
print(f"The runs are within {float(miss):.3f} of the theory.")
