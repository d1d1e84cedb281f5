"""The SBML stochastic test suite (Evans, Gillespie & Wilkinson 2008), and BioModels."""

import json

import numpy as np
import pandas as pd
import pytest
from support import reference_folder

import stochepi as se


def misses(subject, expected, runs, seed, engine, variance=True):
    """Points outside the suite's bands: ±3 for the mean's Z, and ±5 for the variance's Y.

    Species whose scores are the same but for sign, as a conservation law makes them, count once.
    """
    ensemble = se.simulate(subject, expected["time"].values, runs=runs, seed=seed, engine=engine)
    count, seen = 0, []
    for name in (column[:-5] for column in expected if column.endswith("-mean")):
        mean, sd, values = (
            expected[f"{name}-mean"].values,
            expected[f"{name}-sd"].values,
            ensemble[name].values,
        )
        fixed = sd == 0
        np.testing.assert_allclose(
            values[:, fixed], np.broadcast_to(mean[fixed], values[:, fixed].shape)
        )
        scores = (values - mean)[:, ~fixed] / sd[~fixed]
        if any(x.shape == scores.shape and np.allclose(x, -scores, atol=0.01) for x in seen):
            continue
        seen.append(scores)
        count += (np.abs(scores.mean(axis=0)) * runs**0.5 >= 3).sum()
        count += variance * (np.abs((scores**2).mean(axis=0) - 1) * (runs / 2) ** 0.5 >= 5).sum()
    return int(count)


def dsmts(case):
    folder = reference_folder("dsmts") / f"{case:05}"
    return se.load(folder / f"{case:05}-sbml-l3v2.xml"), pd.read_csv(
        folder / f"{case:05}-results.csv"
    )


@pytest.mark.slow
@pytest.mark.parametrize("case", range(1, 40))
@pytest.mark.parametrize(
    ("engine", "runs"), [("native", 10_000), ("sparse", 10_000), ("gillespy2", 1000)]
)
def test_the_stochastic_test_suite(case, engine, runs):
    """The suite's own rule: more than one miss earns one more try, on a fresh seed."""
    subject, expected = dsmts(case)
    if engine == "gillespy2" and case in (28, 29, 32, 33):
        pytest.skip("gillespy2 has no exact events")
    counts = [misses(subject, expected, runs, case, engine, case != 3)]
    if counts[0] > 1:
        counts.append(misses(subject, expected, runs, 1000 + case, engine, case != 3))
    print(f"DSMTS {case:05} {engine} misses {counts}")
    assert counts[-1] <= 1


def test_the_suite_rejects_a_wrong_rate():
    subject, expected = dsmts(1)
    assert misses(subject.replace(Mu=0.111), expected, 10_000, 1, "native") > 1


@pytest.mark.parametrize("index", range(12))
def test_biomodels(index):
    folder = reference_folder("biomodels")
    entry = json.loads((folder / "index.json").read_text())[index]
    subject, expected = (
        se.load(folder / f"{entry['id']}.xml", infected=entry["infected"]),
        pd.read_csv(folder / entry["reference"]["file"]),
    )
    found = se.solve(subject, expected["time"].values)
    for name in expected.columns[1:]:
        np.testing.assert_allclose(
            found[name], expected[name], rtol=0, atol=1e-5 * expected[name].abs().max()
        )


def published(number):
    folder = reference_folder("published")
    (entry,) = [
        x for x in json.loads((folder / "index.json").read_text()) if x["id"].endswith(number)
    ]
    return folder / entry["file"], entry


def scaled(path, entry, **options):
    return se.load(path, **options).replace(size=entry["size"] or 1)


HOLDS = (
    "0684 0708 0715 0726 0851 0956 0957 0962 0963 0971 0983 1045 0546 0686 0713 0892 0748 0850 1031"
)
FAILS = {
    "0249": "fade_out",
    "0950": "early_extinction",
    "0955": "path_differs",
    "0964": "r0_misleads",
    "0969": "path_differs",
    "0977": "early_extinction",
    "0978": "path_differs",
    "0683": "path_differs",
    "0687": "below_one_case",
    "0707": "path_differs",
    "0876": "fade_out",
    "0845": "path_differs",
    "0721": "fade_out",
    "1033": "early_extinction",
    "0988": "below_one_case",
}
VERDICTS = dict.fromkeys(HOLDS.split()) | FAILS
quietly = pytest.mark.filterwarnings("ignore::stochepi.StochepiWarning")


@quietly
@pytest.mark.parametrize("number", [*VERDICTS, "0710"])
def test_published_models_give_their_r0_from_the_file_alone(number):
    path, entry = published(number)
    subject = scaled(path, entry)
    assert set(entry["particles"]) <= set(subject.infected) <= set(entry["infected"])
    assert se.r0(subject) == pytest.approx(entry["r0"], rel=0.005)


@quietly
@pytest.mark.slow
@pytest.mark.parametrize("number", VERDICTS)
def test_published_models_get_a_verdict(number):
    runs = 800 if number == "0969" else 200  # 60% of its runs miss, against a limit of 50%
    result = se.compare(scaled(*published(number)), runs=runs, seed=1, engine="hybrid", exact=False)
    assert VERDICTS[number] in result.failures if VERDICTS[number] else not result.failures


@quietly
def test_the_other_published_models_are_refused_with_a_mend_that_works():
    path, entry = published("0710")
    with pytest.raises(se.ModelError, match="V starts at 0.001.*size=1000"):
        se.compare(scaled(path, entry))
    se.simulate(se.load(path).replace(size=1000), 1e-3, runs=1, seed=1, engine="hybrid")
    path, entry = published("0882")
    with pytest.raises(se.ModelError, match="relapse from Removal.*infected"):
        se.r0(se.load(path))
    assert se.r0(se.load(path, infected="Zombie, Removal")) > entry["r0"]
