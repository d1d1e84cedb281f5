"""Al-arydah, Greenhalgh, Munganga & Smith? (2020): power-law infection and recovery."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import ListedColormap
from shared import QUICK, check, endemic, redraw, write

import stochepi as se

print(
    "The paper prints no size, start or time span, and no rates for Figs 6-12. Chosen: size 1000; "
    "10% infected, but 45% in Fig. 2; the rates of Fig. 5b; xi = 2 in Fig. 6; and (0.5, 0.66) in "
    "Fig. 8."
)
base = se.load("power-law").replace(I=100)
models = {n: se.load("power-law", f"fig{n}").replace(I=100) for n in ("2", "3", "4", "5a", "5b")}
models["2"] = models["2"].replace(I=450, S=500, R=50)
exponents = {
    6: (1, 2),
    7: (1, 0.5),
    8: (0.5, 0.66),
    9: (0.66, 0.5),
    10: (0.66, 0.4),
    11: (0.4, 0.4),
    12: (0.4, 0.3),
}
models |= {str(n): base.replace(alpha=alpha, xi=xi) for n, (alpha, xi) in exponents.items()}
title = r"Fig. {}: $\alpha$ = {alpha:g}, $\xi$ = {xi:g}, $R_0$ = {:.3g}".format
redraw(
    {
        title(n, se.r0(m), **m.parameters): (m, 20_000 if n == "2" else 150)
        for n, m in models.items()
    },
    3,
)

figure, axes = plt.subplots(2, 2, figsize=(11, 8), layout="constrained")
grid = np.linspace(0.1, 2, 5 if QUICK else 20).round(2)
r0 = np.array([[se.r0(base.replace(alpha=alpha, xi=xi)) for alpha in grid] for xi in grid])
mesh = axes[0, 0].pcolormesh(
    grid,
    grid,
    (r0 > 0) * 1 + np.isinf(r0),
    cmap=ListedColormap(["#56B4E9", "0.9", "#D55E00"]),
    vmin=-0.5,
    vmax=2.5,
)
figure.colorbar(mesh, label="$R_0$").set_ticks([0, 1, 2], labels=["0", "finite", r"$\infty$"])
axes[0, 0].set(xlabel="alpha", ylabel="xi", title="$R_0$ over the exponents")
for n, span, ax in zip("234", ([0.004, 0.01], [0.1, 1], [0.1, 1.5]), axes.flat[1:], strict=True):
    branches = se.bifurcation(models[n], "beta", span)
    se.plot.bifurcation(branches, ax=ax).set_title(f"Fig. {n}", pad=20)
    check(
        f"Fig. {n}, bifurcation",
        "pitchfork" if n == "2" else "no place given",
        f"{branches.special_type.item()} at beta = {branches.special_value.item():.6g}",
    )
write(figure, suffix="_r0")

check("Table 1, R0 at alpha = 0.4 and xi = 1", 0, se.r0(base.replace(alpha=0.4)))
check(
    "Table 1, endemic states at alpha = xi = 0.66, beta < eta",
    "undecided",
    len(endemic(base.replace(alpha=0.66, xi=0.66, beta=0.013))),
)
check(
    "(3.10) at beta = 0.05, under its bound of 0.07059",
    "no endemic state",
    str(endemic(se.load("power-law", "eq_3_10_counterexample"))[-1]),
)
check("Fig. 3, where R0 = 0", "eradication", str(endemic(models["3"])[-1]))
fading = se.solve(models["4"].replace(I=10), np.linspace(0, 20, 2001))
check(
    "Theorem 3.1, Fig. 4 from 1% infected",
    "I > 0 for all t",
    f"I = 0 from t = {fading.time[fading.I == 0][0].item():g}",
)

print("\nTable 1, corrected, with m = min(xi, 1), at beta = 0.01 and beta = 1")
rows = {
    "alpha < m": (0.4, 0.66),
    "alpha = m < 1": (0.5, 0.5),
    "alpha = xi = 1": (1, 1),
    "alpha = 1 < xi": (1, 2),
    "alpha > m": (0.66, 0.5),
}
for case, (alpha, xi) in rows.items():
    model = base.replace(alpha=alpha, xi=xi)
    counts = [len(endemic(model.replace(beta=beta))) for beta in (0.01, 1)]
    print(f"{case:16}R0 = {se.r0_formula(model)!s:16}endemic states: {counts[0]}, then {counts[1]}")
