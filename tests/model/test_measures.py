"""Flows and measures, from the ODE and from the runs of every engine."""

import itertools

import numpy as np
import pytest
from scipy.optimize import brentq
from support import CATALOG, NATIVE, alike, follows, model, poisson

import stochepi as se
from stochepi.model import measures
from stochepi.model.model import system_of

WARD = (
    "S + I -> 2 I @ 0.5 / 1200|I -> R @ 0.22|admit: I -> H @ 0.03|H -> R @ 0.15|S(0) = 1190|"
    "I(0) = 10|infected: I|horizon: 150"
)
MEASURES = {
    "beds": "max(H)",
    "fewest": "min(S + R) from 5 to 40",
    "admitted": "final(admissions) to 30",
    "burden": "mean(I + H) from 10 to 60",
    "full": "first(H > 25)",
    "freed": "last(H > 25 and I > 1)",
    "days": "duration(H > 25)",
}
HOSPITAL = model(WARD).flow(admissions="I -> H").measure(MEASURES)


def on_a_grid(result):
    """The same measures, read off a fine grid with no help."""
    time, over = result.time, result.H > 25
    return {
        "beds": result.H.max("time"),
        "fewest": (result.S + result.R).sel(time=slice(5, 40)).min("time"),
        "admitted": result.admissions.sel(time=30, method="nearest"),
        "burden": (result.I + result.H).sel(time=slice(10, 60)).mean("time"),
        "full": time.where(over).min("time").fillna(np.inf),
        "freed": time.where(over & (result.I > 1)).max("time").fillna(np.inf),
        "days": over.sum("time") * float(time[1]),
    }


def test_measures_of_the_ode_against_closed_forms():
    chain = model("A -> B @ 1|B -> C @ 2|A(0) = 100|flow done: B -> C").measure(
        top="max(B)",
        low="min(A + C)",
        end="final(done) to 2",
        mean="mean(A) from 1 to 3",
        begins="first(B > 16)",
        ends="last(B > 16)",
        span="duration(B > 16)",
        never="first(B > 30)",
    )
    ode = se.solve(chain, [5])  # B is 100 (x - x^2), for x = exp(-t)
    expected = [25, 75, 100 * (1 - np.exp(-2)) ** 2, 50 * (np.exp(-1) - np.exp(-3))]
    expected += [-np.log(0.8), -np.log(0.2), np.log(4), np.inf]
    names = ["top", "low", "end", "mean", "begins", "ends", "span", "never"]
    assert [ode[name].item() for name in names] == pytest.approx(expected, rel=1e-7)


def test_measures_of_the_ode_at_events_and_where_a_species_runs_out():
    subject = model(
        "0 -> X @ 1|S -> V @ rate(where(S > 0, 20, 0))|0 -> S @ 2|S(0) = 18|at 4: X = 0|"
        "at 6: X = 9|at 3: V -> W @ chance(0.5)|flow doses: S -> V|flow boosts: V -> W"
    ).measure(top="max(X) to 5", after="max(X) from 4 to 5", end="final(X)", full="first(X > 8)")
    ode = se.solve(subject, [6])
    found = [ode[name].item() for name in ("top", "after", "end", "full", "doses", "boosts")]
    assert found == pytest.approx([4, 1, 9, 6, 30, 12])


def test_the_kernel_follows_every_event_whatever_the_outputs():
    coarse = se.simulate(HOSPITAL, [150], runs=12, **NATIVE)
    fine = se.simulate(HOSPITAL, np.linspace(0, 150, 150_001), runs=12, **NATIVE)
    for name, expected in on_a_grid(fine).items():
        np.testing.assert_array_equal(coarse[name], fine[name])
        np.testing.assert_allclose(coarse[name], expected, atol=0.02)


def test_the_ode_has_the_measures_of_a_fine_grid():
    ode = se.solve(HOSPITAL, np.linspace(0, 150, 150_001))
    assert ode.beds == pytest.approx(30.25, abs=0.005)
    for name, expected in on_a_grid(ode).items():
        assert float(ode[name]) == pytest.approx(float(expected), abs=2e-3)


@pytest.mark.parametrize("size", [1, 30])
def test_the_hybrid_engine_has_the_measures_of_exact_runs(size):
    subject = HOSPITAL.replace(size=size).measure(full=f"first(H > {25 * size})")
    exact, leaping = (
        se.simulate(subject, runs=400, seed=1, engine=x) for x in ("native", "hybrid")
    )
    for name in ("admitted", "burden", "days"):
        assert alike(exact[name], leaping[name])
    assert not alike(exact.burden, 1.1 * leaping.burden)
    assert leaping.beds.mean() == pytest.approx(float(exact.beds.mean()), rel=0.04)
    assert leaping.full.median() == pytest.approx(float(exact.full.median()), abs=0.4)


def test_gillespy2_reads_measures_at_the_outputs_and_is_not_taken_unasked():
    assert se.simulate(HOSPITAL, runs=2, seed=1).attrs["engine"] == "native"
    with pytest.warns(se.StochepiWarning, match="measures are read there"):
        runs = se.simulate(HOSPITAL, np.arange(151), runs=8, seed=1, engine="gillespy2")
    read = on_a_grid(runs)
    for name in ("beds", "fewest", "admitted", "full"):
        np.testing.assert_array_equal(runs[name], read[name])
    assert runs.beds.time_resolution == 1


@pytest.mark.parametrize("engine", ["gillespy2", "native", "sparse", "hybrid"])
def test_a_flow_counts_its_channels_and_changes_no_run(engine):
    plain = model(WARD)
    counted = plain.flow(admissions="admit", recoveries="I -> R, H -> R", caught="S + I -> 2 I")
    one, other = (se.simulate(x, runs=16, seed=1, engine=engine) for x in (plain, counted))
    assert all(one[name].equals(other[name]) for name in one)
    assert other.recoveries.equals(other.R) and other.caught.equals(1190 - other.S)
    assert se.r0(counted) == se.r0(plain) and counted.species == plain.species


@pytest.mark.parametrize("engine", ["native", "sparse", "hybrid"])
def test_a_flow_has_the_law_of_its_firings(engine):
    subject = model(
        "0 -> X @ 3|X -> 0 @ 1|Y(0) = 4|at 1: Y -> Z @ chance(0.5)|"
        "flow born: 0 -> X|flow moved: Y -> Z"
    )
    runs = se.simulate(subject, [10], runs=2000, seed=1, engine=engine)
    assert follows(runs.born, poisson(30)) and not follows(runs.born, poisson(31))
    assert runs.moved.equals(runs.Z)


def test_a_measure_is_of_counts_at_any_size():
    subject = model(f"{WARD}|N = S + I + R + H|share = I / N|size: 10").measure(
        most="max(share)",
        sick="max(I) ",
        everyone="final(N - I(0))",
        all="final(cumulative_infections)",
    )
    for result in (se.solve(subject), se.simulate(subject, runs=3, **NATIVE)):
        np.testing.assert_allclose(result.most * 12_000, result.sick)
        np.testing.assert_allclose(result.everyone, 11_900)
        np.testing.assert_allclose(result["all"], result.cumulative_infections.isel(time=-1))


@pytest.mark.parametrize(
    "derive",
    [
        lambda whole: whole.stratify(2),
        lambda whole: whole.stratify(2, movement=[[0, 1], [1, 0]]).stratify(["x", "y"]),
        lambda whole: whole.superspreading("I", k=0.5),
        lambda whole: whole.erlang("H", 1).erlang("I", 1, channels="I -> R").stratify(2),
    ],
)
@pytest.mark.filterwarnings("ignore:.*nothing uses 'share_")
def test_groups_stages_and_classes_carry_them_along(derive):
    whole = HOSPITAL.flow(by_name="admit")
    found, expected = (se.solve(x) for x in (derive(whole), whole))
    for name in [*MEASURES, "admissions", "by_name"]:
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-6, atol=1e-9)
    assert se.parse(derive(whole).to_text()) == derive(whole)


@pytest.mark.parametrize("engine", [None, "gillespy2", "native", "sparse", "hybrid"])
def test_flows_and_infections_by_group(engine):
    whole = model(WARD).flow(admissions="I -> H")
    split = whole.stratify(2, contacts=[[1, 0.2], [0.5, 0.5]], values={"I": [10, 0]})
    result = se.simulate(split, runs=8, seed=1, engine=engine) if engine else se.solve(split)
    groups = se.by_group(result)
    np.testing.assert_allclose(groups.admissions.sum("group"), result.admissions)
    ever = groups.I + groups.H + groups.R
    np.testing.assert_allclose(groups.cumulative_infections, ever, atol=1e-6)


def test_incidence_is_the_rise_in_each_period():
    runs = se.simulate(HOSPITAL, np.arange(151), runs=4, **NATIVE)
    weekly = se.incidence(runs, every=7)
    assert set(weekly) == {"cumulative_infections", "admissions"}
    assert weekly.time.values.tolist() == list(range(7, 148, 7))
    np.testing.assert_array_equal(weekly.cumulative_infections[:, 1], runs.S[:, 7] - runs.S[:, 14])
    with pytest.raises(se.StochepiError, match="no output at the end of each period.*arange"):
        se.incidence(runs, every=2.5)
    decay = se.incidence(se.solve(model("A -> B @ 0.1|A(0) = 1|flow made: A -> B"), 30), every=7)
    assert decay.made.values == pytest.approx(-np.diff(np.exp(-0.7 * np.arange(5))))


def test_they_survive_a_store_and_sbml():
    stored = se.simulate(HOSPITAL, runs=20, store="runs.zarr", **NATIVE).load()
    assert stored.identical(se.simulate(HOSPITAL, runs=20, **NATIVE))
    with pytest.warns(se.StochepiWarning, match="will not see admissions, beds"):
        se.to_sbml(HOSPITAL, "m.xml")
    assert se.load("m.xml") == HOSPITAL


def test_the_default_end_reaches_the_last_window():
    ode = se.solve(se.load("sir").measure(late="final(R) to 900"))
    assert ode.time[-1] == 900
    assert ode.late == pytest.approx(brentq(lambda r: 999 * np.exp(-r / 500) + r - 1000, 1, 999))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("measure beds = max(Hh)", r"Line 9: 'Hh' is not a species or a flow(?s:.*)\n {23}\^"),
        ("measure beds = maximum(H)", "'maximum' is not a measure"),
        ("measure beds = max(H", "brackets"),
        ("measure beds max(H)", "should look like: measure beds"),
        ("measure full = first(H)", "takes a condition"),
        ("measure beds = max(H > 3)", "takes a number"),
        ("measure gone = first(I == 0)", "step over"),
        ("measure beds = max(H * t)", "reads the time"),
        ("measure beds = max(H) from I to 9", "must be known at the start"),
        ("measure beds = max(H) from 100 to 200", "t = 100 to 200, is not a stretch of the run"),
        ("measure beds = mean(H) from 9 to 3", "not a stretch"),
        ("measure peak = max(H)", "reports 'peak' already"),
        ("measure H = max(H)", "has a 'H' already"),
        ("flow back: H -> I", "No channel is on the route"),
        ("flow in: I -> X", "'X' is not a species"),
        ("flow in: admitt", "Did you mean 'admit'"),
        ("flow a: b|flow b: a", "in terms of itself"),
        ("flow in: admit|H -> R @ in", "only a measure can read"),
    ],
)
def test_an_error_points_at_the_line(line, message):
    with pytest.raises(se.ModelError, match=message):
        se.solve(model(f"{WARD}|{line}"))


@pytest.mark.parametrize("word", ["flow", "measure", "final", "mean", "first", "last", "duration"])
def test_the_words_are_not_reserved(word):
    as_rate = model(f"{word}: A -> B @ {word}|{word} = 2|A(0) = 1")
    as_species = model(f"{word} -> B @ 2|{word}(0) = 1|measure end = final({word})")
    assert se.solve(as_rate, [1]).A.item() == pytest.approx(se.solve(as_species, [1]).end.item())


def test_the_catalog_has_no_counters_to_pay_for():
    assert not any(se.load(name)._system.network.counters.names for name in CATALOG)


@pytest.mark.parametrize(
    ("kind", "values", "expected"),
    [
        ("max", [9, 3, 5, 7, 8], 7),
        ("min", [1, 6, 4, 5, 2], 4),
        ("final", [9, 3, 7, 5, 8], 5),
        ("mean", [9, 3, 7, 5, 8], (3 * 1 + 7 * 4 + 5 * 3) / 8),
        ("first", [1, 0, 1, 1, 0], 4),
        ("first", [1, 1, 0, 1, 0], 3),
        ("last", [0, 1, 1, 0, 1], 8),
        ("last", [0, 0, 1, 1, 1], 11),
        ("last", [1, 0, 0, 0, 1], np.inf),
        ("duration", [1, 1, 0, 1, 1], 4),
    ],
)
def test_a_measure_of_steps_is_the_same_whole_or_in_two_parts(kind, values, expected):
    def within(*window):
        so_far = measures.BEFORE_ANY[kind]
        for value, stretch in zip(values, itertools.pairwise([0, 2, 4, 8, 13, 20]), strict=True):
            so_far = measures.taken(kind, so_far, value, stretch, window)
        return so_far

    assert within(3, 11) == expected
    assert measures.joined(kind, within(3, 6), within(6, 11), (3, 5)) == pytest.approx(expected)


def test_a_stretch_of_no_length_adds_nothing_to_a_mean():
    earlier, later = np.array([3, np.nan, 3]), np.array([np.nan, 7, 7])
    lengths = np.array([0.5, 0, 0.25]), np.array([0, 0.5, 0.75])
    assert measures.joined("mean", earlier, later, lengths).tolist() == [3, 7, 6]


def test_the_windows_of_a_run_and_of_one_that_goes_on_from_it():
    system = system_of(
        model("X -> 0 @ 1").measure(
            a="max(X) from 4 to 4", b="mean(X) from 5", c="mean(X) to 9", d="max(X)"
        )
    )
    assert measures.last_edge(system) == 9
    assert measures.last_edge(system_of(model("X -> 0 @ 1"))) == -np.inf
    assert measures.windows(system, 3, 20).tolist() == [[4, 4], [5, 20], [3, 9], [3, 20]]
    assert measures.windows(system, 7, 20, "abcd").tolist() == [[7, 7], [7, 20], [7, 9], [7, 20]]
    with pytest.raises(se.ModelError, match="'b', t = 5 to 5, is not a stretch") as caught:
        measures.windows(system, 3, 5)
    *_, line, caret = str(caught.value).splitlines()
    assert line[caret.index("^") :] == "from 5"
