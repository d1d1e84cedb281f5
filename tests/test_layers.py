"""The layout of docs/architecture.md, checked on every import, those inside functions too."""

import ast
import graphlib
import re
from pathlib import Path

import pytest
from support import ROOT

LAYERS = re.findall(
    r"(?m)^\| `([a-z]+)` \|", (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
)
# Public methods that call a later layer, by an import inside the method.
CALLS_DOWNWARD = {
    ("model.model", "transform.groups.stratify"),  # Model.stratify
    ("model.model", "transform.stages"),  # Model.erlang
    ("model.model", "transform.superspreading"),  # Model.superspreading
    ("model.model", "deterministic.reproduction.reproduction"),  # likewise
    ("model.model", "deterministic.reproduction.adjust"),  # Model.with_r0
    ("comparison.comparison", "report.html"),  # Comparison.to_html
    ("scenarios.result", "report.scenarios"),  # an experiment's to_html
}


def module_name(path, root):
    return ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__")


def absolute_names(node, package):
    """What an import statement names, as dotted names from the top of the package."""
    if isinstance(node, ast.Import):
        names = [alias.name for alias in node.names]
    elif node.level:
        parent = package[: len(package) - node.level + 1]
        base = ".".join(["stochepi", *parent, *filter(None, [node.module])])
        names = [f"{base}.{alias.name}" for alias in node.names]
    else:
        names = [f"{node.module}.{alias.name}" for alias in node.names]
    parts = [name.split(".") for name in names]
    return [".".join(rest) for top, *rest in parts if top == "stochepi"]


def imports(root):
    """Pairs of a module and one that it imports. The top of the package is '__init__'."""
    paths = {module_name(path, root): path for path in root.rglob("*.py")}
    pairs = set()
    for module, path in paths.items():
        package = path.relative_to(root).parent.parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                for name in absolute_names(node, package):
                    target = name if name in paths else name.rpartition(".")[0]
                    pairs.add((module, target or "__init__"))
    return pairs


def layer(module):
    # The top of the package gathers every public name, and only the command line may use it.
    order = [*LAYERS[:-1], "__init__", LAYERS[-1], "__main__"]
    return order.index(module.split(".")[0])


def downward(pairs):
    return {(module, target) for module, target in pairs if layer(target) > layer(module)}


def refuse_circles(pairs):
    sorter = graphlib.TopologicalSorter()
    for module, target in pairs:
        sorter.add(module, target)
    sorter.prepare()


PAIRS = imports(ROOT / "stochepi")


def test_only_the_listed_imports_point_down():
    assert downward(PAIRS) == CALLS_DOWNWARD


def test_no_files_import_each_other_in_a_circle():
    assert len(PAIRS) > 500
    refuse_circles(PAIRS - CALLS_DOWNWARD)


def test_no_module_is_marked_private_since_all_are():
    assert list((ROOT / "stochepi").rglob("_[a-z]*.py")) == []


@pytest.mark.parametrize(
    "statement",
    ["from ..plot.b import f", "from ..plot import b", "import stochepi.plot.b"],
)
def test_an_import_inside_a_function_is_seen(statement):
    for name, text in {
        "base/a": f"def g():\n    {statement}",
        "plot/b": "from ..base import a",
    }.items():
        Path(name).parent.mkdir()
        Path(f"{name}.py").write_text(text)
    pairs = imports(Path())
    assert downward(pairs) == {("base.a", "plot.b")}
    with pytest.raises(graphlib.CycleError):
        refuse_circles(pairs)
