"""A Model as gillespy2's own Model class."""

import contextlib
import keyword
import math
from typing import Any

import numpy as np
import sympy

from ...algebra.code import Code
from ...algebra.formula import SIZE, STEPPED, SWITCHES, Initial, number, to_text, without
from ...base.errors import ModelError, warn
from ...base.text import listing
from ...deterministic.setting import output_times
from ...model.counts import whole_initial
from ...model.model import Model, system_of
from ...model.network import Network
from ...model.system import System
from .names import renamed
from .source import LARGEST_COUNT, import_gillespy2

# Exactly 1 for a positive argument and exactly 0 otherwise, with no comparison.
_STEP = "(({0} + abs({0})) / (2.0 * abs({0}) + 1e-300))"


class _Portable(Code):
    """The part of gillespy2's expression language that it reads rightly."""

    forms = {
        "negative": "(0.0 - {0})",  # its C++ would read a - (-1) as a decrement
        "sqrt": "pow({0}, 0.5)",
        "exp": f"pow({math.e!r}, {{0}})",
        "/": "({0} / ({1} + 1e-300))",
        "where": f"({_STEP} * {{1}} + (1.0 - {_STEP}) * {{2}})",
    }


def to_gillespy2(model: Model) -> Any:
    """The model as a ``gillespy2.Model``, in counts, that plain gillespy2 runs correctly.

    Every propensity is written out in floats, with guarded divisions. A name that gillespy2 would
    misread gets a trailing underscore, with a warning. Plain gillespy2 does not check that rates
    stay finite and not negative, as `simulate` does.

    Examples
    --------
    >>> list(se.to_gillespy2(se.load("sir")).listOfReactions)
    ['infection', 'recovery']
    """
    system = system_of(model)
    network = system.network
    counts = whole_initial(system)
    if any(law.has(*STEPPED) for law in network.laws):
        raise ModelError("gillespy2 has no floor, mod, steps or interpolate. Use se.simulate.")
    if not network.autonomous or counts.max() > LARGEST_COUNT:
        raise ModelError(
            "gillespy2's exact solvers cannot run events, rates that vary with time, or counts "
            "past 2^31. Use se.simulate."
        )
    system.checked_propensities(counts, None)
    flows = [SIZE * network.in_counts(law) for law in network.laws]
    laws = [*network.propensity_laws, *flows]
    used = {symbol.name for law in laws for symbol in law.free_symbols}
    values = {name: x for name, x in system.values.items() if name in {*used, *model.parameters}}
    names = _safe_names([*model.species, *values], laws)

    if outputs := system.spec.output_names:
        warn(f"A gillespy2 model has no flows or measures, so it leaves out {listing(outputs)}.")

    gillespy2 = import_gillespy2()
    result = gillespy2.Model(name="stochepi")
    for name, count in zip(model.species, counts, strict=True):
        result.add_species(gillespy2.Species(names[name], int(count), mode="discrete"))
    for name, value in values.items():
        result.add_parameter(gillespy2.Parameter(names[name], repr(float(value))))
    for j, flow in enumerate(flows):
        _refuse_unsafe_switches(network, j)
        _refuse_overdrafts(system, j)
        result.add_reaction(_reaction(network, j, flow, names))
    with contextlib.suppress(ModelError):  # with no natural end, the user gives one
        result.timespan(np.asarray(output_times(system, None, 0.0)))
    return result


def _safe_names(names: list[str], laws: list[sympy.Expr]) -> dict[str, str]:
    # gillespy2 replaces names as text, even inside the names of functions.
    spelt = " ".join(_Portable.spell(law, dict.fromkeys(names, "_")) for law in laws)

    def is_unsafe(name: str) -> bool:
        is_plain = name.isascii() and name.isidentifier() and not keyword.iskeyword(name)
        return not is_plain or name in ("e", "vol") or (name != "_" and name in spelt)

    safe = renamed(names, is_unsafe)
    changed = [name for name in names if safe[name] != name and not isinstance(name, Initial)]
    if changed:
        pairs = listing(f"{name} is {safe[name]}" for name in changed)
        warn(f"gillespy2 would misread some names, so there {pairs}.")
    return safe


def _refuse_unsafe_switches(network: Network, j: int) -> None:
    calls = network.propensity_laws[j].atoms(sympy.Function)
    for switch in (call for call in calls if call.func in SWITCHES):
        for part in switch.atoms(sympy.Pow, sympy.log):
            if part.has(*network.symbols) and not (part.is_Pow and part.exp.is_Integer):
                raise ModelError(
                    f"gillespy2 works out both sides of the switch in '{network.channels[j]}', "
                    f"and {to_text(part)} may not be finite on the unused one. Use se.simulate."
                )


def _refuse_overdrafts(system: System, j: int) -> None:
    network = system.network
    law = network.propensity_laws[j]
    for i, needed in network.may_overdraw[j]:
        x = network.symbols[i]
        when_short = [without(law, [x])]
        when_short += [
            law.xreplace({x: k, SIZE: number(system.spec.size)}) for k in range(1, needed)
        ]
        if any(rate != 0 for rate in when_short):
            raise ModelError(
                f"Channel '{network.channels[j]}' could consume {x} that is not there, which "
                "gillespy2 would not notice. Make its rate vanish with its reactants."
            )


def _reaction(network: Network, j: int, flow: sympy.Expr, names: dict[str, str]) -> Any:
    channel = network.channels[j]
    label = channel.name
    if not label or not label.isascii() or label in names.values():
        label = f"channel_{j + 1}_"
    reactants = {names[name]: n for name, n in channel.reactants}
    products = {names[name]: n for name, n in channel.products}
    spellings = names | {name: f"(1.0 * {names[name]})" for name in network.species}  # as floats
    rates = (_Portable.spell(law, spellings) for law in (network.propensity_laws[j], flow))
    return import_gillespy2().Reaction(label, reactants, products, *rates)
