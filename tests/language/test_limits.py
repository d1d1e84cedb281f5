"""Each limit that docs/model-text.md states, at its edge."""

import pytest
from support import model

import stochepi as se
from stochepi.language import limits
from stochepi.language.checks import check
from stochepi.language.parser import checked_places, read_spec


def species(count):
    return "\n".join(f"0 -> X{k} @ 1" for k in range(count))


@pytest.mark.parametrize(
    ("text", "most", "words"),
    [
        (lambda n: f"0 -> {n} A @ 1", 10**6, "Coefficients are limited to 1,000,000"),
        (lambda n: f"{n - 3} A + 3 B -> 0 @ 1", 20, "limited to order 20"),
        (lambda n: f"0 -> {'A' * n} @ 1", 200, "limited to 200 characters"),
        (lambda n: f"0 -> A @ {'(' * n}1{')' * n}", 50, "nested more than 50 deep"),
        (lambda n: f"0 -> A @ {'+' * n}1", 150, "nested more than 50 deep"),  # 3 to a bracket
        (lambda n: f"0 -> A @{' ' * (n - 9)}1", 50_000, "limited to 50,000 characters"),
    ],
)
def test_a_statement_at_its_limit_is_read(text, most, words):
    model(text(most))
    with pytest.raises(se.ModelError, match=words):
        model(text(most + 1))


@pytest.mark.parametrize(("text", "most"), [(species, 2000), (lambda n: "A -> 0 @ 1\n" * n, 5000)])
def test_species_and_channels_that_are_written_out(text, most):
    assert len(checked_places(text(most))[0]) == most
    words = "5,000 channels and 2,000 species .* 1,000,000 channels and 100,000 species"
    with pytest.raises(se.ModelError, match=words):
        se.parse(text(most + 1))


@pytest.mark.parametrize(
    ("line", "most"),
    [("A <-> B @ 1, 1", 2500), ("X{k}(0) = 1", 2000), ("X{k}' = k{k}", 2000)],
)
def test_each_kind_of_line_counts_for_its_own_channels_and_species(line, most):
    lines = [line.format(k=k) for k in range(most + 1)]
    others = ["at 3: P -> Q @ chance(1)", "flow f: P -> Q"]  # which add none
    with pytest.raises(se.ModelError, match=f"^Line {most + 3}: Models are limited"):
        checked_places("\n".join(others + lines))


@pytest.mark.parametrize(
    ("formula", "first_refused", "words"),
    [
        ("mod(q{k}, 7)", 100, "nested more than 50"),  # two levels to a bracket
        ("mod(q{k}, q{k})", 19, "2,000,000 terms"),  # line n has 2^(n + 1) - 1
        ("max(q{k}, q{k})", 7, "2,000,000 terms"),  # its derivative repeats its arguments
    ],
)
def test_quantities_are_limited_as_they_are_when_written_out(formula, first_refused, words):
    lines = [f"q{k + 1} = {formula.format(k=k)}" for k in range(first_refused)]
    with pytest.raises(se.ModelError, match=f"^Line {first_refused}: .*{words}"):
        check(read_spec("\n".join([*lines, "0 -> q0 @ 1"])))


def test_brackets_are_counted_by_their_depth():
    checked_places(f"k = {'(1) * ' * 60}{'(' * 50}1{')' * 50}")
    with pytest.raises(se.ModelError, match="nested more than 50 deep"):
        checked_places(f"k = {'(1) * ' * 60}{'(' * 51}1{')' * 51}")


def test_text_beyond_a_megabyte():
    with pytest.raises(se.ModelError, match="1,000,000 characters, or 50,000,000"):
        se.parse(f"0 -> A @{' ' * 40_000}1\n" * 25)


def test_a_count_is_refused_only_beyond_its_limit():
    limits.refuse_beyond(1200, 1200, "links")
    with pytest.raises(se.ModelError, match="have 1,201 links, and the limit is 1,200"):
        limits.refuse_beyond(1201, 1200, "links")
