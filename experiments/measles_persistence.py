"""How long does measles last in a town that nobody brings it to?"""

import matplotlib.pyplot as plt
import xarray as xr
from common import QUICK, write

import stochepi as se

BARTLETT = (250_000, 300_000)
measles = se.load("measles").replace(imports=0)
towns = [1e5, 5e5] if QUICK else [5e4, 1e5, 2e5, 3e5, 5e5, 7e5, 1e6]
models = {"school terms": measles} | ({} if QUICK else {"no seasons": measles.replace(amplitude=0)})


def in_years(model):
    found = [se.persistence_time(model.replace(size=town), seed=1) for town in towns]
    return xr.DataArray([[float(x), x.low, x.high] for x in found]) / 365


years = [in_years(model) for model in models.values()]
coords = {"model": list(models), "town": towns, "part": ["mean", "low", "high"]}
result = xr.DataArray(years, coords).to_dataset("part")

figure, ax = plt.subplots(figsize=(6.5, 4.5), layout="constrained")
ax.axvspan(*BARTLETT, color="0.85", label="Bartlett's critical size")
for name in models:
    mean, low, high = result.sel(model=name).to_array().values
    ax.errorbar(towns, mean, [mean - low, high - mean], fmt="o-", label=name)
ax.set(xscale="log", yscale="log", xlabel="population", ylabel="mean years to extinction")
ax.legend(frameon=False)

write(figure, result)
print(result.to_dataframe().round(1))
