"""Florea & Lăzureanu: SIS with a vaccinated group."""

from shared import check, endemic, redraw

import stochepi as se

print(
    "The paper prints no time span, and only the net growth a. Chosen: to t = 200, and deaths of "
    "x at rate m."
)
model = se.load("sis-vaccinated")
models = {preset: se.load("sis-vaccinated", preset) for preset in model.presets}
redraw(
    {
        f"Fig. {preset[3]}, {preset[5:]}: R = {se.r0(each):.3f}": (each, 200)
        for preset, each in models.items()
    },
    2,
)

for preset in ("fig1_left", "fig1_right", "fig2_left", "fig3_right"):
    check(
        f"{preset}, endemic point",
        "unstable" if preset == "fig3_right" else "stability left open",
        str(endemic(models[preset])[0]),
    )
check("E3 with b = n = 0", "asymptotically stable", str(endemic(model.replace(b=0, n=0))[0]))
check(
    "Fig. 3, d1 on the left and the right",
    "only b differs",
    [models[p].parameters["d1"] for p in ("fig3_left", "fig3_right")],
)
check(
    "y at t = 365 with nobody vaccinated",
    0,
    se.solve(models["fig1_right"].replace(x=199, y=0), [365]).y,
)
