"""The command line: parse, call, print. Scientific libraries load only once a command runs."""

import contextlib
import gc
import json
import math
import re
import sys
import textwrap
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

import stochepi as se

from .model import catalog
from .model.files import optional, replacing, writable

app = typer.Typer(
    help="Find out when the deterministic prediction of an epidemic fails.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _option(text: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, show_default=False)


Source = Annotated[
    str, typer.Argument(metavar="MODEL", help="A catalog name, model text file or SBML file.")
]
Preset = Annotated[str | None, _option("One of the model's presets.")]
Changes = Annotated[
    list[str] | None,
    _option("Change a parameter, an initial count or size.", "--set", metavar="NAME=VALUE"),
]
Infected = Annotated[str | None, _option("The infected species.", metavar="E,I")]
Json = Annotated[bool, _option("Print JSON.", "--json")]
Runs = Annotated[int, typer.Option(help="How many runs.")]
Seed = Annotated[int | None, _option("By default one is drawn.")]
Engine = Annotated[str | None, _option("gillespy2 (the default) or native.")]
Workers = Annotated[int | None, _option("Threads; by default, one for each core.")]
Start = Annotated[float, _option("The time of the initial state.")]
Horizon = Annotated[float | None, _option("The end time.")]
Threshold = Annotated[int | None, _option("The new infections that make an outbreak.")]
Follow = Annotated[bool, typer.Option(help="Follow runs past the threshold.")]
Tolerance = Annotated[float, typer.Option(help="The miss that counts as a failure.")]
Precision = Annotated[float | None, _option("Add runs until p_early has this half-width.")]
Exact = Annotated[bool | None, _option("Solve the master equation.", "--exact/--no-exact")]
Plot = Annotated[Path | None, _option("Write a figure (.png, .pdf, .svg).")]
Out = Annotated[Path | None, _option("Save the result (.nc, .zarr).")]
Store = Annotated[
    Path | None, _option("Write to this .zarr folder as work finishes, or resume it.")
]


def _pairs(items: list[str] | None, flag: str, example: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for item in items or ():
        name, _, value = (part.strip() for part in item.partition("="))
        if not name or not value or name in pairs or re.search(r", *\w+ *=[^=]", value):
            raise se.StochepiError(
                f"Cannot use {flag} {item}. Give each name once, with its own flag, as in {flag} "
                f"{example}."
            )
        pairs[name] = value
    return pairs


def _load(
    source: str, preset: str | None, changes: list[str] | None, infected: str | None
) -> "se.Model":
    model = se.load(source, preset, infected)
    return model.replace(_pairs(changes, "--set", "beta=0.3")) if changes else model


def _check_outputs(plot: Path | None, out: Path | None = None, page: Path | None = None) -> None:
    """Before the long work."""
    if page:
        writable(page)
    if plot and writable(plot).suffix.lower() not in (
        ".png",
        ".pdf",
        ".svg",
        ".jpg",
        ".jpeg",
        ".eps",
        ".tif",
        ".tiff",
    ):
        raise se.StochepiError(
            f"Cannot tell the format of {plot}. End the name with .png, .pdf or .svg."
        )
    if out:
        from .formats.results import result_path

        result_path(out)


def _deliver(result: Any, out: Path | None, plot: Path | None, figure: str) -> None:
    if out:
        se.save(result, out)
    if plot:
        import matplotlib
        import numpy as np

        matplotlib.use("agg")
        with replacing(plot) as scratch:
            np.ravel(getattr(se.plot, figure)(result))[0].figure.savefig(scratch, dpi=150)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, complex):
        return [value.real, value.imag]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def _print_json(value: Any) -> None:
    print(json.dumps(_plain(value), indent=2, allow_nan=False))


@app.command()
def models(as_json: Json = False) -> None:
    """List the built-in models and their presets."""
    listed = [
        {
            "name": name,
            "description": catalog.text(name).splitlines()[0].lstrip("# "),
            "presets": se.load(name).presets,
        }
        for name in catalog.names()
    ]
    if as_json:
        _print_json(listed)
        return
    for entry in listed:
        print(f"{entry['name']:16}{entry['description']}")
        if entry["presets"]:
            print(
                textwrap.fill(
                    ", ".join(entry["presets"]),
                    88,
                    initial_indent=" " * 16 + "presets: ",
                    subsequent_indent=" " * 25,
                )
            )


@app.command()
def show(
    source: Source,
    preset: Preset = None,
    changes: Changes = None,
    infected: Infected = None,
    latex: Annotated[bool, _option("Print LaTeX.", "--latex")] = False,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Show a model's text, and each channel's rate law, propensity and ODE terms."""
    _check_outputs(plot)
    model = _load(source, preset, changes, infected)
    if as_json:
        parts = {
            name: getattr(model, name)
            for name in ("species", "parameters", "initial", "infected", "size")
        }
        _print_json(parts | {"channels": list(map(str, model.channels)), "text": model.to_text()})
    else:
        print(model.explain().latex if latex else f"{model.to_text()}\n{model.explain()}")
    _deliver(model, None, plot, "network")


@app.command()
def analyse(
    source: Source,
    preset: Preset = None,
    changes: Changes = None,
    infected: Infected = None,
    as_json: Json = False,
) -> None:
    """Give R0 and its formula, the equilibria, their stability and global checks."""
    found = se.analyse(_load(source, preset, changes, infected))
    if not as_json:
        print(found)
        return
    parts = {
        name: getattr(found, name)
        for name in ("r0", "r_start", "F", "V", "elasticities", "complete", "conditions")
    }
    parts["formula"] = None if found.formula is None else str(found.formula)
    parts["equilibria"] = [vars(equilibrium) for equilibrium in found.equilibria]
    _print_json(parts | {"checks": {name: vars(check) for name, check in found.checks.items()}})


@app.command()
def simulate(
    source: Source,
    preset: Preset = None,
    changes: Changes = None,
    infected: Infected = None,
    horizon: Horizon = None,
    start: Start = 0.0,
    runs: Runs = 1000,
    seed: Seed = None,
    engine: Engine = None,
    workers: Workers = None,
    store: Store = None,
    plot: Plot = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Run an exact ensemble, and summarise its last state."""
    from .report.terminal import ensemble_table, last_state

    _check_outputs(plot, out)
    model = _load(source, preset, changes, infected)
    result = se.simulate(
        model,
        horizon,
        start=start,
        runs=runs,
        seed=seed,
        engine=engine,
        workers=workers,
        store=store,
    )
    if as_json:
        _print_json(last_state(result))
    else:
        print(ensemble_table(result))
    _deliver(result, out, plot, "ensemble")


@app.command()
def compare(
    source: Source,
    preset: Preset = None,
    changes: Changes = None,
    infected: Infected = None,
    horizon: Horizon = None,
    start: Start = 0.0,
    runs: Runs = 1000,
    seed: Seed = None,
    engine: Engine = None,
    workers: Workers = None,
    threshold: Threshold = None,
    follow: Follow = True,
    tolerance: Tolerance = 0.05,
    precision: Precision = None,
    exact: Exact = None,
    plot: Plot = None,
    out: Out = None,
    html: Annotated[Path | None, _option("Write a page that works offline.")] = None,
    as_json: Json = False,
) -> None:
    """Judge whether the ODE and its R0 can be trusted."""
    _check_outputs(plot, out, html)
    result = se.compare(
        _load(source, preset, changes, infected),
        start=start,
        runs=runs,
        seed=seed,
        engine=engine,
        workers=workers,
        horizon=horizon,
        threshold=threshold,
        follow=follow,
        tolerance=tolerance,
        precision=precision,
        exact=exact,
    )
    if as_json:
        about = {
            "failures": result.failures,
            "unresolved": result.unresolved,
            **{key: result.summary.attrs[key] for key in ("seed", "engine")},
        }
        _print_json({name: value.values for name, value in result.summary.items()} | about)
    else:
        print(result)
    _deliver(result, out, plot, "comparison")
    if html:
        result.to_html(html)


def _values(name: str, text: str) -> list[float]:
    import numpy as np

    try:
        match text.split(":"):
            case [listed]:
                return [float(value) for value in listed.split(",")]
            case [first, last, count, *scale] if scale in ([], ["log"]) and 0 < int(count) <= 10**6:
                return list(
                    (np.geomspace if scale else np.linspace)(float(first), float(last), int(count))
                )
    except ValueError:
        pass
    raise se.StochepiError(
        f"Cannot read --over {name}={text}. Write 1,2,5 or FIRST:LAST:COUNT or "
        "FIRST:LAST:COUNT:log."
    )


@app.command()
def sweep(
    source: Source,
    over: Annotated[
        list[str],
        _option(
            "Values: 1,2,5 or FIRST:LAST:COUNT, with :log for even ratios.", metavar="NAME=VALUES"
        ),
    ],
    adjust: Annotated[str | None, _option("The parameter that sets a swept r0.")] = None,
    preset: Preset = None,
    changes: Changes = None,
    infected: Infected = None,
    horizon: Horizon = None,
    start: Start = 0.0,
    runs: Runs = 1000,
    seed: Seed = None,
    engine: Engine = None,
    workers: Workers = None,
    scheduler: Annotated[
        str | None, _option("A Dask scheduler to run on.", metavar="ADDRESS")
    ] = None,
    threshold: Threshold = None,
    follow: Follow = True,
    tolerance: Tolerance = 0.05,
    precision: Precision = None,
    exact: Exact = None,
    store: Store = None,
    keep: Annotated[int, _option("Paths to keep at each point.")] = 0,
    plot: Plot = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Compare at every combination of some values."""
    from .report.terminal import sweep_table

    axes = {
        name: _values(name, text) for name, text in _pairs(over, "--over", "r0=0.5:4:15").items()
    }
    if plot and len(axes) > 2:
        raise se.StochepiError(
            "--plot can show one or two swept names. Save the result with --out instead."
        )
    _check_outputs(plot, out)
    model = _load(source, preset, changes, infected)
    with _client(scheduler) as client:
        result = se.sweep(
            model,
            axes,
            adjust=adjust,
            executor=client,
            store=store,
            keep=keep,
            seed=seed,
            workers=workers,
            start=start,
            runs=runs,
            engine=engine,
            horizon=horizon,
            threshold=threshold,
            follow=follow,
            tolerance=tolerance,
            precision=precision,
            exact=bool(exact),
        )
    if as_json:
        _print_json(
            {"dims": result["p_early"].dims, "seed": result.attrs["seed"]}
            | {str(name): value.values for name, value in result.variables.items()}
        )
    else:
        print(sweep_table(result))
    _deliver(result, out, plot, "failure_map" if len(axes) == 2 else "threshold")


def _client(address: str | None) -> Any:
    if address is None:
        return contextlib.nullcontext()
    distributed = optional("distributed", "cluster", "--scheduler")
    try:  # as the default client, it would also be asked for xarray's file locks
        return distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise se.StochepiError(
            f"Could not reach a Dask scheduler at {address}: {error}. Check the address, and that "
            "it is running."
        ) from None


def main() -> None:
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"  # type: ignore[assignment]
    if hasattr(sys.stdout, "reconfigure"):  # a narrow locale should not cost the result
        sys.stdout.reconfigure(errors="replace")
    # Importing the scientific libraries makes many objects and almost no garbage.
    gc.set_threshold(200_000)
    try:
        app()
    except se.StochepiError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    finally:
        gc.freeze()  # so that exiting does not search them all
