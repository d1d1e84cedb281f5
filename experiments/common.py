"""The command line and the output files that every experiment shares."""

import argparse
import sys
from pathlib import Path

import xarray as xr

_parser = argparse.ArgumentParser(description=sys.modules["__main__"].__doc__)
_parser.add_argument("--quick", action="store_true", help="a coarse version, in seconds")
_parser.add_argument(
    "--out", type=Path, default=Path(__file__).parent / "results", help="the folder to write to"
)
_arguments = _parser.parse_args()
QUICK = _arguments.quick


def stack(results, dim):
    """Results of several models as one Dataset that keeps each one's text and seed."""
    parts = [
        result.assign(model_text=result.attrs["model"], seed=result.attrs["seed"]).drop_attrs()
        for result in results.values()
    ]
    return xr.concat(parts, xr.DataArray(list(results), dims=dim), join="outer")


def write(figure, dataset=None, suffix=""):
    _arguments.out.mkdir(parents=True, exist_ok=True)
    stem = _arguments.out / (Path(sys.argv[0]).stem + suffix + "-quick" * QUICK)
    figure.savefig(f"{stem}.png", dpi=40 if QUICK else 100)
    if dataset is not None:
        dataset.to_netcdf(f"{stem}.nc", engine="h5netcdf")
