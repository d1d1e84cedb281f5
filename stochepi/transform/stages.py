"""Splitting a species into stages, so that the stay in it has an Erlang distribution.

An individual that leaves I at the rate g stays for an exponential time, with mean 1/g. If it must
pass through n stages, each left at the rate n g,

    I1 -> I2 -> ... -> In -> R,

the stay has the same mean and 1/n of the variance. This is the linear chain trick (Lloyd 2001,
Theor. Popul. Biol. 60, 59-71; Hurtado & Kirosingh 2019, J. Math. Biol. 79, 1831-1883).

A species may have several ways out, and the text does not say which the stay is about. Unless the
user does, we take:

- *Progress*: the channels by which an individual moves on by itself. g is the sum of their rates.
  They leave from the last stage, each n times as fast, so that their shares are kept.
- Deaths (I -> 0), and channels that need another species, strike at every stage. Deaths count as
  progress only if nothing else does.
- Arrivals and the initial value go to the first stage. In any other rate, I is the stages' sum.
"""

import itertools
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import sympy

from ..algebra.formula import Formula, Initial
from ..base.arguments import whole_number
from ..base.errors import ModelError, warn
from ..base.text import listing, suggest
from ..language import limits
from ..language.grammar import RESERVED
from ..language.parser import plain
from ..language.statements import Channel, Side, arrow_text
from ..language.writer import Draft
from ..model.system import System


def staged(system: System, species: str, stages: int, channels: Iterable[str] | str | None) -> str:
    """The text of the staged model."""
    count = whole_number("stages", stages)
    if (species_count := len(system.network.species) + count - 1) > limits.WRITTEN_SPECIES:
        raise ModelError(
            f"So many stages would make {species_count:,} species, and the limit is "
            f"{limits.WRITTEN_SPECIES:,}. A few dozen already give a nearly fixed stay."
        )
    _refuse_what_cannot_be_staged(system, species)
    progress, striking = _ways_out(system, species, channels)
    return _Chain(system, species, _stage_names(system, species, count), progress, striking).text()


def _refuse_what_cannot_be_staged(system: System, species: str) -> None:
    network = system.network
    if species not in network.species:
        raise ModelError(
            f"The model has no species '{species}'. {suggest(species, network.species)}"
        )
    if any(species in event.targets for event in network.events):
        raise ModelError(
            f"An event sets {species}, which would not say what becomes of each stage. Write the "
            "stages out."
        )
    if any(channel.law == "drift" and species in channel.change for channel in network.channels):
        raise ModelError(
            f"{species} follows a term of an ODE, which has no stay to divide. Write it as "
            "channels."
        )


def _stage_names(system: System, species: str, count: int) -> list[str]:
    taken = {*system.network.species, *system.spec.named_values, *RESERVED}
    joint = "_" if species[-1].isdigit() or "_" in species else ""
    while taken & set(names := [f"{species}{joint}{k}" for k in range(1, count + 1)]):
        joint += "_"
    return names


def _ways_out(
    system: System, species: str, chosen: Iterable[str] | str | None
) -> tuple[list[int], list[int]]:
    """The channels that are progress, and those that strike at every stage."""
    network = system.network
    x = sympy.Symbol(species)
    leaving = [j for j, c in enumerate(network.channels) if c.change.get(species, 0) < 0]
    for j in leaving:
        channel = network.channels[j]
        if dict(channel.reactants)[species] > 1 or x not in sympy.Mul.make_args(network.laws[j]):
            raise ModelError(
                f"The rate of '{channel}' is not proportional to {species}, so an individual has "
                "no stay of its own to divide."
            )
    all_species = network.symbols[: len(network.species)]
    alone = [j for j in leaving if (network.laws[j] / x).free_symbols.isdisjoint(all_species)]
    progress = [j for j in alone if network.channels[j].products] or alone
    if chosen is not None:
        progress = _named(system, alone, [chosen] if isinstance(chosen, str) else chosen)
    elif len({network.channels[j].products for j in progress}) > 1:
        arrows = [arrow_text(network.channels[j]) for j in progress]
        warn(
            f"{' and '.join(arrows)} all end the stay in {species}, so each waits for its last "
            f"stage. If one strikes at any stage, as a death does, name just the others: "
            f'channels=["{arrows[0]}"].'
        )
    if not progress:
        raise ModelError(
            f"No channel leaves {species} at a rate of its own, so there is no stay to divide."
        )
    return progress, [j for j in leaving if j not in progress]


def _named(system: System, ways_out: list[int], names: Iterable[str]) -> list[int]:
    """By a channel's name, or its arrow however that is spaced."""
    channels = system.network.channels
    found: set[int] = set()
    for name in names:
        wanted = plain(name).replace(" ", "")
        named = {
            j
            for j in ways_out
            if wanted in (channels[j].name, arrow_text(channels[j]).replace(" ", ""))
        }
        if not named:
            choices = [channels[j].name or arrow_text(channels[j]) for j in ways_out]
            raise ModelError(
                f"'{name}' is not a way out that can be staged. {suggest(name, choices)}"
            )
        found |= named
    return sorted(found)


class _Chain:
    def __init__(
        self,
        system: System,
        species: str,
        stages: list[str],
        progress: list[int],
        striking: list[int],
    ) -> None:
        self._system = system
        self._species = species
        self._stages = stages
        self._progress = progress
        self._striking = striking
        self._draft = Draft({Initial(species).symbol: Initial(stages[0]).symbol})

    def text(self) -> str:
        spec = self._system.spec
        for j, channel in enumerate(spec.channels):
            if j in self._progress:
                self._leave_from_last_stage(channel)
            elif j in self._striking:
                self._strike_every_stage(channel)
            else:
                self._keep(channel)
        self._link_stages()
        for name, value in spec.definitions:
            is_ours = name == Initial(self._species)
            self._draft.define(Initial(self._stages[0]) if is_ours else name, value.expr)
        for event in spec.events:
            self._draft.event(event)
        self._draft.keep_outputs(spec, self._names_of)
        return self._draft.text_after(
            replace(spec, description=f"{spec.description}\n{self._summary()}".strip()),
            infected=self._with_stages(self._system.infection.names),
            cases=self._with_stages(spec.cases or ()),
            infections=tuple(x for name in spec.infections or () for x in self._names_of(name)),
            groups=spec.groups,
        )

    def _summary(self) -> str:
        ends, strikes = (
            listing(arrow_text(self._system.spec.channels[j]) for j in ways)
            for ways in (self._progress, self._striking)
        )
        text = f"The stay in {self._species} has {len(self._stages)} stages. Staged: {ends}."
        return f"{text} At every stage: {strikes}." if strikes else text

    def _per_head(self, channel: Channel) -> sympy.Expr:
        if channel.law == "mass action":
            return channel.rate.expr
        return self._system.network.expand(channel.rate) / sympy.Symbol(self._species)

    def _at(self, side: Side, stage: str) -> Side:
        return tuple((stage if name == self._species else name, n) for name, n in side)

    def _leave_from_last_stage(self, channel: Channel) -> None:
        reactants = self._at(channel.reactants, self._stages[-1])
        rate = len(self._stages) * self._per_head(channel)
        self._draft.channel(channel.name, reactants, channel.products, rate, "mass action")

    def _strike_every_stage(self, channel: Channel) -> None:
        for stage in self._stages:
            rate = self._per_head(channel)
            if channel.law != "mass action":
                rate *= sympy.Symbol(stage)
            sides = self._at(channel.reactants, stage), channel.products
            self._draft.channel(
                channel.name and f"{channel.name}_{stage}", *sides, rate, channel.law
            )

    def _keep(self, channel: Channel) -> None:
        """Where the species stands on both sides, it moves into the rate, as the stages' sum."""
        standing = dict(channel.reactants).get(self._species, 0)
        rate = channel.rate.expr
        if channel.law == "mass action":
            if standing > 1:
                raise ModelError(
                    f"'{channel}' needs several {self._species} at once, which stages cannot "
                    "share out. Write it with rate(...)."
                )
            rate *= sympy.Symbol(self._species) ** standing
        reactants = tuple((name, n) for name, n in channel.reactants if name != self._species)
        products = tuple(
            (Counter(dict(channel.products)) - Counter({self._species: standing})).items()
        )
        if reactants or products:
            products = self._at(products, self._stages[0])
            self._draft.channel(channel.name, reactants, products, rate, channel.law)

    def _link_stages(self) -> None:
        channels = self._system.spec.channels
        speed = len(self._stages) * sympy.Add(
            *(self._per_head(channels[j]) for j in self._progress)
        )
        for stage, next_stage in itertools.pairwise(self._stages):
            self._draft.channel(None, ((stage, 1),), ((next_stage, 1),), speed, "mass action")
        total = sympy.Add(*map(sympy.Symbol, self._stages))
        self._draft.define(self._species, Formula(total, " + ".join(self._stages)))

    def _with_stages(self, names: Iterable[str]) -> tuple[str, ...]:
        return tuple(
            x for name in names for x in (self._stages if name == self._species else [name])
        )

    def _names_of(self, channel: str) -> list[str]:
        is_split = any(self._system.spec.channels[j].name == channel for j in self._striking)
        return [f"{channel}_{stage}" for stage in self._stages] if is_split else [channel]
