"""The parts that species and channels play in an infection, by the rules in model/infection.py."""

import pytest
import sympy
from support import model

import stochepi as se
from stochepi.model.model import system_of

SIR = "S + I -> 2 I @ 1 | I -> R @ 1"
SEIR = "S + I -> E + I @ 1 | E -> I @ 1 | I -> R @ 1"
STAGES = "S + I -> E + I @ 1 | E -> Q @ 1 | Q -> I @ 1"
LAST = "S + V -> I + V @ 1 | I -> V @ 1"  # V is a last stage, or a particle


def parts(text):
    """Each part as a word, since every species is one letter."""
    network = system_of(model(text)).network
    found = network.infection

    def word(indices):
        return "".join(sorted(network.species[i] for i in indices))

    lists = "infected", "individuals", "particles", "may_be_particles", "cases", "susceptible"
    return {name: word(getattr(found, name)) for name in lists} | {
        "new_infections": found.new_infections.tolist(),
        "new_cases": found.new_cases.tolist(),
        "origins": {network.species[i]: word(own) for i, own in found.origins.items()},
        "complements": list(found.complements),
        "doubt": found.doubt,
    }


def assert_parts(text, **expected):
    found = parts(text)
    assert {name: found[name] for name in expected} == expected


@pytest.mark.parametrize(
    ("text", "new_infections", "new_cases"),
    [
        (SEIR, [1, 0, 0], [1, 0, 0]),
        (f"{SEIR} | cases: I", [1, 0, 0], [0, 1, 0]),
        (f"{SEIR} | 0 -> 3 E @ 1 | I -> I + E @ 1", [1, 0, 0, 3, 1], [1, 0, 0, 3, 1]),
        (f"{SEIR} | 0 -> I @ 1", [1, 0, 0, 0], [1, 0, 0, 0]),  # which no contact feeds
        (f"a: {SIR} | 0 -> I @ 1 | infections: a", [1, 0, 0], [1, 0, 0]),
        ("I -> 3 I @ 1 | I -> 0 @ 1 | infected: I", [2, 0], [2, 0]),
        ("T + V -> I @ 1 | I -> I + V @ 1 | V -> 0 @ 1", [1, 0, 0], [1, 0, 0]),
        ("T + V -> T + V + I @ 1 | I -> I + V @ 1 | infected: I, V", [1, 0], [1, 0]),
        (
            "T + V -> T + V + I @ 1 / (1 + Z) | I -> I + V @ 1 | Z -> Z + V @ 1 | infected: I, V",
            [1, 0, 0],
            [1, 0, 0],
        ),
        (
            f"{SEIR} | U + E -> F @ 1 | 0 -> F @ 1 | infected: E, F, I",
            [1, 0, 0, 0, 0],
            [1, 0, 0, 0, 0],
        ),
        (f"{SEIR} | S + E -> I @ 1 | infected: E, I", [1, 0, 0, 0], [1, 0, 0, 0]),
    ],
)
def test_new_infections_and_new_cases(text, new_infections, new_cases):
    assert_parts(text, new_infections=new_infections, new_cases=new_cases)


@pytest.mark.parametrize(
    ("text", "particles", "doubtful"),
    [
        (f"{LAST} | V -> 0 @ 1", "", "V"),
        (f"{LAST} | V -> 0 @ 1 | cases: I", "V", ""),
        (f"{LAST} | V -> 0 @ 1 | cases: I, V", "", ""),
        (f"{LAST} | V -> R @ 1", "", ""),
        (
            "S + I -> 2 I @ 1 | I -> V @ 1 | V -> 0 @ 1 | infected: I, V",
            "",
            "",
        ),  # it infects nobody
        ("a: S + V -> I + V @ 1 | I -> I + V @ 1 | infections: a", "V", ""),
        (f"{LAST} | V -> 0 @ 1 | V -> R @ 1", "", ""),
        (f"{LAST} | V -> 0 @ 1 | I -> I + V @ 1", "V", ""),
        (f"{LAST} | V -> 0 @ 1 | 0 -> V @ 1", "", "V"),  # imported, and not shed
        (f"{LAST} | V -> 0 @ 1 | V -> 2 V @ 1", "", "V"),
        (f"{LAST} | V -> 0 @ 1 | S + V -> S @ 1", "V", ""),
        (f"{LAST} | V -> 0 @ S | I -> 0 @ S | I -> R @ 1", "", "V"),  # all are crowded alike
        (f"{LAST} | V -> 0 @ 1 / (1 + S)", "", "V"),
        (f"{LAST} | V -> 0 @ 1 | S -> 0 @ 1 | S + V -> S @ 1", "V", ""),
        ("S + V -> I + V @ 1 / (S + V) | U + V -> I + V @ 1 | I -> V @ 1 | V -> 0 @ 1", "", ""),
        ("S + V -> I + V @ 1 / (S + V) | I -> V @ 1 | V -> 0 @ 1", "", ""),
    ],
)
def test_a_particle_is_shed_or_absorbed_and_a_last_stage_may_be_one(text, particles, doubtful):
    assert_parts(text, infected="IV", particles=particles, may_be_particles=doubtful)


def test_an_individual_comes_from_the_susceptibles_of_its_nearest_fed_stage():
    assert_parts(
        "S + I -> E + I @ 1 | E -> F @ 1 | F -> I @ 1 | V + I -> A + I @ 1 | A -> I @ 1 |"
        "I -> H @ 1 | H -> I @ 1 | P -> I @ 1 | infected: E, F, I, A, H, P",
        susceptible="SV",
        origins={"E": "S", "F": "S", "A": "V", "I": "V", "H": "V", "P": ""},
    )


@pytest.mark.parametrize(
    ("text", "complements"),
    [
        ("I -> 2 I @ 1 - I / 50 | I -> 0 @ 1", [0]),
        (f"{SIR} | I -> 2 I @ 1 - I / 50", []),
        (f"{SIR} | 0 -> W @ rate(I * (9 - W)) | infected: I, W", [2]),
        (f"{SIR} | W -> 2 W @ 9 - W | S + W -> I + W @ 1 | I -> I + W @ 1", []),  # a reservoir
    ],
)
def test_what_fills_a_total_is_a_contact_unless_it_only_breeds(text, complements):
    assert_parts(text, complements=complements)


@pytest.mark.parametrize(
    ("channel", "amount", "force"),
    [
        ("0 -> I @ rate(3 * I * (1 - I / 50))", "50 - I", "3 * I / 50"),
        ("0 -> I @ rate(max(I * (50 - I - R), 0))", "50 - I - R", "I"),
        ("0 -> I @ rate(max(I * (50 - I), 3))", None, None),
        ("0 -> I @ rate(I * (50 + I))", None, None),
        ("0 -> I @ rate(I * (50 - R))", None, None),
        ("0 -> I @ rate(I * (50 - I^2))", None, None),
        ("0 -> I @ rate(I * (50 - I - 3 * R))", None, None),
        ("R -> I @ rate(R * I * (50 - I))", None, None),
    ],
)
def test_a_complement_is_a_fixed_total_less_what_the_channel_makes(channel, amount, force):
    found = system_of(model(f"{channel} | I -> R @ 1 | infected: none")).network.moves[0].complement
    if amount is None:
        assert found is None
    else:
        names = {"I": sympy.Symbol("I")}
        assert found.amount.equals(sympy.sympify(amount, names))
        assert found.force.equals(sympy.sympify(force, names))


@pytest.mark.parametrize(
    ("text", "infected"),
    [
        ("T + V -> I @ 1 | I -> V @ 1", "IV"),
        ("T + V -> I @ 1 | I -> V @ 1 | I -> T @ 1", ""),  # either could be the host
        ("T + V -> I @ 1 | I -> V @ 1 | I -> T @ 1 | 0 -> T @ 1", "IV"),
        ("T + V -> I @ 1 | I -> V @ 1 | I -> T @ 1 | T -> 2 T @ 1", "IV"),
        ("T + V -> I @ 1 | I -> I + V @ 1 | I -> T @ 1", "IV"),
        ("T + V -> I @ 1 | I -> 2 V @ 1 | I -> T @ 1", "IV"),
        ("S -> I @ I + A | I -> A @ 1", "AI"),
        ("S -> I @ I / (1 + R) | I -> R @ 1", "I"),
        ("S -> I @ I * V / (1 + R) | I -> V @ 1 | V -> R @ 1", "IV"),
        ("S -> I @ 1 + I | I -> R @ 1", ""),
        (f"{SIR} | R + I -> 2 I @ 1 | R -> S @ 1", "I"),
        (f"{SIR} | R + I -> 2 I @ 1 | R -> I @ 1 | R(0) = 5", "I"),  # imports, among hosts
        (f"{SEIR} | S -> E @ 1", "EI"),
        (f"{STAGES} | Q + I -> R + I @ 1", "EIQ"),  # tracing
        (f"{STAGES} | Q + Z -> I + Z @ 1", "EIQ"),
        (f"{SIR} | I + J -> 2 J @ 1 | J -> R @ 1", "I"),
        (f"{SIR} | S + J -> 2 J @ 1 | I + K -> 2 K @ 1 | J + K -> 2 K @ 1", ""),
        (f"{SIR} | R -> U @ 1 | U + J -> 2 J @ 1", "IJ"),
    ],
)
def test_the_infected_are_on_a_cycle_through_a_contact(text, infected):
    assert_parts(text, infected=infected)


def test_a_class_on_the_cycle_that_also_fills_without_infection_is_asked_about():
    text = f"{STAGES} | U + Q -> D + Q @ 1 | U + Z -> Q + Z @ 1"
    assert_parts(f"{text} | 0 -> Q @ 1", infected="EIQ", doubt="")
    with pytest.raises(se.ModelError, match="that. Q leads back to infection, but also fills up"):
        se.r0(model(f"{text} | S -> Q @ 1"))


@pytest.mark.parametrize(
    ("more", "infected"),
    [
        ("S + W -> I + W @ 1 | W -> 0 @ 1", "IW"),
        ("S + W -> I + W @ 1 | W -> 0 @ 1 | I -> I + W @ 1", "IW"),
        ("W -> I + W @ 1 | W -> 0 @ 1", "IW"),
        ("S + W -> I @ 1 | W -> 0 @ 1", "IW"),
        ("S + W -> I + W @ 1", "I"),
        ("S + W -> I + W @ 1 | W -> R @ 1", "I"),
        ("S + W -> I + W @ 1 | W -> 0 @ 1 | 0 -> W @ 1", "I"),
        ("S + W -> I + W @ 1 | W -> 0 @ 1 | I -> I + W @ 1 | S -> W @ I", "I"),
        ("S -> I @ 1 + W | W -> 0 @ 1", "I"),
        ("S + W -> I + W @ 1 | W -> 0 @ 1 | S -> 0 @ 1", "IW"),
        ("W -> I @ 1 | W -> 0 @ 1", "I"),
        ("U + W -> I @ 1 | W -> 0 @ 1 | U -> 0 @ 1", "I"),
    ],
)
def test_a_dose_starts_an_infection_and_then_runs_out(more, infected):
    assert_parts(f"{SIR} | {more} | infected: I", infected=infected)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("R -> I @ 1 | infected: I", "Line 3: People relapse from R"),
        ("R -> I @ 1 | R(0) = 5 | infected: I", "relapse from R"),
        ("R -> I @ 1 | R + I -> 2 I @ 1 | R(0) = 0 | infected: I", "relapse from R"),
        ("infected: I | cases: R", r"among the infected \(I\), and R is not one"),
        ("a: I -> 0 @ 1 | infections: a", "'a' does not raise the number infected"),
    ],
)
def test_lists_that_the_channels_contradict_are_refused(more, words):
    with pytest.raises(se.ModelError, match=words):
        model(f"{SIR} | {more}")


def test_a_guess_that_a_relapse_contradicts_leaves_the_model_with_no_infected():
    relapsing = model(f"{SIR} | R + Z -> I + Z @ 1")
    assert relapsing.infected == ()
    with pytest.raises(se.ModelError, match="People relapse from R"):
        se.r0(relapsing)


@pytest.mark.parametrize("filled", ["S(0) = 5", "0 -> S @ 1"])
def test_imports_among_those_who_are_susceptible_again_are_no_relapse(filled):
    assert_parts(f"{SIR} | R -> S @ 1 | S -> I @ 1 | {filled} | infected: I", infected="I")


def test_a_group_that_meets_nobody_does_not_relapse():
    sis = model("S + I -> 2 I @ 0.1 | I -> S @ 1 | S(0) = 28 | I(0) = 2")
    apart, nearly = (sis.stratify(2, contacts=[[1, 0], [0, x]]) for x in (0, 1e-9))
    assert se.r0(apart) == pytest.approx(se.r0(nearly))
