"""Equations as model text, and the channels that they are read as."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import NATIVE, model, prose

import stochepi as se

pytestmark = pytest.mark.filterwarnings("ignore:The equations leave open")


def arrows(subject):
    return {str(channel).split(" @")[0] for channel in subject.channels}


def test_the_terms_as_written_are_the_flows():
    for text in ("0.5*I*(1 - I/1000) - 0.25*I", "0.5*I - 0.25*I", "(0.5 - 0.25)*I"):
        subject = model(f"I' = {text}|I(0) = 1|infected: I")
        assert se.r0(subject) == pytest.approx(2)
        assert se.extinction_probability(subject) == pytest.approx(0.5)


@pytest.mark.parametrize(
    "births",
    ["10*(1 + 0.9*cos(t))", "10 + 9*cos(t)", "9*cos(t) + 10", "10 - 5*sin(t) + 4*cos(2*t)"],
)
def test_a_season_modulates_a_flow_and_is_none_of_its_own(births):
    subject = model(
        f"S' = {births} - (1 + 0.5*cos(t))*S*I/50 - 0.1*S|I' = (1 + 0.5*cos(t))*S*I/50 - I|"
        "S(0) = 100|I(0) = 1"
    )
    assert arrows(subject) == {"0 -> S", "S + I -> 2 I", "S -> 0", "I -> 0"}
    written = model(
        f"0 -> S @ {births}|S + I -> 2 I @ (1 + 0.5*cos(t))/50|S -> 0 @ 0.1|I -> 0 @ 1|"
        "S(0) = 100|I(0) = 1"
    )
    assert se.solve(subject, 5).I.values == pytest.approx(se.solve(written, 5).I.values)


def test_a_term_with_no_channel_is_named_before_the_cases_that_it_hides():
    with pytest.raises(se.ModelError, match="No channel can give the term -1"):
        se.r0(model("S' = -S*I - 1|I' = S*I - I|S(0) = 9|I(0) = 1|cases: I"))


def test_crowding_slows_infection_and_removes_nobody():
    subject = se.from_ode(
        {"I": "beta*I*(N - I)/N - gamma*I"},
        parameters={"beta": 0.5, "gamma": 0.25, "N": 100},
        initial={"I": 50},
        infected="I",
    )
    sis = se.exact.mean_extinction_time(se.load("sis").replace(N=100, I=50))
    assert float(se.exact.mean_extinction_time(subject)) == pytest.approx(float(sis), rel=1e-6)
    assert float(sis) == pytest.approx(5.1e8, rel=0.01)


SHEDDING = "S' = -0.0005*S*W|I' = 0.0005*S*W - {g}*I|W' = {x}*I - 0.5*W|R' = {g}*I|S(0)=2000|I(0)=1"


@pytest.mark.parametrize(
    "text", [SHEDDING.format(g=0.25, x=0.5), SHEDDING.format(g="g", x="x") + "|g = 0.25|x = 0.5"]
)
def test_shedding_is_the_usual_reading_and_the_other_is_given(text):
    with pytest.warns(se.StochepiWarning, match="W gains it and nothing loses"):
        subject = model(text)
    # A case sheds a geometric number of particles with mean 2, and each infects a mean of 2.
    assert se.extinction_probability(subject) == pytest.approx(0.5, abs=1e-3)
    for shown in (
        subject.explain(),
        se.compare(subject, runs=20, **NATIVE),
        subject.erlang("I", 2),
    ):
        assert "I -> 2 W + R @" in prose(shown)


@pytest.mark.parametrize("order", ["SECIR", "CRIES", "SEIRC"])
@pytest.mark.parametrize("share", ["rho", "1", "0.3"])
def test_a_counter_rides_on_what_it_counts(order, share):
    equations = {
        "S": "-0.0005*S*I",
        "E": "0.0005*S*I - sigma*E",
        "I": "sigma*E - 0.25*I",
        "R": "0.25*I",
        "C": f"{share}*sigma*E",
    }
    subject = se.from_ode(
        {name: equations[name] for name in order},
        parameters={"sigma": 0.2, "rho": 0.3},
        initial={"S": 999, "E": 1},
    )
    assert se.extinction_probability(subject) == pytest.approx(0.5)
    (counting,) = [channel for channel in subject.channels if "C" in channel.change]
    assert counting.change == {"E": -1, "I": 1, "C": 1}


def test_a_class_that_is_left_out_makes_an_inflow():
    subject = model(
        "S' = -b*S*I/N + 0.01*(N - S - I)|I' = b*S*I/N - I/4|b = 0.5|N = 1000|S(0) = 999|I(0) = 1"
    )
    assert arrows(subject) == {"S + I -> 2 I", "0 -> S", "I -> 0"} and se.r0(
        subject
    ) == pytest.approx(2)


def test_a_bracket_of_several_flows_is_opened():
    subject = model("S' = S*(0.1 - 0.002*I)|I' = I*(0.002*S - 1)|S(0) = 999|I(0) = 1")
    assert arrows(subject) == {"S -> 2 S", "S + I -> 2 I", "I -> 0"}


def test_a_virion_is_used_up_with_the_cell():
    subject = model(
        "T' = -T*V/1000|I' = T*V/1000 - I|V' = 10*I - 3*V - T*V/1000|T(0) = 1000|V(0) = 1"
    )
    assert "T + V -> I" in arrows(subject) and se.r0(subject) == pytest.approx(2.5)


@pytest.mark.parametrize("key", ["dX/dt", "X'", "dXdt", "X(t)", "dX(t)/dt", "X"])
def test_ways_to_name_a_derivative(key):
    subject = se.from_ode({key: "-e^(-t) * X(t) * π / pi"}, initial={"X": 1})
    assert float(se.solve(subject, 50).X[-1]) == pytest.approx(np.exp(-1))


@pytest.mark.parametrize(
    ("line", "ours"),
    [
        ("dI/dt = beta S I - 2 gamma I", "beta*S*I - 2*gamma*I"),
        ("dI/dt = βSI", "β*S*I"),
        ("S + I -> 2 I @ beta (1 - u)", "S + I -> 2 I @ beta*(1 - u)"),
        ("J0: S + I -> 2 I; beta*S*I", "J0: S + I -> 2 I @ rate(beta*S*I)"),
        ("I => ; gamma*I;", "I -> 0 @ rate(gamma*I)"),
        ("beta, S + I --> 2I", "S + I -> 2I @ beta"),
    ],
)
def test_a_refusal_shows_the_line_as_we_would_write_it(line, ours):
    with pytest.raises(se.ModelError) as caught:
        model(f"{line}|β = 1|S(0) = 1")
    assert ours in str(caught.value)


@pytest.mark.parametrize("nothing", ["Ø", "ϕ", "null"])
def test_other_signs_for_nothing(nothing):
    subject = model(f"{nothing} -> X @ 10|X -> {nothing} @ 1")
    assert subject.species == ("X",) and float(se.solve(subject, 40).X[-1]) == pytest.approx(10)


@pytest.mark.parametrize(
    ("text", "at_two"),
    [
        ("X' = -Y|Y' = X|X(0) = 1", np.cos(2)),
        ("X' = cos(3*t)", np.sin(6) / 3),
        ("X' = a*X|a = -1|X(0) = 1", np.exp(-2)),
        ("X' = -X|X(0) = -1", -np.exp(-2)),
        ("X' = 1 - X - Y|Y' = 0*X|Y(0) = 3", -2 * (1 - np.exp(-2))),
        ("X' = (1 - X - Y) / 2 * 2|Y' = 1", 2 - 2 - 2 * np.exp(-2)),
        ("X' = X*log(2/X)|X(0) = 8", 2 * 4 ** np.exp(-2)),
    ],
)
def test_equations_still_solve_where_they_are_no_channels(text, at_two):
    assert float(se.solve(model(text), 2).X[-1]) == pytest.approx(at_two, abs=1e-7)


def test_the_text_keeps_its_equations_and_is_read_afresh():
    subject = model("dX/dt = a*X|a = 1|X(0) = 1")
    assert "X' = a*X" in subject.to_text() and se.parse(subject.to_text()) == subject
    assert (arrows(subject), arrows(subject.replace(a=-1))) == ({"X -> 2 X"}, {"X -> 0"})
    with pytest.raises(se.ModelError, match="term -Y in dX/dt.*only be solved"):
        se.simulate(model("X' = -Y|Y' = X|X(0) = 1"), 1)


def test_pasted_greek_equations_give_the_verdict_of_the_channels(tmp_path):
    path = tmp_path / "seir.txt"
    lines = ["dS/dt = −β·S·I/N", "dE/dt = β·S·I/N − σ·E", "dI/dt = σ·E − γ·I", "dR/dt = γ·I"]
    lines += ["β = 0.5", "σ = 0.2", "γ = 0.25", "N = 1000", "S(0) = 999", "I(0) = 1"]
    path.write_text("\n".join(lines), encoding="utf-8")
    pasted, written = (se.compare(se.load(x), exact=False, **NATIVE) for x in (path, "seir"))
    assert pasted.summary.attrs["verdict"] == written.summary.attrs["verdict"]


def random_epidemic(random):
    """Channels as (reactants, products, rate), with latency, branches, deaths and shedding."""

    def rate(low, high):
        return float(f"{random.uniform(low, high):.3g}")

    stages = ["E1", "E2"][: random.integers(3)]
    sick = ["I", "A"][: random.integers(1, 3)]
    first = stages[:1] or sick[:1]
    channels = [(["S", x], [x, *first], rate(2e-4, 6e-4)) for x in sick]
    channels += [
        ([a], [b], rate(0.2, 0.6)) for a, b in zip(stages, [*stages[1:], "I"], strict=False)
    ]
    channels += [([(stages or sick)[0]], ["A"], rate(0.03, 0.2))] * (len(sick) - 1)
    channels += [([x], ["R"], rate(0.1, 0.3)) for x in sick]
    if random.random() < 0.5:
        death = rate(0.001, 0.02)
        channels += [([x], [], death) for x in ["S", *stages, *sick, "R"]] + [
            ([], ["S"], 1000 * death)
        ]
    if random.random() < 0.4:
        channels += [(["I"], ["I", "W"], rate(0.02, 2)), (["W"], [], rate(0.3, 1))]
        channels += [(["S", "W"], ["W", *first], rate(1e-4, 3e-4))]
    if random.random() < 0.3:
        channels += [(["R"], ["S"], rate(0.01, 0.05))]
    if random.random() < 0.3:
        channels[0][1].append("C")
    return channels


def equations_of(channels, random, named):
    terms, parameters = {}, {}
    for j, (reactants, products, rate) in enumerate(channels):
        parameters[f"k{j}"] = rate
        for x in {*reactants, *products}:
            if n := products.count(x) - reactants.count(x):
                factors = "*".join([f"k{j}" if named else str(rate), *reactants])
                terms.setdefault(x, []).append(f"{'+' if n > 0 else '-'} {factors}")
    order = random.permutation(sorted(terms)).tolist()
    return {x: " ".join(random.permutation(terms[x])) for x in order}, parameters if named else {}


@given(st.integers(0, 10**6), st.booleans())
@settings(max_examples=40)
def test_the_equations_of_a_random_epidemic_give_it_back(seed, named):
    random = np.random.default_rng(seed)
    channels = random_epidemic(random)
    lines = [f"{' + '.join(a) or 0} -> {' + '.join(b) or 0} @ {k}" for a, b, k in channels]
    known = se.parse("\n".join([*lines, "S(0) = 999", "I(0) = 1"]))
    equations, parameters = equations_of(channels, random, named)
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = se.from_ode(equations, parameters=parameters, initial={"S": 999, "I": 1})
    assert bool(caught) == ("W" in known.species)
    assert se.r0(found) == pytest.approx(se.r0(known))
    assert se.extinction_probability(found) == pytest.approx(se.extinction_probability(known))
