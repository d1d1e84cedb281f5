"""A model as a chemical reaction network.

The terms are those of Feinberg (2019), Foundations of Chemical Reaction Network Theory, Springer.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from scipy import constants, sparse
from scipy.sparse.csgraph import connected_components

from .base.arguments import finite_number, whole_number
from .base.arrays import Floats
from .base.errors import ModelError
from .language.statements import Channel, arrow_text, side_text
from .model import conservation
from .model.laws import null_laws
from .model.model import Model, system_of
from .model.network import Network

__all__ = [
    "autocatalytic",
    "complexes",
    "conservation_laws",
    "deficiency",
    "is_weakly_reversible",
    "linkage_classes",
    "reaction_orders",
    "stochastic_constant",
    "stoichiometry",
]
_ORDER_DIGITS = 9
_PROBES = 24  # states, across eleven decades, at which a rate must have one degree


def _network(model: Model) -> Network:
    network = system_of(model).network
    if network.drifts.any():
        raise ModelError(
            "This model has terms of an ODE that are not channels, so it is no reaction network. "
            "se.from_ode can find channels."
        )
    return network


def _labels(channels: Sequence[Channel]) -> list[str]:
    labels = [channel.name or arrow_text(channel) for channel in channels]
    return [
        label if labels.count(label) == 1 else f"{label} [{j + 1}]"
        for j, label in enumerate(labels)
    ]


def _change(model: Model) -> Floats:
    return _network(model).change[: len(model.species)]


def stoichiometry(model: Model) -> xr.DataArray:
    """The net change in each ``species`` from one firing of each ``channel``.

    Examples
    --------
    >>> se.chemistry.stoichiometry(se.load("sir")).values.tolist()
    [[-1, 0], [1, -1], [0, 1]]
    """
    coords = {"species": list(model.species), "channel": _labels(model.channels)}
    return xr.DataArray(_change(model).astype(int), coords, list(coords), "stoichiometry")


def conservation_laws(model: Model) -> list[dict[str, int]]:
    """A basis of the weighted sums that no channel changes, with no negative weight if possible.

    Examples
    --------
    >>> se.chemistry.conservation_laws(se.load("host-vector"))
    [{'Sh': 1, 'Ih': 1}, {'Sv': 1, 'Iv': 1}]
    """
    laws = conservation.conservation_laws(_network(model))
    return [{name: int(w) for name, w in zip(model.species, law, strict=True) if w} for law in laws]


def reaction_orders(model: Model) -> dict[str, float]:
    """Each rate law's total degree in the species, or NaN if it has none, as when it saturates.

    Examples
    --------
    >>> se.chemistry.reaction_orders(se.load("power-law", "fig4"))["infection"]
    2.5
    """
    system = system_of(model)
    count = len(model.species)
    states = np.tile(system.initial[:, None], _PROBES)
    jitter = np.random.default_rng(0).uniform(0.5, 1, (count, _PROBES))
    states[:count] = jitter * np.logspace(-3, 8, _PROBES) * model.size
    with np.errstate(all="ignore"):  # Euler: x . grad f = n f, if f has degree n
        weighted_slopes = system.flow_slopes(states)[:, :count] * states[:count]
        degrees = weighted_slopes.sum(axis=1) / system.flows(states)
    orders = np.where(
        np.ptp(degrees, axis=1) < 10.0**-_ORDER_DIGITS,
        degrees[:, 0].round(_ORDER_DIGITS) + 0.0,
        np.nan,
    )
    # A rate constant of 0 hides the degree, but mass action still has its order.
    for j, channel in enumerate(_network(model).channels):
        if channel.law == "mass action" and system.network.expand(
            channel.rate
        ).free_symbols.isdisjoint(system.network.symbols[:count]):
            orders[j] = sum(n for _, n in channel.reactants)
    return dict(zip(_labels(model.channels), orders.tolist(), strict=True))


def _complex_graph(model: Model) -> tuple[list[str], sparse.coo_array]:
    order = _network(model).index
    sides = [
        side_text(tuple(sorted(side, key=lambda term: order[term[0]])))
        for c in model.channels
        for side in (c.reactants, c.products)
    ]
    index = {side: k for k, side in enumerate(dict.fromkeys(sides))}
    ends = [index[side] for side in sides]
    return list(index), sparse.coo_array(
        (np.ones(len(ends) // 2), (ends[::2], ends[1::2])), (len(index),) * 2
    )


def complexes(model: Model) -> list[str]:
    """The distinct sides of the channels.

    Examples
    --------
    >>> se.chemistry.complexes(se.load("sir"))
    ['S + I', '2 I', 'I', 'R']
    """
    return _complex_graph(model)[0]


def linkage_classes(model: Model) -> list[list[str]]:
    """The sets of complexes that channels join, in either direction.

    Examples
    --------
    >>> se.chemistry.linkage_classes(se.load("sir"))
    [['S + I', '2 I'], ['I', 'R']]
    """
    names, graph = _complex_graph(model)
    count, labels = connected_components(graph, directed=False)
    return [
        [name for name, label in zip(names, labels, strict=True) if label == k]
        for k in range(count)
    ]


def deficiency(model: Model) -> int:
    """Complexes, less linkage classes, less the rank of the stoichiometric matrix.

    Examples
    --------
    >>> se.chemistry.deficiency(se.load("sir")), se.chemistry.deficiency(se.load("sis"))
    (0, 1)
    """
    rank = len(model.species) - len(null_laws(_change(model)))
    return len(complexes(model)) - len(linkage_classes(model)) - rank


def is_weakly_reversible(model: Model) -> bool:
    """Whether each channel lies on a cycle of complexes.

    Examples
    --------
    >>> se.chemistry.is_weakly_reversible(se.load("sis"))
    False
    """
    return bool(
        connected_components(_complex_graph(model)[1], connection="strong")[0]
        == len(linkage_classes(model))
    )


def autocatalytic(model: Model) -> list[Channel]:
    """The channels that make more of a species that they need.

    Examples
    --------
    >>> se.chemistry.autocatalytic(se.load("sir"))
    [<Channel infection: S + I -> 2 I @ beta / N>]
    """
    return [
        c
        for c in _network(model).channels
        if any(c.change.get(name, 0) > 0 for name, _ in c.reactants)
    ]


def stochastic_constant(k: float, order: int, volume: float) -> float:
    """The constant of a mass-action propensity, from a molar rate constant and a volume.

    Parameters
    ----------
    k : float
        In (mol/L)^(1 - order) per unit time, for the rate ``k [A] [B]...``.
    order : int
    volume : float
        In litres.

    Returns
    -------
    float
        k (N_A V)^(1 - order), which multiplies falling factorials such as X (X - 1).

    Examples
    --------
    >>> f"{se.chemistry.stochastic_constant(1e6, order=2, volume=1e-15):.4g}"
    '0.001661'
    """
    size = constants.Avogadro * finite_number("volume", volume, above=0)
    return float(finite_number("k", k) * size ** (1 - whole_number("order", order, least=0)))
