"""Text in groups, against the same model written out by hand."""

import numpy as np
import pytest
from support import model

import stochepi as se
from stochepi.language.factored.one_place import one_place
from stochepi.language.factored.parts import NotFactored
from stochepi.language.factored.spelling import Spelling
from stochepi.language.parser import read_spec
from stochepi.language.writer import write
from stochepi.model.model import own_system, spelt_out

LINKED = """groups g: a, b, c
    links roads from a: b 0.5, c 1
    links roads from c: a 2
    catch_g: S_g -> I_g @ k_g * force_g / (1 + I)
    I_g -> 0 @ 1
    move I_g over roads @ 3
    force_g = sum(I_g + S_g / 10) over roads
    k_g = each(1, 2, 3) | k_c = 4
    S_g(0) = each(9, 8, 7) | I_g(0) = S(0) / 24 | size: 2
    at 0.25: S_g -> I_g @ chance(0.5)
    at 0.5: S_g = S_g + 1, I_b = I_b + 2
    flow lost: I_g -> 0
    flow caught_g: catch_g
    measure most = max(I_b + I)
    measure gained = final(I - I(0))"""
WRITTEN = """
    A: S_a -> I_a @ (0.5 * (I_b + S_b / 10) + I_c + S_c / 10) / (1 + I)
    S_b -> I_b @ 0 | S_c -> I_c @ 8 * (I_a + S_a / 10) / (1 + I)
    I_a -> 0 @ 1 | I_b -> 0 @ 1 | I_c -> 0 @ 1
    I_a -> I_b @ 1.5 | I_a -> I_c @ 3 | I_c -> I_a @ 6
    I = I_a + I_b + I_c | size: 2
    S_a(0) = 9 | S_b(0) = 8 | S_c(0) = 7 | I_a(0) = 1 | I_b(0) = 1 | I_c(0) = 1
    at 0.25: S_a -> I_a @ chance(0.5), S_b -> I_b @ chance(0.5), S_c -> I_c @ chance(0.5)
    at 0.5: S_a = S_a + 1, S_b = S_b + 1, S_c = S_c + 1, I_b = I_b + 2
    flow lost: I_a -> 0, I_b -> 0, I_c -> 0
    flow caught_a: A
    measure most = max(I_b + I)
    measure gained = final(I - 6)"""


def spec_of(text):
    return read_spec(text.replace("|", "\n"))


def in_groups(count, text):
    return Spelling(spec_of(f"groups g: {', '.join(map(str, range(count)))} | {text}"))


def test_groups_that_are_spelt_out_solve_as_the_written_model_does():
    expected = se.solve(model(WRITTEN), [1])
    found = se.solve(spelt_out(model(LINKED)), [1])
    for name in ("S_a", "S_b", "S_c", "I_a", "I_b", "I_c", "lost", "caught_a", "most", "gained"):
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-7)
    linked = se.solve(model(LINKED), [1])
    for name in ("I", "lost", "most", "gained"):
        np.testing.assert_allclose(linked[name], expected[name], rtol=1e-6)


def test_each_channel_is_read_when_it_is_asked_for():
    spelling = Spelling(own_system(model(LINKED)).spec)
    assert (len(spelling), spelling.species_count, spelling.fits) == (9, 6, True)
    assert spelling.species == ("S_a", "I_a", "S_b", "I_b", "S_c", "I_c")
    assert [x.change for x in (*spelling[2:4], spelling[-1])] == [
        {"S_c": -1, "I_c": 1},
        {"I_a": -1},
        {"I_c": -1, "I_a": 1},
    ]


def test_a_list_sets_each_group_and_replaces_its_own_value():
    subject = model(f"{LINKED} | S_b(0) = 1").replace(k_g=[5, 6, 7], S_g=[2, 4, 6])
    found = se.solve(spelt_out(subject), [0])
    assert [found[f"S_{g}"].item() for g in "abc"] == [2, 4, 6]
    assert [spelt_out(subject).parameters[f"k_{g}"] for g in "abc"] == [5, 6, 7]
    with pytest.raises(se.ModelError, match="each of the 3 groups. 'k_g' was given 2"):
        subject.replace(k_g=[1, 2])


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("at 3: I = 0", "'I' is a total over the groups. Set I_g for each of them, or I_a for one"),
        ("when I_g > 3: S_g = 0", "Write I for the total, or I_a for one group"),
        ("x = sum(I_g) over roads | S_g -> 0 @ x", "its name must end in _g"),
        ("x = each(1, 2, 3) | S_g -> 0 @ x", "its name must end in _g"),
    ],
)
def test_what_must_be_by_group_and_what_must_not(line, words):
    with pytest.raises(se.ModelError, match=words):
        model(f"{LINKED} | {line}")


@pytest.mark.parametrize(
    ("labels", "written"),
    [
        ("a", "I_a -> I_a + W @ I_a | W -> 0 @ k | at 3: k = 5, W -> 0 @ chance(0.5)"),
        (
            "a, b, c",
            """I_a -> I_a + W @ I_a + I_b + I_c | I_b -> I_b + W @ I_a + I_b + I_c
            I_c -> I_c + W @ I_a + I_b + I_c | W -> 0 @ k | at 3: k = 5, W -> 0 @ chance(0.5)""",
        ),
    ],
)
def test_what_the_groups_share_is_written_once(labels, written):
    shared = "k = 3 | measure most = max(W)"
    spelling = Spelling(
        spec_of(f"""groups g: {labels} | I_g -> I_g + W @ all | all = sum(I_g) | W -> 0 @ k
            at 3: k = 5, W -> 0 @ chance(0.5) | {shared}""")
    )
    expected = spec_of(f"{written} | {shared} | groups: {labels}")
    assert spelling.spec("This") == expected
    assert len(spelling) == len(expected.channels)
    assert spelling.species_count == len(expected.species)


@pytest.mark.parametrize(("rate", "expected"), [(1, 0.5), (2, 1)])
def test_a_move_is_at_its_rate_times_the_weight_of_its_link(rate, expected):
    (channel,) = in_groups(3, f"links roads from 2: 0 0.5 | move I_g over roads @ {rate}")
    assert (channel.change, float(channel.rate.expr)) == ({"I_2": -1, "I_0": 1}, expected)


@pytest.mark.parametrize(
    ("text", "most"),
    [
        ("S_g -> I_g @ 1", 1000),  # 2,000 species
        ("I_g -> 0 @ 1 |" * 5, 1000),  # 5,000 channels
        ("0 -> I_g @ all | all = sum(I_g)", 200),  # 40,000 contacts
    ],
)
def test_only_so_many_groups_can_be_written_out(text, most):
    assert in_groups(most, text).fits
    with pytest.raises(se.ModelError, match="^Drawing needs the model written out for each group"):
        in_groups(most + 1, text).spec("Drawing")


def test_a_sum_over_all_groups_puts_every_pair_in_contact():
    text = "0 -> I_g @ all | all = sum(I_g)"
    in_groups(1000, text).refuse_beyond_limits()
    with pytest.raises(se.ModelError, match="1,002,001 pairs of groups in contact"):
        in_groups(1001, text).refuse_beyond_limits()


def test_links_are_a_matrix_however_they_are_listed_and_survive_text():
    text = f"{LINKED} | links rail from b:"
    spec = spec_of(text)
    assert read_spec(write(spec)) == spec
    assert spec_of(text.replace("b 0.5, c 1", "c 1, a 0, b 0.5")) == spec
    assert spec_of(text.replace("b 0.5, c 1", "b 1, c 0.5")) != spec
    assert "links rail from a:\n" in write(spec)


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("preset fast: k_c = 9", "presets or equations"),
        ("X_g' = -X_g", "presets or equations"),
        ("infected: I_a", "'I_a' is not in every group"),
        ("flow own: I_a -> 0", "names one group"),
        ("measure own = final(caught_a)", "reads caught_g in one group"),
    ],
)
def test_what_one_place_cannot_stand_for(line, reason):
    with pytest.raises(NotFactored, match=reason):
        one_place(spec_of(f"{LINKED} | {line}"))


def test_one_place_can_have_no_infection_and_a_plain_sum_that_all_share():
    place, singles = one_place(spec_of(f"{LINKED} | infected: none | all = sum(I_g * k_g)"))
    assert place.species == ("S_g", "I_g")
    assert {name: list(own) for name, own in singles.items()} == {"k_g": [2]}
