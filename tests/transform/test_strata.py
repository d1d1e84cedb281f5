"""What first values, events, flows and names become in groups, and what is refused."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from linked import both
from support import model

import stochepi as se
from stochepi.language.statements import arrow_text
from stochepi.model.events import after_event
from stochepi.model.model import own_system, system_of
from stochepi.transform.groups import stratify

SIR = (
    "catch: S + I -> 2 I @ b / N | cure: I -> R @ g | b = 0.5 | g = 0.25 | N = 1000 |"
    "S(0) = N - I(0) | I(0) = 10"
)
SIZES = {"N": [800, 200]}


def split(more="", groups=("a", "c"), **options):
    return model(f"{SIR} | {more}").stratify(groups, **options)


def rates(subject, **counts):
    """By name or arrow, at the start or once some counts have changed from it."""
    system = system_of(subject)
    state = np.array([*(subject.initial | counts).values()])
    names = [channel.name or arrow_text(channel) for channel in subject.channels]
    return dict(zip(names, system.flows(state).tolist(), strict=True))


def test_first_cases_are_kept_whole_under_even_mixing():
    initial = split(groups=4).initial
    assert [initial[f"I_{g}"] for g in "1234"] == [3, 3, 2, 2]
    assert [initial[f"S_{g}"] for g in "1234"] == [247, 247, 248, 248]


def test_counts_by_group_are_counts_at_any_size():
    assert split("size: 4", values={"I": [12, 3]}).initial["I_a"] == 12


def test_each_order_of_reaction_keeps_its_rate_for_each_head():
    more = "born: 0 -> S @ 30 | pair: 2 S -> R @ 1e-3 | dose: S -> R @ rate(S^2 / 1000)"
    whole, parts = rates(model(f"{SIR} | {more}")), rates(split(more, values=SIZES))
    for name, rate in whole.items():
        assert (parts[f"{name}_a"], parts[f"{name}_c"]) == pytest.approx((0.8 * rate, 0.2 * rate))


def test_even_mixing_is_by_the_whole_population_whatever_its_size():
    values = {"N": [1600, 400], "I": [8, 52], "b": [0.5, 0.5]}
    found = rates(split("born: I -> 2 I @ 3", values=values))
    assert found["catch_c"] == pytest.approx(0.5 * 348 * 60 / 2000)
    assert found["born_c"] == pytest.approx(3 * 52)  # which takes no host, so is no contact


def test_every_rate_that_is_divided_by_the_population_follows_those_who_move():
    more = "talk: S + R -> 2 R @ 3 / N | tell: S -> R @ rate(5 * S * R / N) | infected: I"
    subject = split(
        f"more: S + I -> 2 I @ 7 / N | {more}",
        contacts=[[2, 3], [0, 1]],
        movement={"S": [[0, "3 * g"], [0, 0]]},
        values=SIZES,
    )
    found = rates(subject, S_a=400, I_a=30, R_a=70, S_c=450, I_c=50)
    assert (found["talk_a"], found["tell_a"]) == pytest.approx((3 * 56, 5 * 56))
    assert found["more_a"] == pytest.approx(7 * 400 * (2 * 30 / 500 + 3 * 50 / 500))
    assert found["S_a -> S_c"] == pytest.approx(0.75 * 400)


def test_a_model_that_starts_with_nobody_is_shared_equally():
    assert rates(model("born: 0 -> X @ 30").stratify(3))["born_2"] == pytest.approx(10)


def test_equations_with_no_channels_cannot_have_very_many_groups():
    with pytest.raises(se.ModelError, match="no channels behind them. .* too large to write out"):
        model("X' = -3 | Y -> 0 @ 1 | X(0) = 8").stratify(1001)


def test_a_source_need_not_be_all_of_the_infected_and_an_empty_group_is_none():
    latent = "catch: S + I -> E + I @ 3 / (S + E + I) | E -> I @ 1 | I -> 0 @ 1 | S(0) = 90"
    contacts = [[0, 5, 7], [1, 1, 1], [1, 1, 1]]
    for subject in both(lambda: model(latent).stratify(3, contacts=contacts)):
        found = rates(subject, S_2=14, I_2=6, S_3=0)
        assert found["catch_1"] == pytest.approx(30 * 5 * 3 * 6 / 20)


def test_deaths_in_every_town_alike_leave_the_size_as_it_is():
    subject = split("I -> 0 @ 1", movement=[[0, 0.1], [0.4, 0]], values=SIZES)
    found = rates(subject, S_a=380, I_a=20, S_c=90, I_c=10)
    assert found["catch_a"] == pytest.approx(0.5 * 380 * 20 / 800)


def test_a_quantity_is_a_count_or_a_density_of_its_group():
    subject = split("well = S + R | sick = I / N", values=SIZES | {"I": [8, 50]})
    first = se.solve(subject, [0, 1]).isel(time=0)
    assert (first.well_c.item(), first.sick_c.item()) == pytest.approx((150, 0.25))


@pytest.mark.parametrize("is_factored", [False, True])
def test_contacts_that_are_formulas_and_a_susceptibility(is_factored, monkeypatch):
    monkeypatch.setattr(stratify, "MANY_GROUPS", 1 if is_factored else 30)
    subject = split(
        contacts=[[3, "5 * mix"], ["mix / 4", 0]],
        values=SIZES | {"I": [8, 50], "b": [0.3, 0.7], "mix": 0.1},
        whose={"b": "susceptible"},
    )
    assert own_system(subject).network.is_linked == is_factored
    found = rates(subject)
    assert found["catch_a"] == pytest.approx(792 * 0.3 * (3 * 0.01 + 0.5 * 0.25))
    assert found["catch_c"] == pytest.approx(150 * 0.7 * 0.025 * 0.01)


def test_an_event_shares_out_counts_and_sets_each_groups_own_parameters():
    events = "when I > 70: R = R + 50, g = 3 * g, b = S / N | at 4: S -> R @ chance(g)"
    system = system_of(split(events, values=SIZES | {"g": [0.1, 0.3], "I": [8, 52]}))

    def after(e, *names):
        state = after_event(system, e, system.initial, 4.0)
        return [state[system.network.index[name]] for name in names]

    assert after(0, "R_a", "R_c", "g_a", "g_c", "b") == pytest.approx([40, 10, 0.3, 0.9, 0.94])
    assert after(1, "R_a", "R_c") == pytest.approx([79.2, 44.4])


def test_flows_are_kept_for_each_group_and_measures_are_of_all():
    outputs = "flow cured: cure | flow caught: S -> I | measure most = max(S)"
    ode = se.solve(split(outputs, values=SIZES), [0, 9]).isel(time=1)
    np.testing.assert_allclose([ode.cured_a, ode.cured], [ode.R_a, ode.R_a + ode.R_c])
    np.testing.assert_allclose([ode.caught_c, ode.most], [198 - ode.S_c, 990])


def test_names_that_are_taken_are_left_alone():
    taken = "R -> S @ share_a * x_g * x_gg | share_a = 7 | x_g = 9 | x_gg = 11"
    factored, written = both(lambda: split(taken, ["a", "ggg"], values=SIZES))
    assert "groups gggg: a, ggg" in factored.to_text()
    for subject in (factored, written):
        assert [subject.parameters[x] for x in ("share_a", "x_g", "x_gg")] == [7, 9, 11]
        assert rates(subject)["catch_a"] == pytest.approx(0.8 * 0.5 * 990 * 0.01)


@pytest.mark.parametrize(
    "sizes",
    [pd.Series([200, 800], ["c", "a"]), xr.DataArray([200, 800], {"town": ["c", "a"]})],
)
def test_values_with_labels_are_put_in_order(sizes):
    assert split(values={"N": sizes}).parameters["N_a"] == 800


BY_GROUP = {"values": {"g": [0.1, 0.3]}}


@pytest.mark.parametrize(
    ("more", "options", "message"),
    [
        ("when I > 9 / g: b = 0", BY_GROUP, "The event .* reads g, which now differs"),
        ("measure m = max(g * I)", BY_GROUP, "The measure 'm' reads g, which now differs"),
        ("measure m = max(I) from 1 / g", BY_GROUP, "The measure 'm' reads g"),
        ("R -> S @ g_a | g_a = 3", BY_GROUP, r"two things one name \(g_a\)"),
        ("S -> I @ rate(S^2 * I)", {}, "not proportional to one susceptible"),
        ("S + R + I -> 3 I @ 1 | infected: I", {}, "not proportional to one susceptible"),
        ("", {"values": {"N": [800]}}, "'N' must be 2 finite numbers"),
        ("", {"values": {"N": [800, np.nan]}}, "'N' must be 2 finite numbers"),
        ("", {"values": {"N": {"a": 8, "z": 2}}}, "are for a, z, but the groups are a, c"),
        ("", {"values": {"M": [8, 2]}}, "no species or parameter 'M'"),
        ("", {"values": {"mix": 3}}, "'mix', and no matrix has a formula .* I, R, b, g, N"),
        ("", {"values": [8, 2]}, "values must be a mapping"),
        ("", {"whose": {"g": "source", "b": "mine"}}, "whose must give"),
        ("", {"values": {"I": [8, 2]}, "whose": {"I": "source"}}, "whose names 'I'"),
        ("", {"movement": {"Z": np.eye(2)}}, "no species 'Z' to move"),
        ("", {"movement": [[0, "where(t < 2020-03-04, 1, 0)"], [0, 0]]}, "In a matrix, .*date"),
        ("", {"groups": 40_000}, "would have 120,000 species"),
    ],
)
def test_what_is_refused(more, options, message):
    with pytest.raises(se.ModelError, match=message):
        split(more, **options)
