"""What programs can rely on. Run in a release, this prints its record for tests/data/released."""

import dataclasses
import inspect
import json

import typer

import stochepi as se
from stochepi.cli import app

SEASONAL = """
    S + I -> 2 I @ b * (1 + 0.3 * sin(t)) / 500
    I -> R @ rate(0.3 * I^1.1)
    b = 0.9
    S(0) = 490
    I(0) = 10
    when I > 40: b = 0.2
    at 9: S = S + 5
"""


def arguments(function):
    return [
        [x.name, x.kind.name, None if x.default is x.empty else repr(x.default)]
        for x in inspect.signature(function).parameters.values()
    ]


def members(owner):
    names = set(getattr(owner, "__all__", None) or dir(owner))
    if dataclasses.is_dataclass(owner):
        names |= {field.name for field in dataclasses.fields(owner)}
    return sorted(name for name in names if not name.startswith("_"))


def public_names(owner=se, prefix=""):
    """Each dotted name, with its arguments if it has any."""
    found = {}
    for name in members(owner):
        item = getattr(owner, name, None)
        is_error = inspect.isclass(item) and issubclass(item, Exception)
        is_ours = getattr(item, "__module__", "").startswith("stochepi") and not is_error
        found[prefix + name] = arguments(item) if is_ours and callable(item) else []
        if inspect.ismodule(item) or (inspect.isclass(item) and is_ours):
            found |= public_names(item, f"{prefix}{name}.")
    return found


def flags():
    top = typer.main.get_command(app)
    return {
        name: sorted(flag for x in command.params for flag in x.opts + x.secondary_opts)
        for name, command in {"": top, **top.commands}.items()
    }


def summary_variables():
    sir = se.load("sir").replace(N=50)
    options = {"runs": 20, "seed": 1, "engine": "native"}
    return {
        "compare": sorted(se.compare(sir, **options).summary.variables),
        "sweep": sorted(se.sweep(sir, {"r0": [2]}, **options).variables),
    }


def seeded_runs(engine):
    models = [se.load("sir"), se.load("sir-vital").replace(size=3), se.load("seir").erlang("I", 2)]
    if engine == "native":
        models.append(se.parse(SEASONAL))
    ensembles = (se.simulate(x, [0, 10, 20], runs=12, seed=7, engine=engine) for x in models)
    return [runs.cumulative_infections.values.ravel().tolist() for runs in ensembles]


if __name__ == "__main__":
    record = {
        "names": public_names(),
        "flags": flags(),
        "variables": summary_variables(),
        "runs": {engine: seeded_runs(engine) for engine in ("gillespy2", "native")},
    }
    print(json.dumps(record))
