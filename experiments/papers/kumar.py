"""Kumar, Porwal & Badshah (2017): SIRS with births and deaths."""

from shared import check, endemic, redraw

import stochepi as se

print("The paper has no figure, size or start. Chosen: size 100, and 10 cases.")
models = [se.load("sirs-vital", preset).replace(I=10) for preset in ("example1", "example2")]
redraw(
    {f"Example {k}: $R_0$ = {se.r0(model):.3f}": (model, 8) for k, model in enumerate(models, 1)}, 2
)

check("Example 1, R0", 0.5, se.r0(models[0]))
check("Example 2, R0", 4.905, se.r0(models[1]))
check(
    "Example 2, second eigenvalue without infection",
    se.r0(models[1]) - 1,
    se.equilibria(models[1])[0].eigenvalues[-1].real,
)
conditions = se.analyse(models[1]).conditions[1]
check("Example 2, a1, a2, a3", [7.918, 15.970, 6.542], [conditions[a] for a in ("a1", "a2", "a3")])
check("Example 2, endemic state", "stable", str(endemic(models[1].replace(I=0, size=1))[0]))
