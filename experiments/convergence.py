"""How fast do runs approach the ODE as the population grows, from a fixed infected fraction?"""

import matplotlib.pyplot as plt
import numpy as np
from common import QUICK, stack, write

import stochepi as se

model = se.load("sir").replace(I="50 * size")
errors = {}
for size in [1, 10, 100] if QUICK else [0.2, 1, 3, 10, 30, 100, 300, 1000]:
    sized = model.replace(size=size)
    runs = se.simulate(sized, 60, runs=200 if QUICK else 1000, engine="native", seed=len(errors))
    gap = (runs.I - se.solve(sized, 60).I) / (1000 * size)
    errors[1000 * size] = np.sqrt((gap**2).mean()).to_dataset(name="error").assign_attrs(runs.attrs)

result = stack(errors, "population")
slope, intercept = np.polyfit(np.log(result.population), np.log(result.error), 1)
figure, ax = plt.subplots(figsize=(6, 4), layout="constrained")
ax.loglog(result.population, result.error, "o", label="runs")
ax.loglog(
    result.population,
    np.exp(intercept) * result.population**slope,
    color="black",
    label=f"fit, slope {slope:.3f}",
)
ax.set(xlabel="population", ylabel="r.m.s. gap in the infected fraction")
ax.legend(frameon=False)
write(figure, result.assign(slope=slope))
print(f"The gap falls as size^{slope:.3f}.")
