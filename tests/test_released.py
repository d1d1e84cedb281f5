"""Programs written against a release keep working. The records were made by the releases."""

import json
import pickle

import pytest
import surface
import xarray as xr
from support import ENGINES, ROOT

import stochepi as se

RELEASED = ROOT / "tests" / "data" / "released"
each_release = pytest.mark.parametrize(
    "record",
    [pytest.param(json.loads(x.read_text()), id=x.stem) for x in sorted(RELEASED.glob("*.json"))],
)


def takes_every_old_call(arguments, old):
    """Old arguments keep their places and defaults, and new ones may be left out."""
    now = {name: (kind, default) for name, kind, default in arguments}
    by_place = [name for name, kind, _ in old if kind.startswith("POSITIONAL")]
    for name, kind, default in old:
        new_kind, new_default = now.pop(name, (None, None))
        if new_kind != kind or default not in (None, new_default):
            return False
    are_optional = all(default or kind.startswith("VAR") for kind, default in now.values())
    return are_optional and [name for name, _, _ in arguments[: len(by_place)]] == by_place


@each_release
def test_every_name_and_argument_is_still_there(record):
    names = surface.public_names()
    assert set(record["names"]) - set(names) == set()
    changed = [x for x, old in record["names"].items() if not takes_every_old_call(names[x], old)]
    assert changed == []


def test_a_changed_signature_is_noticed():
    old = surface.arguments(lambda a, b=1: None)
    assert takes_every_old_call(surface.arguments(lambda a, b=1, *, c=2: None), old)
    for new in (lambda a: 0, lambda a, b=2: 0, lambda a, c=0, b=1: 0, lambda a, b=1, *, c: 0):
        assert not takes_every_old_call(surface.arguments(new), old)


@each_release
@pytest.mark.parametrize(
    ("part", "find"), [("flags", surface.flags), ("variables", surface.summary_variables)]
)
def test_every_flag_and_summary_variable_is_still_there(record, part, find):
    now = find()
    for owner, names in record[part].items():
        assert set(names) - set(now[owner]) == set()


@each_release
@pytest.mark.parametrize("engine", ENGINES)
def test_seeded_runs_are_unchanged(record, engine):
    assert surface.seeded_runs(engine) == record["runs"][engine]


def test_a_pickled_model_opens():
    model = pickle.loads((RELEASED / "model.pickle").read_bytes())
    built = se.load("seir").replace(beta=0.9).stratify(["young", "old"])
    assert model.initial == built.initial
    xr.testing.assert_allclose(se.solve(model, 50), se.solve(built, 50))
