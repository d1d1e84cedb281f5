"""Equations as model text, and the channels that they are read as."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg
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


WARD = "|m = 0.1|f = 0.05|b = 0.3|U(0) = 19|C(0) = 1"
WARDS = [
    "U' = (1-f)*m*(U+C) - m*U - b*U*C/20|C' = f*m*(U+C) - m*C + b*U*C/20" + WARD,
    "U' = (1-f)*m*N - m*U - b*U*C/N|C' = f*m*N - m*C + b*U*C/N|N = U + C" + WARD,
    "U' = 0.095*(U+C) - 0.1*U - 0.015*U*C|C' = 0.005*(U+C) - 0.1*C + 0.015*U*C|U(0)=19|C(0)=1",
]
WARD_CHANNELS = "U + C -> 2 C @ 0.015|U -> C @ 0.005|C -> U @ 0.095|U(0) = 19|C(0) = 1"


@pytest.mark.parametrize("text", WARDS)
def test_a_ward_keeps_its_beds(text):
    with pytest.warns(se.StochepiWarning, match=r"keep U \+ C constant.*let it drift"):
        ward = model(text)
    runs = se.simulate(ward, 100, runs=50, **NATIVE)
    assert (runs.U + runs.C == 20).all()
    found, known = (se.exact.distribution(x, [30]).C for x in (ward, model(WARD_CHANNELS)))
    np.testing.assert_allclose(found, known, atol=1e-9)


@pytest.mark.filterwarnings("ignore:The equations keep")
def test_a_ward_from_a_file_gets_the_verdict_of_its_channels(tmp_path):
    (tmp_path / "ward.txt").write_text(WARDS[0].replace("|", "\n"))
    found, known = (se.compare(x, **NATIVE) for x in (se.load("ward.txt"), model(WARD_CHANNELS)))
    assert (found.failures, found.unresolved) == (known.failures, known.unresolved)
    assert float(found.summary.r0) == pytest.approx(float(known.summary.r0))


VITAL = (
    "S' = {birth}*N - S*I/N - mu*S|I' = S*I/N - (0.5 + mu)*I|R' = 0.3*I - mu*R|Q' = 0.2*I - mu*Q|"
    "N = S + I + R + Q|mu = 0.01|S(0) = 99|I(0) = 1"
)


def test_births_that_match_deaths_by_form_replace_them():
    with pytest.warns(se.StochepiWarning, match="replaced at once"):
        subject = model(VITAL.format(birth="mu"))
    assert arrows(subject) >= {"I -> S", "R -> S"} and "0 -> S" not in arrows(subject)


def test_births_that_match_deaths_only_in_value_drift_with_a_warning():
    with pytest.warns(se.StochepiWarning, match="constant only at these values"):
        subject = model(VITAL.format(birth="nu") + "|nu = 0.01")
    assert "0 -> S" in arrows(subject) and arrows(subject) == arrows(subject.replace(nu=0.02))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("A' = -k*A*B|B' = -k*A*B|C' = k*A*B|D' = k*A*B|k = 1", {"A + B -> C + D"}),
        ("A' = -k*A|B' = 7*k*A|k = 1", {"A -> 7 B"}),
        (
            "A' = -0.7*A|B' = 0.4*A|C' = 0.5*A - B*C|D' = B*C",
            {"A -> 2 B", "A -> C", "C + B -> B + D"},
        ),
        ("A' = -0.25*A|B' = 0.2*A|C' = 0.05*A", {"A -> B", "A -> C"}),
        ("A' = 2|B' = 3", {"0 -> A + B", "0 -> B"}),
        ("A' = 0.5*A - 0.5*A", {"A -> 2 A", "A -> 0"}),
    ],
)
def test_events_are_whole_and_keep_the_laws_that_whole_events_can(text, expected):
    assert arrows(model(text)) == expected


@pytest.mark.parametrize(
    ("x", "extinction"), [(0.19, 0.80), (0.21, 0.77), (0.25, 0.71), (0.26, 0.69)]
)
def test_shedding_does_not_become_a_stage_at_some_values(x, extinction):
    text = "S' = -b*S*W|I' = b*S*W - g*I|W' = x*I - d*W|b = 0.0006|g = 0.25|d = 0.5|S(0) = 2000"
    subject = model(f"{text}|I(0) = 1|x = {x}")
    assert se.extinction_probability(subject) == pytest.approx(extinction, abs=0.005)


def test_a_loss_under_another_name_is_an_open_choice():
    with pytest.warns(se.StochepiWarning, match="with: I -> R @ g"):
        model("S' = w*R - S*I|I' = S*I - k*I|R' = g*I - w*R|k = 0.3|g = 0.25|w = 0.01")


def random_reactions(random):
    """Each as its reactants and products. Half of the networks conserve a mass."""
    masses = dict(zip("ABCDE", random.integers(1, 3, 5), strict=True))
    is_closed, reactions = random.random() < 0.5, []
    while len(reactions) < 5:
        left, right = (sorted(random.choice([*masses], random.integers(n))) for n in (3, 4))
        gap = sum(masses[x] for x in left) - sum(masses[x] for x in right)
        if left != right and not (is_closed and gap):
            reactions.append((left, right))
    return reactions


def laws_of(subject, species):
    """As a projection, which is the same for any basis."""
    changes = [[channel.change.get(x, 0) for x in species] for channel in subject.channels]
    basis = linalg.null_space(np.array(changes, float))
    return basis @ basis.T


@given(st.integers(0, 10**6))
@settings(max_examples=60)
def test_random_networks_come_back_from_their_equations(seed):
    random = np.random.default_rng(seed)
    reactions = random_reactions(random)
    lines, terms = [], {}
    for j, (left, right) in enumerate(reactions):
        lines.append(f"{' + '.join(left) or 0} -> {' + '.join(right) or 0} @ k{j}")
        for x in {*left, *right}:
            n = right.count(x) - left.count(x)
            terms.setdefault(x, []).append(f"{n:+}*{'*'.join([f'k{j}', *left])}")
    species = sorted(terms)
    values = [f"k{j} = {random.choice([0.1, 0.2, 0.3])}" for j in range(len(reactions))]
    values += [f"{x}(0) = {random.integers(1, 4)}" for x in species]
    equations = [f"{x}' = {' '.join(terms[x])}" for x in random.permutation(species)]
    with warnings.catch_warnings(action="ignore", category=se.StochepiWarning):
        known, found = (se.parse("\n".join(each + values)) for each in (lines, equations))
    one, other = se.solve(known, 0.2), se.solve(found, 0.2)
    for x in species:
        np.testing.assert_allclose(one[x], other[x], rtol=1e-6)
    np.testing.assert_allclose(laws_of(found, species), laws_of(known, species), atol=1e-9)
    changed = found.replace({name: random.choice([0, 0.2, 7]) for name in found.parameters})
    assert set(changed.channels) == set(found.channels)
