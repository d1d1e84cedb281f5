"""The SBML stochastic test suite (Evans, Gillespie & Wilkinson 2008), and BioModels."""

import json

import numpy as np
import pandas as pd
import pytest
from support import NATIVE, reference_folder

import stochepi as se


def misses(subject, expected, runs, seed, engine, variance=True):
    """Points outside the suite's bands: ±3 for the mean's Z, and ±5 for the variance's Y."""
    ensemble, count = (
        se.simulate(subject, expected["time"].values, runs=runs, seed=seed, engine=engine),
        0,
    )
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
        count += (np.abs(scores.mean(axis=0)) * runs**0.5 >= 3).sum()
        count += variance * (np.abs((scores**2).mean(axis=0) - 1) * (runs / 2) ** 0.5 >= 5).sum()
    return int(count)


def dsmts(case):
    folder = reference_folder("dsmts") / f"{case:05}"
    return se.load(folder / f"{case:05}-sbml-l3v2.xml"), pd.read_csv(
        folder / f"{case:05}-results.csv"
    )


@pytest.mark.parametrize("case", range(1, 40))
@pytest.mark.parametrize(
    ("engine", "runs"),
    [("native", 10_000), pytest.param("gillespy2", 1000, marks=pytest.mark.slow)],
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
    try:
        report = str(se.compare(subject, runs=8, follow=False, **NATIVE))
    except se.ModelError as error:
        report = str(error)
    assert any(
        words in report
        for words in ("R0  ", "whole count", "term of an ODE", "Each run would take")
    )
