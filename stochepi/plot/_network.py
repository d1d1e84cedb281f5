"""Compartment diagrams."""

import itertools
from collections import defaultdict
from typing import Any

import numpy as np
import sympy
from matplotlib.axes import Axes
from matplotlib.mathtext import MathTextParser
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch
from matplotlib.textpath import TextPath

from ..model.explain import latex, rate_law
from ..model.formula import to_text
from ..model.infection import reach
from ..model.model import Model, system_of
from ._style import RED, SKY, axes_or_new

Flows = dict[tuple[str, str], str]  # labels by source and target, with "" for the outside
_FONT, _HALF_HEIGHT, _DROP = 12, 0.25, 0.75  # points, then inches


def _mathematics(expr: sympy.Expr) -> str:
    text = "$" + latex(expr).replace(r"\frac", r"\dfrac") + "$"
    try:
        MathTextParser("path").parse(text)
    except ValueError:  # matplotlib has no 'cases'
        return to_text(expr)
    return text


def _width(label: str) -> float:
    return float(TextPath((0, 0), label, size=_FONT).get_extents().width / 72)


def _flows(model: Model) -> Flows:
    rates: dict[tuple[str, str], list[sympy.Expr]] = defaultdict(list)
    for channel in model.channels:
        lost, gained = (
            [name for name, n in channel.change.items() if sign * n > 0] for sign in (-1, 1)
        )
        for ends in itertools.product(lost or [""], gained or [""]) if lost or gained else ():
            rates[ends].append(rate_law(channel, system_of(model)))
    return {ends: _mathematics(sympy.Add(*parts)) for ends, parts in rates.items()}


def _rows(species: tuple[str, ...], flows: Flows) -> list[list[str]]:
    """A row for each joined set of species, in the order that keeps arrows short."""
    links = [(a, b) for a, b in flows if a and b]
    joined = {name: {x for link in links if name in link for x in link} for name in species}
    rows: list[list[str]] = []
    for name in species:
        if not any(name in row for row in rows):
            row = sorted(reach([name], joined), key=species.index)
            orders = itertools.permutations(row) if len(row) <= 7 else [tuple(row)]
            spans = (
                (order, [order.index(b) - order.index(a) for a, b in links if a in order])
                for order in orders
            )
            rows.append(
                list(
                    min(
                        spans,
                        key=lambda pair: sum(abs(span) + 1.2 * (span < 0) for span in pair[1]),
                    )[0]
                )
            )
    return rows


def network(model: Model, ax: Axes | None = None) -> Axes:
    """The compartments, and the flows between them with their rates. The infected are in red.

    Examples
    --------
    >>> se.plot.network(se.load("seir")).axison
    False
    """
    flows, names = _flows(model), {name: _mathematics(sympy.Symbol(name)) for name in model.species}
    half = max(0.3, max(map(_width, names.values())) / 2 + 0.15)
    gap = max(1.0, *(_width(label) + 0.45 for label in flows.values()), 0)
    arrows: list[tuple[Any, Any, float]] = []
    labels: list[tuple[float, float, str, str, str]] = []
    places: dict[str, tuple[float, float]] = {}
    y, left = 0.0, -half
    for row in _rows(model.species, flows):
        x = {name: k * (gap + 2 * half) for k, name in enumerate(row)}
        here = {ends: label for ends, label in flows.items() if ends[0] in x or ends[1] in x}
        arcs = sorted(
            ((a, b) for a, b in here if a and b and row.index(b) != row.index(a) + 1),
            key=lambda e: abs(x[e[0]] - x[e[1]]),
        )
        heights: dict[tuple[str, str], float] = {}
        for a, b in arcs:
            under = [
                h
                for (c, d), h in heights.items()
                if min(x[a], x[b]) < max(x[c], x[d]) and min(x[c], x[d]) < max(x[a], x[b])
            ]
            heights[a, b] = max(under, default=0.0) + 0.55
        y -= max(heights.values(), default=0.0) + 0.75
        places |= {name: (x[name], y) for name in row}
        for (a, b), label in here.items():
            if a and b and (a, b) in heights:
                inset = np.sign(x[b] - x[a]) * 0.12
                start, end = x[a] + inset, x[b] - inset
                arrows.append(
                    (
                        (start, y + _HALF_HEIGHT),
                        (end, y + _HALF_HEIGHT),
                        -2 * heights[a, b] / (end - start),
                    )
                )
                labels.append(
                    (
                        (start + end) / 2,
                        y + _HALF_HEIGHT + heights[a, b] + 0.04,
                        label,
                        "center",
                        "bottom",
                    )
                )
            elif a and b:
                arrows.append(((x[a] + half, y), (x[b] - half, y), 0.0))
                labels.append(((x[a] + x[b]) / 2, y + 0.06, label, "center", "bottom"))
            elif b == row[0]:
                left = min(left, -half - max(_width(label) + 0.2, 0.7))
                arrows.append(((left, y), (-half, y), 0.0))
                labels.append(((left - half) / 2, y + 0.06, label, "center", "bottom"))
            else:
                side = 0.12 if a else -0.12
                centre = x[a or b] + side * (
                    ("", a or b) in here and (a or b, "") in here and (a or b) != row[0]
                )
                ends = [(centre, y - _HALF_HEIGHT), (centre, y - _HALF_HEIGHT - _DROP)][
                    :: 1 if a else -1
                ]
                arrows.append((ends[0], ends[1], 0.0))
                labels.append(
                    (
                        centre + side * 0.6,
                        y - _HALF_HEIGHT - _DROP * (0.4 if a else 0.8),
                        label,
                        "left" if a else "right",
                        "center",
                    )
                )
        y -= _HALF_HEIGHT + 0.1 + _DROP * any(not (a and b) and b != row[0] for a, b in here)
    right = max(
        [x + half for x, _ in places.values()]
        + [x + _width(label) for x, _, label, align, _ in labels if align == "left"]
    )
    ax = axes_or_new(ax, (right - left + 0.4, 0.2 - y))
    # Lengths are in inches, so on other axes the text scales with the drawing.
    room = np.multiply(ax.get_position(original=True).size, ax.figure.bbox.size) / ax.figure.dpi
    scale = min(1.0, 1.25 * room[0] / (right - left + 0.2), 1.25 * room[1] / -y)
    for name, (x0, y0) in places.items():
        colour = RED if name in model.infected else SKY
        ax.add_patch(
            FancyBboxPatch(
                (x0 - half, y0 - _HALF_HEIGHT),
                2 * half,
                2 * _HALF_HEIGHT,
                boxstyle="round,pad=0,rounding_size=0.08",
                fc=(colour, 0.25),
                ec=colour,
                lw=1.5,
            )
        )
        ax.text(x0, y0, names[name], ha="center", va="center", size=1.15 * _FONT * scale)
    for start, end, bend in arrows:
        ax.add_patch(
            FancyArrowPatch(
                start,
                end,
                arrowstyle="-|>",
                connectionstyle=f"arc3,rad={bend}",
                mutation_scale=13 * scale,
                color="0.2",
                lw=1.1,
            )
        )
    for x0, y0, label, across, up in labels:
        ax.text(x0, y0, label, ha=across, va=up, size=_FONT * scale)
    ax.set(xlim=(left - 0.1, right + 0.1), ylim=(y, 0), aspect="equal")
    ax.set_axis_off()
    return ax
