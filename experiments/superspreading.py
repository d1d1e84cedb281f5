"""How does superspreading change the chance that one case dies out?"""

import matplotlib.pyplot as plt
import numpy as np
from common import QUICK, write

import stochepi as se

model = se.load("sir").replace(N=100_000).superspreading("I", k=0.16)
dispersions = [0.16, 1] if QUICK else [0.05, 0.16, 0.5, 1]
sampled = [2.5] if QUICK else [0.7, 1.5, 2.5, 4, 6]
smooth = [1, 2.5] if QUICK else np.union1d(np.linspace(0.5, 6, 45), [1])
over = {"k": dispersions, "r0": sampled}
runs = se.sweep(model, over, adjust="beta", runs=4000, follow=False, engine="native", seed=1)

figure, ax = plt.subplots(figsize=(6.5, 4.5), layout="constrained")
for k in dispersions:
    theory = [se.extinction_probability(model.replace(k=k).with_r0(r0)) for r0 in smooth]
    (line,) = ax.plot(smooth, theory, label=f"k = {k}")
    ax.plot(sampled, runs.p_early.sel(k=k), "o", color=line.get_color())
ax.set(xlabel="R0", ylabel="chance that one case dies out", ylim=(0, 1.03))
ax.legend(title="lines: theory\npoints: 4,000 runs", frameon=False)

write(figure, runs)
print("At R0 = 2.5:", runs.p_branching.sel(r0=2.5).to_series().round(2).to_dict())
