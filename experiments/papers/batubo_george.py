"""Batubo & George (2025): SIR with births and deaths."""

import numpy as np
from shared import check, endemic, redraw

import stochepi as se

print("The paper prints no start or time span. Chosen: (150, 1, 0), to t = 200.")
models = {preset: se.load("sir-vital", preset).replace(S=150) for preset in ("fig1", "fig2")}
redraw(
    {
        f"Fig. {preset[-1]}: $R_0$ = {se.r0(model):.3f}": (model, 200)
        for preset, model in models.items()
    },
    2,
)

check("R0", "beta*Lambda0/(mu*(delta + Gamma + mu))", str(se.r0_formula(models["fig2"])))
for preset, model in models.items():
    (state,) = endemic(model)
    check(f"{preset}, endemic state", "unstable", str(state))
    # The determinant of the (S, I) block leaves out R's eigenvalue, -mu.
    check(f"{preset}, det G", "negative", np.prod(state.eigenvalues).real / -model.parameters["mu"])
total = se.solve(models["fig2"].replace(S=149), [1000])[["S", "I", "R"]].to_dataarray().sum()
check("fig2, the limit of N", 150, total)
