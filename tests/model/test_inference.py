"""Finding the infection, and telling cases from particles."""

import pytest
from support import NATIVE, model, near, prose

import stochepi as se

SIR = "S + I -> 2 I @ 0.002|I -> 0 @ 1|S(0) = 1000|I(0) = 1"
VIRUS = "T + V -> I @ 0.001|I -> I + V @ 10|I -> 0 @ 1|V -> 0 @ 3|T(0) = 1000|V(0) = 1"


@pytest.mark.parametrize(
    ("text", "infected"),
    [
        (VIRUS, {"I", "V"}),
        (f"{VIRUS}|0 -> T @ 1|I -> T @ 0.1", {"I", "V"}),
        (f"{SIR}|H + I -> C + I @ 0.0001|C -> 0 @ 1|H(0) = 9", {"I"}),
        (f"{SIR}|S + I -> Q + I @ 0.001|Q -> S @ 0.1", {"I"}),
        (f"{SIR}|I + Z -> Z @ 0.01|I -> I + Z @ 0.1|Z -> 0 @ 0.1", {"I"}),
        (f"{SIR}|I + Z -> 2 Z @ 0.01|Z -> 0 @ 0.1|Z(0) = 1", {"I"}),
        (f"{SIR}|S + J -> 2 J @ 0.001|J -> 0 @ 1|J(0) = 1", {"I", "J"}),
        (
            "S + I -> L + I @ 0.002|L -> I @ 0.1|L + I -> 2 I @ 0.001|I -> 0 @ 1|S(0) = 9",
            {"L", "I"},
        ),
    ],
)
def test_the_infected_are_what_amplifies_itself(text, infected):
    assert set(model(text).infected) == infected


def test_an_infection_of_the_infected_is_not_the_one_that_invades():
    subject = model(
        "0 -> T @ 2|T -> 0 @ 0.01|T + V -> I + V @ 0.004|I -> 0 @ 0.33|I -> I + V @ 50|V -> 0 @ 2|"
        "I + W -> D + W @ 0.004|D -> 0 @ 2|D -> D + W @ 2000|W -> 0 @ 2|T(0) = 200|V(0) = 10"
    )
    assert subject.infected == ("I", "V") and se.r0(subject) == pytest.approx(60.61, abs=0.01)


def test_unrelated_infections_are_named():
    with pytest.raises(se.ModelError, match=r"unrelated infections: \(I\) and \(J\).*infected:"):
        se.r0(model(f"{SIR}|U + J -> 2 J @ 0.001|J -> 0 @ 1|U(0) = 9"))


def test_a_particle_is_never_put_back_among_the_susceptibles():
    text = "U -> I @ rate(0.001*U*V)|I -> V @ 1|V -> 0 @ 1|U(0) = 600|V(0) = 500"
    with pytest.raises(se.ModelError, match="stage of the infected, or a free particle"):
        se.r0(model(text))
    assert se.r0(model(f"{text}|cases: I")) == pytest.approx(0.6)
    assert se.r0(model(f"{text}|cases: I, V")) == pytest.approx(1.1)
    assert se.r0(model(f"{text}|I -> I + V @ 1")) == pytest.approx(1.2)


@pytest.mark.parametrize("infected", ["infected: I, V", ""])
def test_a_loss_and_a_gain_at_one_rate_are_one_event(infected):
    subject = model(
        "0 -> T @ 10|T -> 0 @ rate(0.01*T + 0.0001*T*V)|0 -> I @ rate(0.0001*T*V)|I -> 0 @ 0.5|"
        f"0 -> V @ rate(100*I)|V -> 0 @ 5|T(0) = 1000|V(0) = 10|{infected}"
    )
    assert se.r0(subject) == pytest.approx(4)
    assert {"T": -1, "I": 1} in [channel.change for channel in subject.channels]
    assert "0 -> I @" in subject.to_text()
    assert float(se.solve(subject, 1).cumulative_infections[0]) == 0


def test_births_are_not_joined_to_deaths():
    subject = model(f"{SIR}|0 -> S @ rate(0.1 * (S + I))|S -> 0 @ 0.1|I -> 0 @ 0.1")
    assert len(subject.channels) == 5


def test_a_chain_may_start_from_a_particle():
    assert "starts from 1 V particle" in prose(se.compare(model(VIRUS), runs=200, **NATIVE))


def test_a_small_class_in_a_large_population_is_rounded_with_a_note():
    city = model("S + I -> 2 I @ 2/11e6|I -> Q @ 1|Q -> R @ 1|S(0) = 11e6|I(0) = 50|Q(0) = 0.378")
    assert "round Q from 0.378 to 0" in prose(se.compare(city, runs=20, seed=1, engine="hybrid"))
    with pytest.warns(se.StochepiWarning, match="round Q"):
        se.simulate(city, 1, runs=1, **NATIVE)
    with pytest.raises(se.ModelError, match="I starts at 0.378"):
        se.simulate(city.replace(I=0.378), 1, runs=1, **NATIVE)


def test_a_model_in_fractions_is_told_a_population():
    with pytest.raises(se.ModelError, match="population.*size=25000"):
        se.compare(model("S + I -> 2 I @ 2|I -> 0 @ 1|S(0) = 0.99996|I(0) = 0.00004"))


def test_any_name_of_a_gillespy2_reaction_is_taken():
    theirs = se.to_gillespy2(se.load("sir"))
    reactions = list(theirs.listOfReactions.values())
    theirs.listOfReactions.clear()
    theirs.listOfReactions.update(zip(["I decay", "2nd-step"], reactions, strict=True))
    assert se.r0(se.from_gillespy2(theirs)) == pytest.approx(2)


ROSS = "a = 0.3|r = 0.05|mu = 0.1|x(0) = 0.001|size: 1000"


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("I' = 0.3*I*(1000 - I)/1000 - 0.1*I|I(0) = 1", "S + I -> 2 I @ 3e-4|I -> S @ 0.1"),
        ("I -> 2 I @ 0.3*(1 - I/1000)|I -> 0 @ 0.1|I(0) = 1", "S + I -> 2 I @ 3e-4|I -> S @ 0.1"),
        (
            "E' = S*I/2000 - E|I' = E - I/4|R' = I/4|S = 1000 - E - I - R|I(0) = 1",
            "S + I -> E + I @ 1/2000|E -> I @ 1|I -> R @ 1/4",
        ),
    ],
)
def test_a_complement_is_the_susceptibles(text, named):
    found, known = model(text), model(f"{named}|S(0) = 999|I(0) = 1")
    assert found.infected == known.infected
    assert se.r0(found) == pytest.approx(se.r0(known)) == float(se.r0_formula(found))
    assert se.extinction_probability(found) == pytest.approx(se.extinction_probability(known))
    contacts = [[1.2, 0.3], [0.1, 0.5]]
    one, other = (se.solve(x.stratify(2, contacts=contacts), 40) for x in (found, known))
    assert one.I_2.values == pytest.approx(other.I_2.values, rel=1e-6)


@pytest.mark.parametrize(
    "hosts",
    ["x' = 0.4*a*y*(1 - x) - r*x", "x' = 0.4*a*y*s - r*x|s' = r*x - 0.4*a*y*s|s(0) = 0.999"],
)
def test_ross_and_macdonald_in_few_equations(hosts):
    subject = model(f"{hosts}|y' = a*x*(1 - y)/4 - mu*y|{ROSS}")
    assert se.r0(subject) == pytest.approx(se.r0(se.load("host-vector")))


def test_logistic_hosts_are_no_infection():
    assert model(f"{SIR}|S -> 2 S @ rate(S*(1 - (S + I)/2000))").infected == ("I",)


FEAR = (
    "S + I -> 2 I @ 5e-4|I -> R @ 0.2|S + F -> 2 F @ 6e-4|F -> S @ 0.1|S(0) = 998|I(0) = 1|F(0) = 1"
)


@pytest.mark.parametrize(
    "more",
    ["", "F + I -> 2 I @ 1e-4", "I + F -> B + F @ 1e-4|B -> R @ 0.2|S + B -> I + B @ 1e-4"],
)
def test_two_contagions_are_named_with_the_r0_of_each(more):
    with pytest.warns(se.StochepiWarning, match="I with R0 = 2.5; F with R0 = 6"):
        se.r0(model(f"{FEAR}|{more}"))


def test_the_report_names_each_contagion():
    assert "F with R0 = 6" in prose(se.compare(model(FEAR), runs=20, horizon=20, **NATIVE))


def test_fear_of_the_sick_is_asked_about():
    with pytest.raises(se.ModelError, match=r"several contagions: \(F\) and \(I\)"):
        se.r0(model(f"{FEAR}|F + I -> 2 I @ 1e-4|S + I -> F + I @ 1e-3"))


def test_an_infection_that_spills_over_is_one_contagion():
    subject = model(f"{SIR}|U + J -> 2 J @ 0.1|J -> 0 @ 1|U + I -> J + I @ 1e-3|U(0) = 9")
    assert se.r0(subject) == pytest.approx(2.002)


@pytest.mark.parametrize("total", ["2000", "S + E + I", "S + I", "S + E", "H + J"])
def test_the_cases_do_not_depend_on_how_a_total_is_written(total):
    subject = model(
        "H + I -> J + I @ 0.3 / N|J -> H @ 0.1|S + J -> E + J @ 0.6 / N|E -> I @ 0.1|0 -> S @ 200|"
        f"S -> 0 @ 0.1|E -> 0 @ 0.1|I -> 0 @ 0.1|N = {total}|S(0) = 2000|H(0) = 1999|J(0) = 1"
    )
    summary = se.compare(subject, runs=5, horizon=5, exact=False, **NATIVE).summary
    assert summary.infected == "J, E, I, all counted as cases"
    assert "sum of 2 host species: J; E, I" in summary.notes


@pytest.mark.parametrize("listed", ["", "infected: I"])
@pytest.mark.parametrize("exposure", ["S + W -> I + W @ 1e-5", "S -> I @ W / 1e5"])
def test_a_dose_that_decays_starts_an_invasion(exposure, listed):
    subject = model(
        f"{exposure}|W -> 0 @ 0.5|S + I -> 2 I @ 5e-4|I -> R @ 0.25|S(0) = 1000|W(0) = 100|{listed}"
    )
    # A particle infects a geometric number with mean 0.02, and each case has an even chance.
    expected = (1 / (1 + 0.02 / 2)) ** 100
    assert se.extinction_probability(subject) == pytest.approx(expected)
    result = se.compare(subject, exact=False, **NATIVE)
    assert "early_extinction" in result.failures and near(result.summary.p_early, 1000, expected)


def test_imports_from_a_source_that_runs_out_do_not_go_on():
    subject = model(f"{SIR}|L -> I @ 0.5|L(0) = 1|infected: I").replace(I=0)
    assert "early_extinction" in se.compare(subject, exact=False, **NATIVE).failures
