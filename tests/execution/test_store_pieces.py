"""A store of two small arrays, filled piece by piece, interrupted and damaged."""

import json
import math
import os
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import stochepi as se
from stochepi.execution.store import open_zarr, store_at

COORDS = {"run": np.arange(5), "time": [0.5, 1.5, 2.5]}
SAMPLE = xr.Dataset(
    {"X": (("run", "time"), np.zeros((1, 3))), "label": ("run", ["a"])},
    attrs={"model": "X -> 0 @ 3", "seed": 7, "engine": "native", "versions": "stochepi 1"},
)
PATH = Path("s.zarr")


def begin(store, coords=COORDS, group=None, **attrs):
    store.begin(SAMPLE.assign_attrs(attrs), coords, {"run": 2}, whole=["label"], group=group)


def test_what_was_marked_is_kept_and_the_rest_is_left_to_do():
    pieces = [(0, "first"), (1, "second"), (2, "third")]
    PATH.mkdir()  # an empty folder is as good as none
    with store_at(PATH) as store:
        assert store.seed is None
        begin(store)
        store.write({"X": 8, "label": "done"}, slice(2, 4))
        store.mark(1, {"mean": 8})
    (PATH / ".unfinished" / "2.json").write_text("")  # as after a power cut
    with store_at(PATH) as store:
        begin(store)
        assert store.seed == 7 and dict(store.marks()) == {1: {"mean": 8}}
        assert list(store.left(pieces)) == [pieces[0], pieces[2]]
        np.testing.assert_equal(store.existing.X.values[:, 0], [math.nan, math.nan, 8, 8, math.nan])
        store.write({"X": math.nan}, ...)  # chunks that are all NaN must be there too
        done = store.finish({"engine": "sparse"})
        assert store.finished and list(store.left(pieces)) == []
    assert done.attrs["engine"] == "sparse" and done.label.values[2] == "done"
    assert (done.X.encoding["chunks"], done.label.encoding["chunks"]) == ((2, 3), (5,))
    assert {x.name for x in PATH.iterdir() if x.is_dir()} == {"X", "label", "run", "time"}


@pytest.mark.parametrize("group", [None, "ensemble"])
def test_only_the_same_work_is_resumed(group):
    with store_at(PATH) as store:
        begin(store, group=group)
    with store_at(PATH) as store:
        begin(store, group=group, versions="stochepi 2", model="X -> 0 @ (3)  # decay")
        for difference, change in {
            "engine, seed": {"seed": 8, "engine": "sparse"},
            "model": {"model": "X -> 0 @ 4"},
            "time": {"coords": COORDS | {"time": [0.5, 1.5, 3]}},
            "draw": {"coords": COORDS | {"draw": [0]}},
            "its dimensions": {"coords": {"run": COORDS["run"]}},
        }.items():
            with pytest.raises(se.StochepiError, match=rf"differs in: {difference}\)"):
                begin(store, group=group, **change)


@pytest.mark.parametrize("file", ["s.zarr", "s.zarr/thesis.txt"])
def test_what_is_no_store_is_left_alone(file):
    Path(file).parent.mkdir(exist_ok=True)
    Path(file).write_text("mine")
    with pytest.raises(se.StochepiError, match="is not a store"), store_at(PATH):
        pass
    assert Path(file).read_text() == "mine"


def test_a_finished_store_must_have_every_chunk_and_stay_as_it_was_opened():
    with store_at(PATH) as store:
        begin(store)
        store.write({"X": 8, "label": "done"}, ...)
        opened = store.finish()
    assert opened.X.values.sum() == 8 * 15
    os.utime(PATH / ".zmetadata", (0, 0))
    with pytest.raises(se.StochepiError, match="moved or replaced"):
        opened.X.load()
    (PATH / "X" / "2.0").unlink()  # the last, which is only half used
    with pytest.raises(se.StochepiError, match="part of X is missing"):
        open_zarr(PATH)


@pytest.mark.parametrize(
    "codecs",
    [
        {"compressor": {"id": "lzma"}, "filters": None},
        {"compressor": None, "filters": [{"id": "lzma"}]},
    ],
)
def test_a_codec_that_we_never_write_is_refused(codecs):
    PATH.mkdir()
    (PATH / ".zmetadata").write_text(json.dumps({"metadata": {"X/.zarray": codecs}}))
    with pytest.raises(se.StochepiError, match="uses the codec lzma"):
        open_zarr(PATH)
