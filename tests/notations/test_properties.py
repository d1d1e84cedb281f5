"""Random networks printed in each notation and read back; and texts that are broken at random."""

import random
import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from notated import SAMPLES
from scipy.integrate import solve_ivp
from support import slow_if

import stochepi as se

GREEK = {"alpha": "α", "beta": "β", "gamma": "γ", "mu": "μ", "sigma": "σ", "omega": "ω"}


class Network:
    """A channel takes up to two species and gives no more, so that nothing blows up."""

    def __init__(self, seed):
        self.random = choose = random.Random(seed)
        self.species = choose.sample(
            ["S", "E", "I", "R", "V_1", "V_2", "A_h"], choose.randint(2, 5)
        )
        self.first = {name: choose.randint(1, 9) for name in self.species}
        self.values = {name: choose.randint(1, 99) / 100 for name in GREEK}
        self.terms = {name: [] for name in self.species}
        for k, rate in enumerate(GREEK):
            takes = [self.species[k % len(self.species)], *choose.sample(self.species, k % 2)]
            gives = choose.choices(self.species, k=choose.randint(0, len(takes)))
            below = choose.choice([None, *self.species])
            for name in self.species:
                if change := gives.count(name) - takes.count(name):
                    self.terms[name].append((change, rate, takes, below))

    def solution(self):
        def rates(_, y):
            x = dict(zip(self.species, y, strict=True))
            return [
                sum(
                    n * self.values[rate] * np.prod([x[i] for i in takes]) / (1 + x.get(below, 0))
                    for n, rate, takes, below in terms
                )
                for terms in self.terms.values()
            ]

        return solve_ivp(rates, (0, 2), list(self.first.values()), rtol=1e-10, atol=1e-12).y[:, -1]

    def rates(self, name=str, times="*", power="^", fraction="{}/({})"):
        for species, terms in self.terms.items():
            text = ""
            for n, rate, takes, below in terms:
                is_square = takes[1:] == takes[:1]
                factors = [f"{name(takes[0])}{power}2"] if is_square else map(name, takes)
                term = times.join([*["2"] * (abs(n) - 1), name(rate), *factors])
                term = fraction.format(term, f"1 + {name(below)}") if below else term
                text += f" {'+' if n > 0 else '-'} {term}"
            yield species, text.removeprefix(" +") or "0"

    def lines(self, rate, value, first, **style):
        lines = [rate.format(name, text) for name, text in self.rates(**style)]
        lines += [value.format(*pair) for pair in self.values.items()]
        lines += [first.format(*pair) for pair in self.first.items()]
        return self.random.sample(lines, len(lines))


def latex(network):
    def name(plain):
        return f"\\{plain} " if plain in GREEK else plain

    rate = network.random.choice([r"\frac{{d{}}}{{dt}} &= {}", r"\dot {} &= {}", "{}'(t) = {}"])
    times = network.random.choice(["", " ", r" \cdot ", r"\,"])
    style = {"name": name, "times": times, "fraction": r"\frac{{{}}}{{{}}}"}
    rows = " \\\\\n".join(network.lines(rate, "\\{} &= {}", "{}(0) &= {}", **style))
    return f"\\begin{{align}}\n{rows}\n\\end{{align}}"


def copied(network):
    text = "\n".join(
        network.lines(
            "d{}/dt = {}", "{} = {}", "{}(0) = {}", times="", name=lambda x: GREEK.get(x, x)
        )
    )
    for plain, printed in {**GREEK, "-": "−", "^2": "²", "_1": "₁", "_2": "₂", "_h": "ₕ"}.items():
        text = text.replace(plain, printed)
    return text


def python(network):
    rates = ", ".join(text for _, text in network.rates(power="**"))
    return (
        f"def f(y, t, {', '.join(GREEK)}):\n    {', '.join(network.species)} = y\n"
        f"    return [{rates}]\n"
    )


def script(network):
    first, values = list(network.first.values()), tuple(network.values.values())
    return f"{python(network)}odeint(f, {first}, [0, 2], args={values})"


def r(network):
    first, values = (
        ", ".join(f"{name} = {x}" for name, x in own.items())
        for own in (network.first, network.values)
    )
    rates = ",\n".join(text for _, text in network.rates())
    return (
        f"f <- function(t, y, p) with(as.list(c(y, p)), list(c({rates})))\n"
        f"ode(c({first}), 0:2, f, c({values}))"
    )


def odin(network):
    return "\n".join(network.lines("deriv({}) <- {}", "{} <- user({})", "initial({}) <- {}"))


def madonna(network):
    return "\n".join(network.lines("d/dt({}) = {}", "{} = {}", "INIT {} = {}"))


def xpp(network):
    return "\n".join(network.lines("{}'={}", "par {}={}", "init {}={}"))


def live(network):
    exec(python(network), names := {})
    return names["f"]


@pytest.mark.filterwarnings("ignore::stochepi.StochepiWarning")
@pytest.mark.parametrize("write", [latex, copied, script, r, odin, madonna, xpp, live])
@pytest.mark.parametrize("seed", [slow_if(seed >= 4, seed) for seed in range(12)])
def test_a_random_network_reads_back_as_the_same_ode(write, seed):
    network = Network(seed)
    values = {"parameters": network.values, "initial": network.first} if write is live else {}
    solution = se.solve(se.from_ode(write(network), **values), 2)
    found = [solution[name][-1] for name in network.species]
    np.testing.assert_allclose(found, network.solution(), rtol=1e-6, atol=1e-8)


def broken(text, choose):
    """With some of its words and signs dropped, doubled, or swapped for those of any notation."""
    tokens = re.findall(r"\\?\w+|\s+|.", text)
    spare = re.findall(r"\\?\w+|\s+|.", choose.choice(SAMPLES)) + tokens + ["0", "1e999", "()"]
    for _ in range(choose.choice([1, 1, 2, 5])):
        k = choose.randrange(len(tokens))
        tokens[k : k + choose.choice([0, 1, 1, 3])] = choose.choices(spare, k=choose.randint(0, 2))
    return "".join(tokens)


def gives_a_model(text):
    """Any error but ours is raised."""
    values = {"parameters": {"beta": 0.5, "gamma": 0.2, "N": 1000}}
    try:
        with warnings.catch_warnings(action="ignore", category=se.StochepiWarning):
            return bool(se.from_ode(text, **values, initial={"S": 990}).channels)
    except se.ModelError as error:
        assert len(str(error)) > 20
        return False


@pytest.mark.slow
@pytest.mark.parametrize("sample", range(len(SAMPLES)))
def test_a_broken_text_gives_a_model_or_a_clear_error(sample):
    choose = random.Random(sample)
    outcomes = {gives_a_model(broken(SAMPLES[sample], choose)) for _ in range(40)}
    assert outcomes == {True, False}


DEEP = "(" * 3000 + "S" + ")" * 3000
DOUBLINGS = range(60)


@pytest.mark.parametrize(
    "text",
    [
        f"def f(y, t):\n    S, = y\n    return [{DEEP}]",
        f"def f(y, t):\n    S, = y\n    return [{'-' * 9000}S]",
        f"deriv(S) <- {'exp(' * 3000}S{')' * 3000}",
        f"par a=1\nS'={'-' * 9000}S",
        r"\dot S = " + "{" * 3000 + "S" + "}" * 3000,
        r"\dot S = " + r"\frac{1}{" * 3000,
        r"\def\a{\a\a} \dot S = \a",
        "dS/dt = " + "β" * 9000,
        "def f(y, t):\n    return f(y, t) + f(y, t)",
        "def f(y, t):\n    return [y] * 10**9",
        "def f(y, t):\n    return np.zeros((4000, 4000, 4000))",
        "def f(y, t):\n    x = [y]\n" + "    x = x + x\n" * 60 + "    return x",
        "def f(y, t):\n    x = y[0]\n" + "    x = x * x + x\n" * 60 + "    return [x]",
        "def f(y, t):\n"
        + "".join(f"{' ' * k} for k in range(200):\n" for k in range(9))
        + " " * 10
        + "pass",
        "par a=1\ng0(x)=x\n"
        + "".join(f"g{k + 1}(x)=g{k}(x)*g{k}(x)\n" for k in DOUBLINGS)
        + "S'=g60(S)",
        "deriv(S) <- 9^9^9^9",
        "deriv(S) <- 1\n" + "# padding\n" * 30_000,
    ],
    ids=lambda text: f"{len(text)} characters",
)
@pytest.mark.slow
def test_an_outsize_text_is_refused(text):
    assert not gives_a_model(text)


@pytest.mark.parametrize(
    "text",
    [
        "import os\nos.system('touch ran')\nopen('ran', 'w')\n"
        "def f(y, t):\n    S, = y\n    return [CALL]",
        "system('touch ran'); file.create('ran')\nf <- function(t, y, p) { S <- y[1]; list(CALL) }",
        "system('touch ran')\nderiv(S) <- CALL",
        "INIT S = 1\nd/dt(S) = CALL",
        "par a=1\n#include ran\nS'=CALL",
        r"\immediate\write18{touch ran} \input{ran} $$\dot S = CALL$$",
    ],
)
def test_a_call_to_the_system_does_nothing(text):
    assert gives_a_model(text.replace("CALL", "-S"))
    for call in ("__import__('os').system('touch ran')", "system('touch ran')", "eval('1')"):
        assert not gives_a_model(text.replace("CALL", call))
    assert not Path("ran").exists()
