"""Which species are infected, and which channels are new infections.

An ODE does not say which of its terms are new infections, and R0 depends on the choice (van den
Driessche & Watmough 2002, Math. Biosci. 180, 29-48). They leave it to the modeller. We read it off
the channels, unless the text has an 'infected:', 'infections:' or 'cases:' line:

1. The *infected* are listed, or guessed (inference.py). A *dose* that can start an infection, and
   then decays, is among them either way.
2. A *contact* is a channel that uses up an uninfected species and raises the number infected, as
   S + I -> E + I does. If none raises it, T + V -> I will do, and then T + V -> T + V + I.
   A complement, such as N - I, counts as an uninfected species.
3. The *individuals* are what contacts make, and the stages that these move through one for one.
   Any other infected species is a *particle*. So is one that is also shed, or that hosts absorb.
4. A *new infection* is a channel that raises the number of individuals by adding to a class that
   a contact feeds. That takes in imports and vertical transmission.
5. The *susceptible* are the uninfected species that new infections use up. An individual's
   *origins* are those of them that feed it, or else its nearest earlier stage.
6. The *cases* are the individuals, unless they are listed.
"""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats
from ..base.errors import ModelError
from ..base.text import first_unknown, listing
from ..language.spec import Spec
from .inference import Guess, doses, guess_infected
from .moves import Complement, Links, Move, following, linking


@dataclass(frozen=True)
class Infection:
    """Indices are those of the species. With no infected species, every part is empty or 0."""

    names: tuple[str, ...]
    infected: list[int]
    individuals: list[int]
    new_infections: Floats  # for each channel, how many one firing makes
    cases: list[int]  # those that results count
    new_cases: Floats  # for each channel, how many one firing adds to the total
    susceptible: list[int]
    origins: dict[int, list[int]]  # by individual
    complements: dict[int, Complement]  # by the channel that has one for its susceptibles
    may_be_particles: list[int]  # last stages that only vanish, as free virus does
    doubt: str  # why none are infected, if there is more to say
    relapse: str  # why they cannot be as listed or guessed, if so

    @property
    def particles(self) -> list[int]:
        return [i for i in self.infected if i not in self.individuals]

    is_denied: bool  # by the text

    def require(self) -> None:
        if self.relapse:
            raise ModelError(self.relapse)
        if self.is_denied:
            raise ModelError("This is about an infection, and the model says 'infected: none'.")
        if not self.names:
            raise ModelError(
                "This needs to know which species are infected, and the channels do not settle "
                f"that. {f'{self.doubt} ' if self.doubt else ''}Add a line such as 'infected: E, "
                "I', or pass infected= to load (--infected on the command line). If it is no "
                "infection, 'infected: none' says so."
            )


def find_infection(spec: Spec, moves: list[Move]) -> Infection:
    """The six steps above."""
    index = {name: i for i, name in enumerate(spec.species)}
    listed = () if spec.has_no_infection else spec.infected or None
    guess = guess_infected(moves) if listed is None else Guess(set(listed))
    infected = guess.infected | doses(moves, guess.infected)
    relapse = "" if spec.infections else _relapse(spec, moves, infected)
    if relapse and not (spec.infected or spec.cases or spec.written):
        infected = set()  # the guess was wrong, but the channels can be run with none
    contacts = _contacts(spec, moves, infected)
    fed = {name for move in contacts for name in move.makes & infected}
    particles, doubtful = _particles(spec, moves, contacts, infected, fed)
    hosts = infected - particles
    stages = [
        (move.takes & hosts, move.makes & hosts)
        for move in moves
        if not move.gain(hosts) and move.takes <= infected
    ]
    stages_back = [(after, before) for before, after in stages]
    individuals = following(fed, linking(stages + stages_back)) if fed else infected
    new_infections = [_new_infections(spec, move, individuals, fed) for move in moves]
    if infected and spec.infections:
        _require_all_infect(spec, new_infections)
    sources = linking(
        (move.makes & individuals, move.takes - infected)
        for move in itertools.compress(moves, new_infections)
    )
    earlier = linking(stages_back)
    cases = _listed_cases(spec, infected) or individuals
    new_cases = [
        # Moving on from a stage that is not counted makes a new case too.
        max(move.gain(cases), 0) if infections or move.gain(individuals) <= 0 else 0
        for move, infections in zip(moves, new_infections, strict=True)
    ]

    def indices(names: Iterable[str]) -> list[int]:
        return sorted(index[name] for name in names)

    in_order = [*(listed or ()), *(name for name in spec.species if name in infected)]
    names = tuple(dict.fromkeys(in_order))
    return Infection(
        names=names,
        infected=[index[name] for name in names],
        individuals=indices(individuals),
        new_infections=np.array(new_infections, float),
        cases=indices(cases),
        new_cases=np.array(new_cases, float),
        susceptible=indices(set().union(*sources.values())),
        origins={index[name]: indices(_origins(name, sources, earlier)) for name in individuals},
        complements={
            j: x.complement for j, x in enumerate(moves) if x.complement and x in contacts
        },
        may_be_particles=indices(doubtful & individuals),
        doubt=guess.doubt,
        relapse=relapse,
        is_denied=spec.has_no_infection,
    )


def _contacts(spec: Spec, moves: list[Move], infected: set[str]) -> list[Move]:
    if spec.infections:
        return [move for move in moves if move.channel.name in spec.infections]
    named = _contacts_with_species(moves, infected)
    fed = {name for move in named for name in move.makes}
    unnamed = []
    for move in moves:
        if move.complement and move.makes & infected - fed:
            drivers = move.with_complement_named().reads & infected
            # Beside other contacts, what drives only itself is a reservoir that breeds.
            unnamed += [move] if (drivers - move.makes if named else drivers) else []
    return named + unnamed


def _contacts_with_species(moves: list[Move], infected: set[str]) -> list[Move]:
    converting = [move for move in moves if move.takes - infected and move.makes & infected]
    if converting:
        return [move for move in converting if move.gain(infected) > 0] or converting
    raising = [move for move in moves if move.gain(infected) > 0 and move.reads & infected]
    return [move for move in raising if any(map(move.needs, move.reads - infected))]


def _particles(
    spec: Spec, moves: list[Move], contacts: list[Move], infected: set[str], fed: set[str]
) -> tuple[set[str], set[str]]:
    """The drivers of contacts that are plainly particles, and those that might be."""
    hosts = {name for move in contacts for name in move.takes - infected}
    particles, doubtful = set(), set()
    for name in {name for move in contacts for name in move.reads & infected} - fed:
        losses = [move for move in moves if name in move.takes]
        others = [move for move in moves if move.takes & fed]
        is_shed = any(
            name in move.makes - move.reads and move.gain(infected) > 0 and move.reads & infected
            for move in moves
        )
        is_absorbed = any(move.grows_with(hosts) for move in losses) and not any(
            move.grows_with(hosts) for move in others
        )
        is_in_a_total = any(name in move.divisors for move in contacts)
        if is_shed or is_absorbed:
            particles.add(name)
        elif len(losses) == 1 and not losses[0].makes and not is_in_a_total:
            doubtful.add(name)
    if spec.cases:
        return particles | (doubtful - set(spec.cases)), set()
    return particles, doubtful


def _new_infections(spec: Spec, move: Move, individuals: set[str], fed: set[str]) -> int:
    if spec.infections:
        is_new = move.channel.name in spec.infections
    else:
        is_new = not fed or bool(move.makes & fed)
    return max(move.gain(individuals), 0) if is_new else 0


def _origins(name: str, sources: Links, earlier: Links) -> set[str]:
    seen = {name}
    stages = {name}
    while stages:
        if found := {source for stage in stages for source in sources.get(stage, ())}:
            return found
        stages = {before for stage in stages for before in earlier.get(stage, ())} - seen
        seen |= stages
    return set()


def _listed_cases(spec: Spec, infected: set[str]) -> set[str]:
    cases = set(spec.cases or ())
    if spec.no_channels:  # which is the fault to name, to whoever needs the infected
        return cases & infected
    if stranger := first_unknown(cases, infected):
        raise spec.place("cases:").error(
            f"Cases are counted among the infected ({listing(sorted(infected)) or 'none found'}), "
            f"and {stranger} is not one of them. Add it to an 'infected:' line, or leave it out "
            "here."
        )
    return cases


def _require_all_infect(spec: Spec, new_infections: list[int]) -> None:
    for channel, count in zip(spec.channels, new_infections, strict=True):
        if channel.name in (spec.infections or ()) and not count:
            raise spec.place("infections:").error(
                f"'{channel.name}' does not raise the number infected, so it cannot be a new "
                "infection."
            )


def _relapse(spec: Spec, moves: list[Move], infected: set[str]) -> str:
    """Becoming infected again with no contact is a relapse, unless the class is a susceptible one.

    It is susceptible if contacts take from it too, and people get there without being infected.
    """
    entering = [move for move in moves if move.gain(infected) > 0]
    # The contact of a group that meets nobody has a rate of 0, which reads no species.
    contacts = [move for move in entering if move.reads & infected or move.law == 0]
    by_contact = {name for move in contacts for name in move.takes}
    otherwise_filled = {name for move in moves if not move.takes & infected for name in move.makes}
    otherwise_filled |= {name for name, value in spec.initial_values.items() if value.expr != 0}
    afterwards = following(infected, linking((move.takes, move.makes) for move in moves))
    suspects = afterwards - infected - (by_contact & otherwise_filled)
    for move in entering:
        if not move.reads & infected and (name := min(move.takes & suspects, default=None)):
            error = move.channel._place.error(
                f"People relapse from {name} without contact, so they still carry the infection. "
                f"Add {name} to 'infected:' (or, if these are imported cases, name the new "
                "infections on an 'infections:' line)."
            )
            return str(error)
    return ""
