"""Make small faults in the source, one at a time, and list those that the fast tests miss.

Each is tried in a copy of the project, on the quickest tests that run its line and then on others
that run its file; those of its own folder come first. Not every test is tried, so the count of
survivors is an upper bound.
"""

import argparse
import ast
import json
import os
import random
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import coverage

ROOT = Path(__file__).parent.parent
WORK = ROOT / "build" / "mutation"
PYTEST = [sys.executable, "-m", "pytest", "-q", "-m", "not slow", "-p", "no:cacheprovider"]
OTHER = {
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.Div,
    ast.Div: ast.Mult,
    ast.BitAnd: ast.BitOr,
    ast.BitOr: ast.BitAnd,
    ast.And: ast.Or,
    ast.Or: ast.And,
    ast.Lt: ast.GtE,
    ast.LtE: ast.Gt,
    ast.Gt: ast.LtE,
    ast.GtE: ast.Lt,
    ast.Eq: ast.NotEq,
    ast.NotEq: ast.Eq,
    ast.In: ast.NotIn,
    ast.NotIn: ast.In,
}
OPPOSITES = {"min": "max", "minimum": "maximum", "any": "all", "argmin": "argmax", "floor": "ceil"}
OPPOSITES |= {other: one for one, other in OPPOSITES.items()}
TIMER = """
import json
from os import environ  # now, since a test may replace it
def pytest_runtest_logreport(report):
    if "PYTEST_XDIST_WORKER" not in environ:
        with open(environ["TIMES"], "a") as file:
            print(json.dumps([report.nodeid, report.duration]), file=file)
"""


@dataclass(frozen=True)
class Mutation:
    path: Path
    line: int
    before: str
    after: str
    number: int  # of its node in the file

    def __str__(self):
        return f"{self.path}:{self.line}: {self.before[:70]}  ->  {self.after[:70]}"


def mutate(node):
    """In place. Returns whether it is a node that can be."""
    match node:
        case ast.BinOp(op=op) | ast.BoolOp(op=op) | ast.AugAssign(op=op) if type(op) in OTHER:
            node.op = OTHER[type(op)]()
        case ast.Compare(ops=[op, *others]) if type(op) in OTHER:
            node.ops = [OTHER[type(op)](), *others]
        case ast.UnaryOp(op=ast.Not() | ast.USub() | ast.Invert()):
            node.operand = ast.UnaryOp(node.op, node.operand)
        case ast.Constant(value=bool()):
            node.value = not node.value
        case ast.Constant(value=int() | float()):
            node.value = 2 * node.value or type(node.value)(1)
        case ast.Call(func=ast.Name(id=name)) if name in OPPOSITES:
            node.func.id = OPPOSITES[name]
        case ast.Call(func=ast.Attribute(attr=name)) if name in OPPOSITES:
            node.func.attr = OPPOSITES[name]
        case _:
            return False
    return True


def code_nodes(tree):
    """All but those of annotations, which do nothing."""
    notes = [getattr(x, name, None) for x in ast.walk(tree) for name in ("annotation", "returns")]
    idle = {part for note in notes if note for part in ast.walk(note)}
    return [node for node in ast.walk(tree) if node not in idle]


def every_mutation():
    for path in sorted((ROOT / "stochepi").rglob("*.py")):
        for number, node in enumerate(code_nodes(ast.parse(path.read_text(encoding="utf-8")))):
            if isinstance(node, ast.expr | ast.AugAssign):
                before = ast.unparse(node)
                if mutate(node):
                    own = path.relative_to(ROOT)
                    yield Mutation(own, node.lineno, before, ast.unparse(node), number)


def measure_tests():
    shutil.rmtree(WORK, ignore_errors=True)
    WORK.mkdir(parents=True)
    (WORK / "timer.py").write_text(TIMER)
    files = {"COVERAGE_FILE": WORK / "coverage", "TIMES": WORK / "times", "PYTHONPATH": WORK}
    options = ["-n2", "-p", "timer", "--cov=stochepi", "--cov-context=test", "--cov-report="]
    subprocess.run([*PYTEST, *options], cwd=ROOT, env=os.environ | files, check=True)


def is_own(test, mutation):
    """Whether its folder mirrors that of the source."""
    return Path(test.partition("::")[0]).parent == Path("tests", *mutation.path.parent.parts[1:])


def tests_for(mutation, budget):
    """As many as fit in so many seconds."""
    seconds = defaultdict(float)
    for name, duration in map(json.loads, (WORK / "times").read_text().splitlines()):
        seconds[name] += duration
    data = coverage.CoverageData(WORK / "coverage")
    data.read()
    by_line = data.contexts_by_lineno(str(ROOT / mutation.path))
    near = {
        x for line in range(mutation.line - 2, mutation.line + 1) for x in by_line.get(line, ())
    }
    of_line, of_file = (
        {x.rpartition("|")[0] for x in contexts} & seconds.keys()
        for contexts in (near, set().union(*by_line.values()))
    )
    own = {name for name in seconds if is_own(name, mutation)}
    chosen = {}
    # A constant, or what is cached, bears on tests that never run its line.
    for names in (of_line & own, of_line, of_file & own, of_file, own):
        for name in spread(names, seconds):
            if name not in chosen and sum(chosen.values()) + seconds[name] < budget:
                chosen[name] = seconds[name]
    return [re.sub(r"@[\w-]+$", "", name) for name in chosen]  # xdist adds a test's group


def spread(names, seconds):
    """The quickest case of each test function, then the second quickest, and so on."""
    turns, ranks = defaultdict(int), {}
    for name in sorted(names, key=lambda x: (seconds[x], x)):
        turns[function := name.partition("[")[0]] += 1
        ranks[name] = turns[function], seconds[name], name
    return sorted(names, key=ranks.get)


def killer(mutation, budget):
    """The test that fails with it, or None. One that fails anyway would hide every survivor."""
    if not (tests := tests_for(mutation, budget)):
        return None
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / "project"
        unwanted = shutil.ignore_patterns(".git", ".venv", ".mypy*", "build")
        shutil.copytree(ROOT, copy, ignore=unwanted)
        source = copy / mutation.path
        tree = ast.parse(source.read_text(encoding="utf-8"))
        unchanged = ast.unparse(tree)
        mutate(code_nodes(tree)[mutation.number])
        source.write_text(ast.unparse(tree), encoding="utf-8")
        # In two parts, since most fall to the first, and to collect the rest takes long.
        parts = [[x for x in tests if is_own(x, mutation) == own] for own in (True, False)]
        failure = next(filter(None, (first_failure(copy, x, budget) for x in parts if x)), None)
        source.write_text(unchanged, encoding="utf-8")
        suspects = [x for x in tests if failure and x.startswith(failure)][:1] or tests
        if failure and first_failure(copy, suspects, budget):
            raise RuntimeError(f"{failure} fails even without {mutation}")
    return failure


def first_failure(copy, tests, budget):
    (copy / "chosen").write_text("\n".join(tests), encoding="utf-8")
    command = [*PYTEST, "-x", "--tb=no", f"--basetemp={copy.parent}/scratch", "@chosen"]
    environment = os.environ | {"PYTHONPATH": copy, "PYTHONDONTWRITEBYTECODE": "1"}
    options = {"cwd": copy, "env": environment, "start_new_session": True, "text": True}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, **options, **pipes) as process:
        try:
            output = process.communicate(timeout=30 + 2 * budget)[0]
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            return "a hang"
    named = re.search(r"(?m)^FAILED (\S+)", output)
    return named[1] if named else f"status {process.returncode}" if process.returncode else None


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--seconds", type=float, default=40, help="of tests, for each mutation")
    parser.add_argument("--again", action="store_true", help="keep the last measure of the tests")
    given = parser.parse_args()
    if not given.again:
        measure_tests()
    sample = random.Random(given.seed).sample(list(every_mutation()), given.count)
    survivors = 0
    with ThreadPoolExecutor(2) as pool:
        killers = pool.map(lambda x: killer(x, given.seconds), sample)
        for mutation, test in zip(sample, killers, strict=True):
            survivors += test is None
            print(f"killed {mutation}  by {test}" if test else f"SURVIVED {mutation}", flush=True)
    print(f"{survivors} of {len(sample)} survived.")
