"""Does one R0 mean one risk? Five introductions, all at R0 = 2."""

import matplotlib.pyplot as plt
from common import QUICK, stack, write

import stochepi as se

sir = se.load("sir").replace(N=100_000)
mosquitoes = se.load("host-vector").replace(size=100).with_r0(2, adjust="a")
models = {
    "exponential period": sir,
    "4 stages": sir.erlang("I", 4),
    "16 stages": sir.erlang("I", 16),
    "one infected host": mosquitoes,
    "one infected vector": mosquitoes.replace(Ih=0, Iv=1),
}
options = {"runs": 4000 if QUICK else 100_000, "follow": False, "exact": False, "engine": "native"}
result = stack(
    {
        name: se.compare(model, seed=seed, **options).summary
        for seed, (name, model) in enumerate(models.items())
    },
    "case",
)

figure, ax = plt.subplots(figsize=(7, 3.4), layout="constrained")
ax.barh(list(models), result.p_early, label="runs")
ax.plot(result.p_branching, list(models), "D", color="black", label="branching theory")
ax.axvline(0.5, color="0.4", ls=":", label="$1 / R_0$")
ax.set(xlabel="probability of early extinction at $R_0$ = 2", xlim=(0, 1))
ax.invert_yaxis()
ax.legend(frameon=False)
write(figure, result)
print(result[["r0", "p_early", "p_branching"]].to_dataframe().round(4))
