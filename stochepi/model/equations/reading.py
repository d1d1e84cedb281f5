"""The channels that a model's text stands for.

Equations (X' = ...) are broken into pieces, and the pieces are paired into flows. So are channels
that give one event as a loss and a separate gain, `T -> 0` and `0 -> I @ rate(...)`, but only where
the rates are the same formula and the event concerns the infected. The text keeps what was
written, and is read afresh when a value changes.
"""

from collections import defaultdict
from dataclasses import replace

import sympy

from ...algebra.formula import Formula, Max, number, to_text
from ...base.errors import ModelError
from ...language.roles import Roles
from ...language.spec import Spec
from ...language.statements import Channel
from ...language.terms import Term, written_terms
from ..constants import constant_values
from ..inference import guess_infected
from ..moves import Move
from .conserving import conserving
from .context import Context
from .flows import Flow
from .pairing import Cast, Choice, Pairing
from .pieces import Piece, pieces_of

_MOST_TO_FACTOR = 8  # terms of a coefficient
_ROUNDING = 1e-9  # of the terms of a coefficient
_Shapes = dict[sympy.Expr, list[Piece]]


def with_channels(spec: Spec, roles: Roles) -> Spec:
    """Equations that no channels can give stay as they are, and the spec says why."""
    has_equations = any(channel.law == "drift" for channel in spec.channels)
    if not has_equations and not any(map(_is_lone_gain, spec.channels)):
        return spec
    context = Context(spec, roles, constant_values(spec, roles))
    try:
        channels, notes = _from_equations(context) if has_equations else (list(spec.channels), [])
    except ModelError as reason:
        return replace(spec, no_channels=str(reason))
    channels, joined = _joined(context, channels)
    if not has_equations and not joined:
        return spec
    return replace(spec, channels=tuple(channels), written=spec.channels, choices=tuple(notes))


def _by_shape(context: Context, pieces: list[Piece]) -> _Shapes:
    shapes: _Shapes = defaultdict(list)
    for piece in pieces:
        shapes[context.expand(piece.shape)].append(piece)
    return shapes


def _from_equations(context: Context) -> tuple[list[Channel], list[str]]:
    written = context.spec.channels
    terms = [
        (j, sympy.Symbol(channel.products[0][0]), term)
        for j, channel in enumerate(written)
        if channel.law == "drift"
        for term in written_terms(channel.rate, context.spec.calendar)
    ]
    pieces = pieces_of(context, terms)
    _refuse_what_is_no_count(context, pieces)
    shapes = _by_shape(context, pieces)
    cast = Cast.of(context, shapes)
    flows, choices = [], []
    for shape, alike in shapes.items():
        pairing = Pairing(context, cast, shape, alike)
        pairing.pair_all()
        choices += pairing.choices
        flows += _merged(context, pairing.flows)
    flows, notes = conserving(context, flows)
    changes = [flow.change for flow in flows]
    notes += [_note(context, x) for x in choices if x.taken.change in changes]
    channels = [channel for channel in written if channel.law != "drift"]
    channels += [each for flow in _merged(context, flows) for each in _channels(context, flow)]
    if not channels:
        raise ModelError("Every equation is 0, so nothing ever happens.")
    return channels, notes


def _refuse_what_is_no_count(context: Context, pieces: list[Piece]) -> None:
    for piece in pieces:
        x = piece.species
        rate = piece.coefficient * piece.shape
        if (amount := context.values(x)[0]) < 0:
            size = context.spec.size
            raise ModelError(
                f"{x}(0) = {context.spec.initial_values[x.name]} makes a count of "
                f"{amount * size:g} at size {size:g}. Check it against the size and the other "
                "counts."
            )
        drains = not piece.is_gain or (context.values(rate) < 0).any()
        if drains and not context.needs(piece.shape, x):
            term = to_text(_tidied(piece.coefficient) * piece.shape * (1 if piece.is_gain else -1))
            raise ModelError(
                f"No channel can give the term {term} in d{x}/dt: it would go on draining {x} "
                f"when none is left. Make it vanish with {x}."
            )


def _merged(context: Context, flows: list[Flow]) -> list[Flow]:
    """Those of one shape that make the same change are one channel."""
    merged: dict[object, Flow] = {}
    for flow in flows:
        key = context.expand(flow.shape), frozenset(flow.change.items())
        first = merged.setdefault(key, flow)
        if first is not flow:
            first.coefficient += flow.coefficient
            first.values = first.values + flow.values
    return [flow for flow in merged.values() if sympy.expand(flow.coefficient) != 0]


def _channels(context: Context, flow: Flow) -> list[Channel]:
    """A flow that may change sign becomes two, if it can run backwards."""
    coefficient, shape = _tidied(flow.coefficient), flow.shape
    rate = sympy.Mul(coefficient, shape, evaluate=not shape.is_Add or coefficient == 1)
    can_reverse = all(context.needs(shape, x) for x, n in flow.change.items() if n > 0)
    if can_reverse and any(map(context.may_be_negative, [coefficient, shape])):
        reverse = {x: -n for x, n in flow.change.items()}
        return [
            _channel(context, flow.change, Max(rate, 0)),
            _channel(context, reverse, Max(-rate, 0)),
        ]
    if _is_negative_by_rounding(context, coefficient):
        rate = Max(coefficient, 0) * shape
    return [_channel(context, flow.change, rate)]


def _is_negative_by_rounding(context: Context, coefficient: sympy.Expr) -> bool:
    """As what is left of a loss may be, when its shares add up to all of it: 1 - 0.9 - 0.1."""
    if not coefficient.has(sympy.Add) or not (values := context.values(coefficient)).min() < 0:
        return False
    terms = sympy.Add.make_args(sympy.expand_mul(coefficient))
    gross = sum(abs(context.values(term)) for term in terms)
    return bool((values >= -_ROUNDING * gross).all())


def _channel(context: Context, change: dict[sympy.Symbol, int], rate: sympy.Expr) -> Channel:
    """Its reactants are what it uses up, and then what it only needs."""
    powers = rate.as_powers_dict()
    needs = {x: -change[x] for x in context.species if change.get(x, 0) < 0}
    for x in context.species:
        if x not in needs and x in powers and context.needs(rate, x):
            needs[x] = 1
    reactants = tuple((x.name, n) for x, n in needs.items())
    after = {x.name: needs.get(x, 0) + change.get(x, 0) for x in context.species}
    products = tuple((name, n) for name, n in after.items() if n)
    constant = rate / sympy.Mul(*(x**n for x, n in needs.items()))
    is_mass_action = all(powers.get(x) == n for x, n in needs.items())
    if not is_mass_action or not constant.free_symbols.isdisjoint(needs):
        return Channel(None, reactants, products, Formula.written(rate), "rate")
    return Channel(None, reactants, products, Formula.written(constant), "mass action")


def _tidied(coefficient: sympy.Expr) -> sympy.Expr:
    """Factored, and with the fractions that were written as decimals put back."""
    if coefficient.is_Add and len(coefficient.args) <= _MOST_TO_FACTOR:
        coefficient = sympy.factor_terms(coefficient)
    decimals = [c for c in coefficient.atoms(sympy.Rational) if c.q > 1 and 10**17 % c.q == 0]
    return coefficient.xreplace({c: number(float(c)) for c in decimals})


def _note(context: Context, choice: Choice) -> str:
    taken, other = (_channels(context, flow)[0] for flow in (choice.taken, choice.other))
    gain = choice.taken.pieces[-1]
    alternative = "a burst" if choice.other.change[gain.species] > 1 else "a stage"
    term = to_text(_tidied(gain.coefficient) * gain.shape)
    return (
        f"The equations leave open what the term {term} is, and the noise depends on it. As read, "
        f"{gain.species} gains it and nothing loses, so it is shed: {taken}. For {alternative}, "
        f"write the model as channels, with: {other}."
    )


def _is_lone_gain(channel: Channel) -> bool:
    is_single = len(channel.products) == 1 and channel.products[0][1] == 1
    return channel.law == "rate" and not channel.reactants and is_single


def _is_lone_loss(channel: Channel) -> bool:
    return len(channel.reactants) == 1 and channel.reactants[0][1] == 1 and not channel.products


def _joined(context: Context, channels: list[Channel]) -> tuple[list[Channel], bool]:
    """With each loss and gain that are one event of the infection made one channel."""
    terms = []
    for j, channel in enumerate(channels):
        if _is_lone_gain(channel) or _is_lone_loss(channel):
            ((name, sign),) = channel.change.items()
            x = sympy.Symbol(name)
            factor = Term(sign, (x,) if sign < 0 and channel.law == "mass action" else ())
            parts = written_terms(channel.rate, context.spec.calendar)
            if all(term.sign > 0 for term in parts):
                terms += [(j, x, factor * term) for term in parts]
    pieces = pieces_of(context, terms)
    shapes = _by_shape(context, pieces)
    cast = Cast.of(context, shapes)
    flows = []
    for shape, alike in shapes.items():
        pairing = Pairing(context, cast, shape, alike)
        pairing.pair_exactly()
        flows += pairing.flows
    if not flows:
        return channels, False
    infected = _infected(context, _rewritten(context, channels, pieces, flows))
    lone = {j for j in range(len(channels)) if sum(piece.origin == j for piece in pieces) == 1}
    wanted = {
        loss
        for flow in flows
        for loss in flow.pieces[:-1]
        if flow.pieces[-1].species.name in infected
        or (
            loss.species.name in infected
            and (flow.pieces[-1].origin in lone or loss.shape != loss.species)
        )
    }
    flows = [flow for flow in flows if flow.pieces[0] in wanted]
    return _rewritten(context, channels, pieces, flows), bool(flows)


def _rewritten(
    context: Context, channels: list[Channel], pieces: list[Piece], flows: list[Flow]
) -> list[Channel]:
    """A gain's name goes to the event that it was part of."""
    used = {piece for flow in flows for piece in flow.pieces}
    found = []
    for j, channel in enumerate(channels):
        own = [piece for piece in pieces if piece.origin == j]
        if used.isdisjoint(own):
            found.append(channel)
            continue
        parts = [flow for flow in flows if flow.pieces[-1].origin == j]
        parts += [Flow.of(piece) for piece in own if piece not in used]
        made = [each for flow in parts for each in _channels(context, flow)]
        found += [replace(x, name=channel.name if not k else None) for k, x in enumerate(made)]
    return found


def _infected(context: Context, channels: list[Channel]) -> set[str]:
    if context.spec.infected:
        return set(context.spec.infected)
    species = set(context.spec.species)
    moves = [Move.of(x, context.expand(x._rate_law), species) for x in channels]
    return guess_infected(moves).infected
