"""R0 jumps between 0 and infinity as an exponent crosses 1. Does the risk of an outbreak?"""

import matplotlib.pyplot as plt
import numpy as np
from common import QUICK, write
from matplotlib.colors import ListedColormap

import stochepi as se

exponents = [0.99, 1, 1.01] if QUICK else np.linspace(0.7, 1.3, 13).round(2)
result = se.sweep(
    se.load("power-law", "fig5b"),
    {"alpha": exponents, "xi": exponents},
    threshold=100,
    horizon=500,
    follow=False,
    runs=5000,
    engine="native",
    seed=1,
)

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
kind = (result.r0 > 0).astype(int) + np.isinf(result.r0)
mesh = left.pcolormesh(
    result.alpha,
    result.xi,
    kind.T,
    cmap=ListedColormap(["#56B4E9", "0.9", "#D55E00"]),
    vmin=-0.5,
    vmax=2.5,
)
figure.colorbar(mesh, label="$R_0$").set_ticks([0, 1, 2], labels=["0", "finite", r"$\infty$"])
left.set(xlabel="alpha", ylabel="xi", title="What $R_0$ says")
se.plot.failure_map(result, "p_outbreak", right).set_title(
    "The chance of 100 infections among 1,000 people"
)
write(figure, result)
print(result[["r0", "p_outbreak"]].sel(xi=1).to_dataframe().round(3))
