"""Splitting a species into stages, so that the stay in it has an Erlang distribution."""

import sympy

from .errors import ModelError, suggest, whole_number
from .formula import factor_text, start_symbol
from .grammar import RESERVED
from .rewrite import Rewriter
from .spec import Channel, Side
from .system import System


def staged(system: System, species: str, stages: int) -> str:
    spec, network, count = system.spec, system.network, whole_number("stages", stages)
    if species not in network.species:
        raise ModelError(
            f"The model has no species '{species}'. {suggest(species, network.species)}"
        )
    if any(species == name for event in spec.events for name, _ in event.assignments):
        raise ModelError(
            f"An event sets {species}, which would not say what becomes of each stage. Write the "
            "stages out."
        )
    if any(channel.law == "drift" and species in channel.change for channel in spec.channels):
        raise ModelError(
            f"{species} follows a term of an ODE, which has no stay to divide. Write it as "
            "channels."
        )
    taken = {*network.species, *dict(spec.definitions), *RESERVED}
    joint = "_" if species[-1].isdigit() or "_" in species else ""
    while taken & set(names := [f"{species}{joint}{k}" for k in range(1, count + 1)]):
        joint += "_"
    x, writer = sympy.Symbol(species), Rewriter({start_symbol(species): start_symbol(names[0])})
    leaving = {
        j: network.laws[j] / x for j, c in enumerate(spec.channels) if c.change.get(species, 0) < 0
    }
    for j in leaving:
        channel = spec.channels[j]
        if dict(channel.reactants)[species] > 1 or x not in sympy.Mul.make_args(network.laws[j]):
            raise ModelError(
                f"The rate of '{channel}' is not proportional to {species}, so an individual has "
                "no stay of its own to divide."
            )
    # Moving on by oneself is what takes stages. Death, and being infected, can strike at any stage.
    alone = [
        j
        for j, hazard in leaving.items()
        if hazard.free_symbols.isdisjoint(network.symbols[: len(network.species)])
    ]
    progress = [j for j in alone if spec.channels[j].products] or alone
    if not progress:
        raise ModelError(
            f"No channel leaves {species} at a rate of its own, so there is no stay to divide."
        )

    def per_head(channel: Channel) -> sympy.Expr:
        return (
            channel.rate.expr if channel.law == "mass action" else network.expand(channel.rate) / x
        )

    def side(terms: Side, stage: str) -> Side:
        return tuple((stage if name == species else name, n) for name, n in terms)

    for j, channel in enumerate(spec.channels):
        rate, name = channel.rate.expr, channel.name
        if j in progress:
            writer.channel(
                name,
                side(channel.reactants, names[-1]),
                side(channel.products, names[0]),
                count * per_head(channel),
                "mass action",
            )
        elif j in leaving:
            for stage in names:
                own = (
                    rate
                    if channel.law == "mass action"
                    else per_head(channel) * sympy.Symbol(stage)
                )
                writer.channel(
                    name and f"{name}_{stage}",
                    side(channel.reactants, stage),
                    side(channel.products, stage),
                    own,
                    channel.law,
                )
        else:
            held = dict(channel.reactants).get(species, 0)
            reactants = tuple((n, k) for n, k in channel.reactants if n != species)
            products = tuple(
                (n, k - held * (n == species))
                for n, k in channel.products
                if n != species or k > held
            )
            if held > 1 and channel.law == "mass action":
                raise ModelError(
                    f"'{channel}' needs several {species} at once, which stages cannot share out. "
                    "Write it with rate(...)."
                )
            if reactants or products:
                writer.channel(
                    name,
                    reactants,
                    side(products, names[0]),
                    rate * x**held if channel.law == "mass action" else rate,
                    channel.law,
                )
    speed = count * sympy.Add(*(per_head(spec.channels[j]) for j in progress))
    writer.lines += [
        f"{a} -> {b} @ {factor_text(speed)}" for a, b in zip(names, names[1:], strict=False)
    ]
    writer.lines.append(f"{species} = {' + '.join(names)}")
    for name, value in spec.definitions:
        writer.define(f"{names[0]}(0)" if name == f"{species}(0)" else name, value.expr)
    for event in spec.events:
        writer.event(
            event.kind, event.trigger.expr, {name: value.expr for name, value in event.assignments}
        )
    infected, cases = (
        [new for name in listed for new in (names if name == species else [name])]
        for listed in (system.infection.names, spec.cases or ())
    )
    split = {spec.channels[j].name for j in leaving if j not in progress}
    infections = [
        new
        for name in spec.infections or ()
        for new in ([f"{name}_{stage}" for stage in names] if name in split else [name])
    ]
    return writer.text(spec, infected, infections, spec.groups, cases)
