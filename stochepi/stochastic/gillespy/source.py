"""A network as the model files of gillespy2's C++ SSA.

The rates are our own C++ functions. gillespy2's translation of expressions is not used, and each
rate is checked where it is computed.
"""

import functools
import logging
import random
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ...algebra.code import Code
from ...base.arrays import Integers
from ...model.events import Opening
from ...model.network import Network

LARGEST_COUNT = 2**31 - 1
FAULT = 70  # the exit status when a check fails; stderr then holds the state

_PRELUDE = """
#pragma once
#include <cmath>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#ifndef _WIN32
#include <sys/time.h>
#include <unistd.h>
// However the process that started this one ends, this one follows it.
static const char *const told = std::getenv("STOCHEPI_PID");
static const pid_t starter = told ? std::atoi(told) : 0;
static const bool is_watching = starter && [] {{
    struct sigaction look = {{}};
    look.sa_handler = [](int) {{ if (getppid() != starter) std::_Exit(1); }};
    look.sa_flags = SA_RESTART;
    const itimerval often = {{{{0, 100000}}, {{0, 100000}}}};
    return !sigaction(SIGALRM, &look, nullptr) && !setitimer(ITIMER_REAL, &often, nullptr);
}}();
#endif
template <class T> [[noreturn]] static void fault(const T *S) {{
    for (int i = 0; i < {species}; i++) std::fprintf(stderr, "%.17g ", (double)S[i]);
    std::_Exit({status});
}}
"""
_RATE = """
template <class T> static inline double rate{j}(const T *S, const double *P) {{
    {opening}
    if (S[{counter}] >= P[1] || 0.0{infected} <= P[2]) return 0.0;
    double a = {expression};
    if (a != a && ({lacking})) a = 0.0;
    if (!(a >= 0.0 && a < 1e300) || (a > 0.0 && ({lacking})){overflows}) fault(S);
    return a;
}}
"""
# gillespy2's handler for SIGINT ends the run early, yet reports success.
_DIE_ON_INTERRUPT = "static const auto restored = std::signal(SIGINT, SIG_DFL); (void)restored;"


class Cpp(Code):
    forms = {"where": "({0} > 0.0 ? {1} : {2})"}


def changes(network: Network) -> Integers:
    return network.change_with_counters.astype(np.int64)


def first_counts(opening: Opening) -> list[int]:
    """Of the species, the counters and the new cases."""
    return [*map(int, opening.state), *map(int, opening.counters), 0]


@functools.lru_cache(maxsize=64)
def rate_functions(network: Network) -> str:
    """P[0] is gillespy2's volume, P[1] and P[2] stop a run, and the program's constants follow.

    A rate that is not worked out again at the stop may fire once more, which changes no outcome.
    """
    program = network.propensities
    change = changes(network)
    species = [Cpp(f"double(S[{i}])") for i in range(len(network.species))]
    rates = program.run(
        [*species, 0.0], [Cpp(f"P[{k + 3}]") for k in range(program.constant_count)]
    )
    functions = [
        _RATE.format(
            j=j,
            opening="" if j else _DIE_ON_INTERRUPT,
            counter=len(change) - 1,
            infected="".join(f" + S[{i}]" for i in network.infection.infected),
            expression=Cpp.of(rate),
            lacking=" || ".join(f"S[{i}] < {n}" for i, n in enumerate(network.reactants[:, j]) if n)
            or "false",
            overflows="".join(
                f" || S[{i}] > {LARGEST_COUNT}.0" for i in np.flatnonzero(change[:, j] > 0)
            ),
        )
        for j, rate in enumerate(rates)
    ]
    return _PRELUDE.format(species=len(change), status=FAULT) + "".join(functions)


def dependencies(network: Network) -> Integers:
    """The species after whose change each rate must be worked out again."""
    change = changes(network)
    watches = np.zeros(change.shape, bool)
    watches[: len(network.species)] = network.reads | (network.reactants > 0)
    # A rate that its own channel leaves untouched would never see its products overflow.
    watches |= (change > 0) & ~(watches & (change != 0)).any(axis=0)
    return watches.astype(np.int64)


@functools.cache
def import_gillespy2() -> Any:
    """The import changes numpy's print options, may draw random numbers, and logs a missing g++."""
    state = random.getstate()
    log = logging.getLogger("GillesPy2")
    was_disabled = log.disabled
    log.disabled = True
    with np.printoptions():
        import gillespy2
    log.disabled = was_disabled
    random.setstate(state)
    # It prints the numbers of a rate by visit_Num, which Python 3.14 no longer calls.
    printer = gillespy2.Reaction._Reaction__ToString
    printer.visit_Constant = lambda self, node: self._string_changer(str(node.value))
    return gillespy2


def skeleton(network: Network, parameters: int, reaction: Callable[..., Any]) -> Any:
    """A gillespy2 model with generated names, the right changes, and rates still to be given."""
    gillespy2 = import_gillespy2()
    change = changes(network)
    model = gillespy2.Model(name="stochepi")
    for i in range(len(change)):
        model.add_species(gillespy2.Species(f"x{i:04}", 0, mode="discrete"))
    for k in range(parameters):
        model.add_parameter(gillespy2.Parameter(f"k{k:06}", 0))
    for j, column in enumerate(change.T):
        sides = [
            {f"x{i:04}": int(sign * column[i]) for i in np.flatnonzero(sign * column > 0)}
            for sign in (-1, 1)
        ]
        reactants, products = sides if column.any() else [{"x0000": 1}] * 2
        model.add_reaction(
            reaction(
                name=f"r{j:04}", reactants=reactants, products=products, propensity_function="x0000"
            )
        )
    return model


def write_template(network: Network, folder: Path) -> Path:
    """Have gillespy2 write the model's template, with our rates in it."""
    gillespy2 = import_gillespy2()
    from gillespy2.solvers.cpp.build.build_engine import BuildEngine
    from gillespy2.solvers.cpp.build.template_gen import SanitizedModel

    model = SanitizedModel(
        skeleton(network, network.propensities.constant_count + 2, gillespy2.Reaction),
        variable=True,
    )
    for j, (name, watched) in enumerate(
        zip(model.propensities, dependencies(network).T, strict=True)
    ):
        model.propensities[name] = f"rate{j}(S, P)"
        model.reaction_props_deps[name] = dict(zip(model.species, watched.tolist(), strict=True))
    engine = BuildEngine(output_dir=str(folder))
    engine.prepare(model, variable=True)
    with (engine.template_dir / engine.template_definitions_name).open("a") as header:
        header.write(rate_functions(network))
    return Path(engine.template_dir)
