"""What the tests share. Every statistical check is seeded and has a false-alarm rate of ALARM."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import stochepi as se

ROOT = Path(__file__).parent.parent
ALARM = 1e-4
ENGINES = ["gillespy2", "native"]
EXACT = [*ENGINES, "sparse"]
CATALOG = [
    "sir",
    "sis",
    "seir",
    "host-vector",
    "sir-vital",
    "power-law",
    "sirs-vital",
    "sirs-treatment",
    "sis-vaccinated",
]
PRESETS = [(name, preset) for name in CATALOG for preset in se.load(name).presets or [None]]
NATIVE = {"engine": "native", "seed": 1}


def slow_if(condition, *values):
    """A case of a test, which may be left to make test-slow."""
    return pytest.param(*values, marks=[pytest.mark.slow] if condition else [])


def data(name):
    return json.loads((ROOT / "tests" / "data" / f"{name}.json").read_text())


def theory(*quantities):
    return [
        pytest.param(case, id=case["name"])
        for case in data("theory")
        if case["quantity"] in quantities
    ]


def field_model(name):
    (case,) = [case for case in data("field") if case["name"] == name]
    return se.parse(case["model"])


def reference_folder(name):
    if "STOCHEPI_REFERENCE_DIR" not in os.environ:
        pytest.skip("STOCHEPI_REFERENCE_DIR does not name a folder of outside data")
    return Path(os.environ["STOCHEPI_REFERENCE_DIR"]) / name


def prose(result):
    """A report on one line."""
    return " ".join(str(result).split())


def model(text):
    """Model text on one line, with | between statements."""
    return se.parse(text.replace("|", "\n"))


def _pooled(expected, *others):
    """Join neighbouring cells until each expects 10 or more."""
    cells, filled = [], 0.0
    for k, amount in enumerate(expected):
        if filled == 0 or filled >= 10:
            cells, filled = [*cells, k], 0.0
        filled += amount + 1e-300
    cells = cells[:-1] if filled < 10 and len(cells) > 1 else cells
    return [np.add.reduceat(row, cells) for row in (expected, *others)]


def follows(sample, chances):
    """Whether whole numbers could come from chances over 0, 1, 2, ... (chi-squared)."""
    chances = np.asarray(chances)
    counts = np.bincount(np.minimum(np.ravel(sample), len(chances) - 1), minlength=len(chances))
    chances = chances / chances.sum()
    if counts[chances == 0].any():
        return False
    expected, pooled = _pooled(chances * counts.sum(), counts)
    if len(pooled) < 2:  # nearly all are expected in one cell
        likeliest = np.argmax(chances)
        return stats.binomtest(counts[likeliest], counts.sum(), chances[likeliest]).pvalue > ALARM
    return stats.chisquare(pooled, expected).pvalue > ALARM


def poisson(mean):
    return stats.poisson.pmf(np.arange(int(mean + 10 * mean**0.5 + 10)), mean)


def alike(a, b):
    """Whether two samples could share a distribution (Kolmogorov-Smirnov, conservative on ties)."""
    return stats.ks_2samp(np.ravel(a), np.ravel(b), method="asymp").pvalue > ALARM


def near(share, runs, chance):
    return stats.binomtest(round(float(share) * runs), runs, float(chance)).pvalue > ALARM


def random_network(seed, species="ABC", order=2):
    """Mass action whose total can grow only by slow arrivals."""
    random = np.random.default_rng(seed)
    lines = [f"{name}(0) = {random.integers(2, 7)}" for name in species]
    lines += [f"0 -> {random.choice(list(species))} @ {random.uniform(0.2, 1):.3f}"]
    lines += [f"{name} -> 0 @ {random.uniform(0.1, 0.5):.3f}" for name in species]
    for _ in range(4):
        left = random.choice(list(species), random.integers(1, order + 1))
        right = random.choice(list(species), random.integers(1, len(left) + 1))
        lines.append(f"{' + '.join(left)} -> {' + '.join(right)} @ {random.uniform(0.1, 0.6):.3f}")
    return se.parse("\n".join(lines))


def python(code, **options):
    return subprocess.Popen(
        [sys.executable, "-c", code],
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        **options,
    )


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)
    return result
