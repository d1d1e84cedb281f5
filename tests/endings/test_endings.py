import json
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import special
from support import data, follows, model, near, prose

import stochepi as se
from stochepi.endings import persistence
from stochepi.endings.persistence import Persistence

LARGE = "| N = 1e6 | S(0) = N"
WEAK = f"S + I -> 2 I @ 0.15 / N | I -> R @ 0.2 {LARGE}"
KINDS = {
    "vectors": model(
        "S + V -> I + V @ 0.3 / N | U + I -> V + I @ 0.1 / N | I -> R @ 0.2 | V -> 0 @ 0.2 |"
        f"U(0) = N | I(0) = 2 {LARGE}"
    ),
    "a case by lot": se.load("sir")
    .replace(N=1e6, beta=0.2)
    .stratify(2, contacts=[[0.6, 0.3], [0.1, 0.9]]),
    "superspreading": se.load("seir").replace(N=1e6).with_r0(0.8).superspreading("I", k=0.3),
    "a lockdown": model(
        f"S + I -> 2 I @ b / N | I -> R @ 0.2 | b = 0.4 | at 8: b = 0.1 | I(0) = 1 {LARGE}"
    ),
    "drawn first cases": model(f"{WEAK} | at 3: S -> I @ chance(2e-6)"),
    "cases apart from the infected": model(
        "S + I -> E + I @ 0.2 / N | E -> I @ 0.3 | E -> R @ 0.1 | I -> R @ 0.2 | E(0) = 3 |"
        f"cases: I | infected: E, I {LARGE}"
    ),
}
IMPORTED = {
    "a stream that stops": model(f"{WEAK} | S -> I @ where(t < 30, 0.5, 0) / N"),
    "a later arrival": model(f"{WEAK} | I(0) = 3 | at 20: I = I + 4"),
    "later arrivals by chance": model(f"{WEAK} | I(0) = 3 | at 20: S -> I @ chance(3e-6)"),
}


def cases(call):
    return [
        pytest.param(
            x,
            id=x["name"],
            marks=[pytest.mark.slow] * ("exact runs" in x["method"] and "factor" in x),
        )
        for x in data("endings")
        if x["call"] == call
    ]


@pytest.mark.parametrize("case", cases("chain_sizes"))
def test_chain_sizes_against_closed_forms(case):
    found = se.chain_sizes(se.parse(case["model"]))
    np.testing.assert_allclose(found.sel(cases=case["cases"]), case["value"], 0, case["within"])
    assert found.cases[-1] == 100 and float(found.sum()) + found.beyond == pytest.approx(1)


@pytest.mark.parametrize("case", cases("outbreak_probability"))
def test_outbreak_probabilities_against_closed_forms(case):
    found = se.outbreak_probability(se.parse(case["model"]), case["reaching"])
    assert found == pytest.approx(case["value"], abs=case["within"])


@pytest.mark.parametrize("case", cases("elimination_probability"))
def test_elimination_against_exact_runs(case):
    found = se.elimination_probability(se.parse(case["model"]), case["times"])
    np.testing.assert_allclose(found, case["value"], 0, case["within"])
    assert found.method.startswith("branching") and found.doubt < 0.02


@pytest.mark.parametrize("case", cases("persistence_time"))
def test_persistence_against_closed_forms_and_exact_runs(case):
    found = se.persistence_time(se.parse(case["model"]), seed=1)
    assert 1 / case["factor"] < float(found) / case["value"] < case["factor"]
    assert found.low <= found <= found.high < 1.2 * found.low


def test_superspreading_gives_the_chain_sizes_of_epichains():
    subject = se.load("sir").replace(N=1e9).with_r0(0.5).superspreading("I", k=0.2)
    logs = np.log(se.chain_sizes(subject).sel(cases=[1, 4, 7]))
    np.testing.assert_allclose(logs, [-0.25055, -3.79542, -4.83785], atol=0.02)


def test_above_the_threshold_they_sum_to_the_chance_of_extinction():
    subject = se.load("seir").replace(N=1e9, I=2).erlang("I", 3)
    chance = se.extinction_probability(subject)
    assert float(se.chain_sizes(subject, 400).sum()) == pytest.approx(chance, abs=1e-9)
    assert se.outbreak_probability(subject, 10_000) == pytest.approx(1 - chance, abs=1e-6)


@pytest.mark.parametrize("size", [1, 2, 1000, 1001, 10**6])
def test_the_tail_of_a_critical_chain(size):
    """It is the chance that a fair walk has not come back in 2 (n - 1) steps."""
    n = size - 1
    expected = math.exp(special.gammaln(2 * n + 1) - 2 * special.gammaln(n + 1) - n * math.log(4))
    critical = se.load("sir").replace(N=1e15).with_r0(1)
    assert se.outbreak_probability(critical, size) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("name", KINDS)
def test_chain_sizes_against_runs(name):
    found = se.chain_sizes(KINDS[name], 30)
    chances = np.concatenate([np.zeros(int(found.cases[0])), found, [found.beyond]])
    totals = se.simulate(KINDS[name], [1500], runs=10_000, seed=1, engine="native")
    assert follows(totals.cumulative_infections, chances)
    assert not follows(totals.cumulative_infections, chances * 0.97 ** np.arange(len(chances)))


@pytest.mark.parametrize("name", KINDS | IMPORTED)
def test_elimination_against_runs(name):
    subject, times = (KINDS | IMPORTED)[name], [2, 10, 25, 50]
    runs = se.simulate(subject, times, runs=10_000, seed=1, engine="native")
    shares = (sum(runs[x] for x in subject.infected) == 0).mean("run").values
    found = se.elimination_probability(subject, times).values
    assert all(near(share, 10_000, chance) for share, chance in zip(shares, found, strict=True))
    assert not near(shares[-1], 10_000, 0.9 * found[-1])


def test_elimination_from_a_later_start():
    subject = model(f"{WEAK} | I(0) = 5")
    later = se.elimination_probability(subject, [110, 130], start=100)
    np.testing.assert_allclose(later, se.elimination_probability(subject, [10, 30]), 1e-5)


def test_a_chain_that_would_run_short_of_hosts_warns():
    with pytest.warns(se.StochepiWarning, match="use up much of the 300 susceptibles"):
        se.outbreak_probability(se.load("sir").replace(N=300).with_r0(1.1), 100)
    with pytest.warns(se.StochepiWarning, match="use up much of the 50 susceptibles"):
        se.chain_sizes(
            se.load("sir").stratify(2, values={"N": [50, 1e6], "I": [1, 0]}, contacts=np.eye(2))
        )


def test_competing_cases_go_to_the_master_equation_or_are_doubted():
    small, times = se.load("sir").replace(N=100), [10, 40, 60]
    found = se.elimination_probability(small, times)
    assert found.method == "master equation"
    np.testing.assert_allclose(found, se.exact.extinction_by(small, times), atol=1e-6)

    town, times = small.replace(N=20_000), np.arange(10, 140, 10)
    with pytest.warns(se.StochepiWarning, match="compete for susceptibles.*off by up to"):
        found = se.elimination_probability(town, times)
    runs = se.simulate(town, times, runs=4000, seed=1, engine="native")
    assert 0.03 < abs((runs.I == 0).mean("run") - found).max() < found.doubt


def test_an_endemic_state_has_no_chance_of_elimination_by_this_theory():
    seasonal = se.load("sis").replace(I=300, beta="0.5 + 0.01 * cos(t / 100)")
    with pytest.warns(se.StochepiWarning, match="it is NaN. Use se.persistence_time"):
        found = se.elimination_probability(seasonal, [10, 3000])
    assert found[0] < 1e-9 and np.isnan(found[1])


def test_runs_give_the_persistence_of_the_master_equation(monkeypatch):
    village = se.load("sis").replace(N=40).with_r0(1.5)
    exact = float(se.persistence_time(village))
    assert exact == pytest.approx(1 / se.exact.quasi_stationary(village).decay_rate)
    held = se.parse(
        village.replace(beta=1).to_text() + f"at 5: beta = {village.parameters['beta']}"
    )
    found = se.persistence_time(held, seed=1)
    assert found.method == "runs" and found.low < exact < found.high < 1.15 * found.low

    monkeypatch.setattr(persistence, "_SECONDS", 0.05)
    with pytest.warns(se.StochepiWarning, match="only a lower bound"):
        found = se.persistence_time(held.replace(N=1000), seed=1)
    assert (found.method, found.low, found.high) == ("lower bound", float(found), math.inf)


def test_its_interval_covers_the_mean():
    ends = np.random.default_rng(1).exponential(100, (2000, 20))
    found = [Persistence.of_runs(x, 10, 120) for x in ends]
    assert 0.95 <= np.mean([x.low <= 100 <= x.high for x in found]) < 0.985


@pytest.mark.parametrize(
    ("call", "subject", "message"),
    [
        (se.persistence_time, se.load("sir"), "no endemic state"),
        (
            se.persistence_time,
            model("I -> 2 I @ 2 | I -> 0 @ 1 | I(0) = 1 | infected: I"),
            "without bound",
        ),
        (se.persistence_time, se.load("sis").replace(N=5).with_r0(1.1), "less than one"),
        (se.persistence_time, se.load("measles"), "imported into this model for ever"),
        (se.elimination_probability, se.load("measles"), "imported into this model for ever"),
        (se.chain_sizes, se.load("measles"), "imported"),
        (lambda x: se.chain_sizes(x, 10**9), se.load("sir"), "limit is 100,000"),
        (lambda x: se.outbreak_probability(x, 0), se.load("sir"), "reaching"),
    ],
)
def test_no_answer_is_given_in_words(call, subject, message):
    with pytest.raises(se.StochepiError, match=message):
        call(subject)


@pytest.mark.parametrize(
    ("subject", "line"),
    [
        (model(f"{WEAK} | I(0) = 1"), "57.1% of chains end with 1 case, and 95% have at most 16"),
        (KINDS["a lockdown"].replace(I=100), "it is gone in 60.7% of runs when the ODE ends"),
        (se.load("sis").replace(N=100, I=30), "it lasts 5.12e+08 on average, by the master"),
        (se.load("sis").replace(N=1e5, I=3e4), "which is only a lower bound"),
    ],
)
def test_a_comparison_says_how_it_ends(subject, line):
    assert line in prose(se.compare(subject, runs=50, seed=1, engine="hybrid")).split("Ending")[1]


@pytest.mark.slow
def test_the_command():
    command = [sys.executable, "-m", "stochepi", "endings", "sis", "--set", "N=30", "--up-to", "3"]
    text = subprocess.check_output([*command, "--plot", "endings.png"], text=True)
    assert "33.3% of chains end with 1 case" in text and "by the master equation" in text
    found = json.loads(subprocess.check_output([*command, "--json"]))
    assert found["chains"]["cases"] == [1, 2, 3] and Path("endings.png").exists()
    assert found["persistence"]["value"] == pytest.approx(
        se.persistence_time(se.load("sis").replace(N=30)).item()
    )
