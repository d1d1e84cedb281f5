"""How large must a town be to keep measles between imports?"""

import matplotlib.pyplot as plt
from common import QUICK, write

import stochepi as se

BARTLETT = (250_000, 300_000)
measles = se.load("measles")
years = 4 if QUICK else 20
options = {"horizon": 365 * years, "runs": 50 if QUICK else 400, "engine": "hybrid", "seed": 1}
towns = [1e5, 1e6] if QUICK else [3e4, 6e4, 1e5, 2e5, 3e5, 5e5, 1e6, 2e6]
imports = [12] if QUICK else [3, 12, 50]
result = se.sweep(measles, {"imports": imports, "size": towns}, **options)

figure, ax = plt.subplots(figsize=(6.5, 4.5), layout="constrained")
ax.axvspan(*BARTLETT, color="0.85", label="Bartlett's critical size")
for rate in imports:
    ax.plot(towns, result.absent_share.sel(imports=rate), "o-", label=f"{rate} imports a year")
ax.set(xscale="log", xlabel="population", ylabel="share of the time with no measles")
ax.legend(frameon=False)
write(figure, result)

if not QUICK:
    for rate in imports:
        found = se.critical_size(measles.replace(imports=rate), probability=0.05, **options)
        print(f"With {rate} imports a year: {found.statement}")
