"""Ojurongbe, Bashiru & Kolawole (2019): SIRS with treatment."""

from shared import check, endemic, redraw

import stochepi as se

print(
    "The paper prints no size, start or case with R0 > 1. Chosen: size 1000, 100 cases, and beta "
    "= 12."
)
titles = {"fig1": "Fig. 1", "fig2": "Fig. 2", "fig3": "Fig. 3", "endemic": "beta = 12"}
models = {preset: se.load("sirs-treatment", preset).replace(I=100) for preset in titles}
redraw(
    {
        f"{titles[preset]}: $R_0$ = {se.r0(model):.4f}": (model, 5)
        for preset, model in models.items()
    },
    2,
)

check("R0", "beta/(alpha*(d + mu + tau))", str(se.r0_formula(models["fig1"])))
check("Fig. 2, R0", 0.5267, se.r0(models["fig2"]))
check(
    "Fig. 1, endemic state from (6)-(8)",
    [1.783, 0.576, 0.363],
    f"{len(endemic(models['fig1']))} endemic states",
)
below, above = se.analyse(models["fig1"]), se.analyse(models["endemic"])
check("Disease-free state at R0 > 1", "globally stable", str(above.equilibria[0]))
check("Global stability at R0 < 1", "not claimed", str(below.checks["Lyapunov"]))
check(
    "beta = 12, a1, a2, a3 from (14)-(16)",
    [-5.37, -13.36, 13.55],
    [above.conditions[1][a] for a in ("a1", "a2", "a3")],
)
