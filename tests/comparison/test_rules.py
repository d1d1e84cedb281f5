"""The verdict is sound, decisive and invariant, on random models, against a plain judge.

The judge's margins are four standard errors or more, so each check has a false-alarm rate under
1e-4. Each rule is also shown to catch verdicts that are wrong on purpose.
"""

import dataclasses
import functools
import math

import pytest
from epidemics import Epidemic
from judge import plain_shares, plainly_holds, shows
from support import NATIVE

import stochepi as se
from stochepi.comparison import claims, limits, seen, tally, verdict
from stochepi.comparison.advice import advice
from stochepi.comparison.claims import FAILURES

QUICK = [0, 1, 3, 8, 13, 15, 21, 26, 28, 30, 31, 47, 65, 75]
SEEDS = sorted({*QUICK, *range(24)})
SHOWN_BY = {
    "early_extinction": "lost",
    "fade_out": "lost",
    "unexpected_outbreak": "outbreak",
    "path_differs": "path",
}
pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def no_checks_of_advice(monkeypatch):
    monkeypatch.setattr(advice, "_FEWEST_RUNS", math.inf)


def compare(model, **options):
    return se.compare(model, runs=400, exact=False, **NATIVE, **options)


def horizon_for(seed):
    """One model in three is judged only so far, which may be in mid-growth or in a trough."""
    return None if seed % 3 else 15.0 + 7 * (seed % 20)


def fresh_verdict(seed):
    return compare(Epidemic.random(seed).model(), horizon=horizon_for(seed))


verdict_on = functools.cache(fresh_verdict)


@functools.cache
def plain(seed, horizon):
    return plain_shares(Epidemic.random(seed).model(), horizon)


def is_sound(seed, result):
    shares = plain(seed, float(result.summary.horizon))
    if result.holds:
        return plainly_holds(shares) is not False
    return all(shows(shares, SHOWN_BY[name]) for name in result.failures if name in SHOWN_BY)


def is_decisive(seed, result):
    return plainly_holds(plain(seed, float(result.summary.horizon))) in (None, result.holds)


@pytest.mark.parametrize("seed", SEEDS)
def test_sound(seed):
    assert is_sound(seed, verdict_on(seed))


@pytest.mark.parametrize("seed", SEEDS)
def test_decisive(seed):
    assert is_decisive(seed, verdict_on(seed))


def test_most_cases_are_clear_and_of_both_kinds():
    found = [plainly_holds(plain(x, float(verdict_on(x).summary.horizon))) for x in SEEDS]
    assert found.count(None) < len(SEEDS) / 3 and min(found.count(True), found.count(False)) >= 4


def always(status):
    def judged(plan, tally, claim, found):
        doubt = verdict.Doubt.NOT_FOLLOWED if status is verdict.Status.UNRESOLVED else None
        return verdict.Finding(claim, found, status, doubt)

    return verdict, "_judged", judged


@pytest.mark.parametrize(
    ("rule", "fault"),
    [
        (is_sound, always(verdict.Status.CLEARED)),
        (is_sound, always(verdict.Status.NAMED)),
        (is_sound, (tally, "CLAIMS", (claims.take_off, claims.going_on))),
        (is_decisive, always(verdict.Status.UNRESOLVED)),
    ],
    ids=["always holds", "always fails", "blind to numbers", "never decides"],
)
def test_a_wrong_verdict_is_caught(rule, fault, monkeypatch):
    monkeypatch.setattr(*fault)
    assert not all(rule(seed, fresh_verdict(seed)) for seed in SEEDS)


def with_lines(epidemic, *lines):
    return se.parse("\n".join([*epidemic.lines(), *lines]))


def set_just_after_the_start(epidemic, first):
    text = "\n".join(epidemic.lines()).replace("beta = ", "beta = on * ")
    return se.parse(f"{text}\non = {first}\nat 1e-4: on = 1")


# Another way to write an epidemic, and the days in its unit of time.
REWRITES = {
    "years": lambda x: (x.in_unit(365).model(), 365),
    "hours": lambda x: (x.in_unit(1 / 24).model(), 1 / 24),
    "names and order": lambda x: (x.renamed_and_shuffled(), 1),
    "counters": lambda x: (x.with_counters(), 1),
    "identical groups": lambda x: (x.model().stratify(2), 1),
    "set from 0": lambda x: (set_just_after_the_start(x, 0), 1),
    "set from far above": lambda x: (set_just_after_the_start(x, 5), 1),
}
SCHEDULED_LATER = ["at {}: Sa = Sa + 50000", "at {}: I0a = I0a + 100", "at {}: I0a = 0"]


def are_same(one, other):
    """A claim near its limit may be open in one; named against cleared is a chance of 6e-4."""
    one, other = one.summary, other.summary
    numbers = [float(other[name] / one[name]) for name in ("r0", "peak_ode", "total_ode")]
    is_flipped = any(one[name] + other[name] == 1 for name in FAILURES)
    return numbers == pytest.approx([1, 1, 1], rel=0.03) and not is_flipped


@pytest.mark.parametrize("seed", SEEDS)
def test_invariant_to_how_a_model_is_written(seed):
    """Each model is rewritten in two ways, and each way serves several models."""
    result, horizon = verdict_on(seed), horizon_for(seed)
    end = float(result.summary.horizon)
    for k in (seed, seed + 3):
        model, days = list(REWRITES.values())[k % len(REWRITES)](Epidemic.random(seed))
        other = compare(model, horizon=horizon and horizon / days)
        assert are_same(result, other), str(result) + str(other)
        if "on" not in model.parameters:  # the default horizon allows for any event
            assert other.summary.horizon * days == pytest.approx(end, 0.05)


def ignores_what_comes_later(seed, result):
    horizon = float(result.summary.horizon)
    later = SCHEDULED_LATER[seed % len(SCHEDULED_LATER)].format(1.01 * horizon)
    return are_same(result, compare(with_lines(Epidemic.random(seed), later), horizon=horizon))


@pytest.mark.parametrize("seed", SEEDS)
def test_invariant_to_what_lies_beyond_the_horizon(seed):
    result = verdict_on(seed)
    again = compare(Epidemic.random(seed).model(), horizon=float(result.summary.horizon))
    assert again.summary.drop_vars(["safe_cases", "safe_size"]).equals(
        result.summary.drop_vars(["safe_cases", "safe_size"])
    )
    assert ignores_what_comes_later(seed, result)


def diagnoses_among_dozens():
    """Of first cases in decline under a control that is then lifted."""
    late = dataclasses.replace(Epidemic.random(0), r0=2.4, lockdown=(-1, 45, 0.3), people=20_000)
    late = dataclasses.replace(late, smooth_lockdown=False, season=None, waning=0.0)
    models = (dataclasses.replace(late, first_cases=n).model() for n in range(24, 50, 5))
    return {compare(model, horizon=300).failures[0] for model in models}


def test_one_more_first_case_among_dozens_changes_no_diagnosis(monkeypatch):
    assert diagnoses_among_dozens() == {"early_extinction"}
    monkeypatch.setattr(seen, "MANY", limits.MANY // 6)
    assert len(diagnoses_among_dozens()) == 2


def test_a_verdict_that_looks_beyond_the_horizon_is_caught(monkeypatch):
    def far_sighted(system, path, curve, imports):
        return system.schedule.next_after(path.times[-1]) < math.inf

    monkeypatch.setattr(seen, "_goes_on", far_sighted)
    assert not all(ignores_what_comes_later(seed, fresh_verdict(seed)) for seed in SEEDS)


@pytest.mark.parametrize("seed", [seed for seed in range(40) if not Epidemic.random(seed).waning])
def test_the_default_horizon_leaves_out_no_wave_of_a_closed_epidemic(seed):
    model = Epidemic.random(seed).model()
    ode = se.solve(model)
    later = se.solve(model, [4 * float(ode.time[-1])]).cumulative_infections.item()
    assert later - ode.cumulative_infections[-1] < max(1e-3 * later, 1)


@pytest.mark.parametrize("seed", [x for x in QUICK if x % 3 and not Epidemic.random(x).waning])
def test_a_longer_horizon_changes_nothing_once_the_epidemic_is_over(seed):
    result = verdict_on(seed)
    longer = compare(Epidemic.random(seed).model(), horizon=10 * float(result.summary.horizon))
    assert (longer.failures, longer.unresolved) == (result.failures, result.unresolved)
    for name in ("peak_median", "peak_time_median", "total_median", "end_time_median"):
        assert longer.summary[name] == result.summary[name]
