"""Random epidemic models, and other ways of writing each one."""

import dataclasses
import re
from dataclasses import dataclass

import numpy as np

import stochepi as se


@dataclass(frozen=True)
class Epidemic:
    """Times are in days, unless ``unit`` gives the days in one unit of time."""

    r0: float
    people: int
    first_cases: int
    latent_stages: int
    infectious_stages: int
    groups: int
    lockdown: tuple | None  # from, until (or None), and the share of contacts that is left
    smooth_lockdown: bool
    season: tuple | None  # amplitude and period
    waning: float
    unit: float = 1.0

    @classmethod
    def random(cls, seed):
        random = np.random.default_rng(seed)
        begins = random.uniform(8, 40)
        lifts = begins + random.uniform(15, 90) if random.random() < 0.7 else None
        lockdown = (begins, lifts, random.uniform(0.1, 0.5))
        season = (random.uniform(0.1, 0.5), float(random.choice([7, 120, 365])))
        return cls(
            r0=random.uniform(1.4, 4) if random.random() < 0.9 else random.uniform(0.5, 0.9),
            people=int(random.choice([600, 6000, 20_000, 20_000])),
            first_cases=int(random.choice([2, 10, 60, 200])),
            latent_stages=int(random.integers(0, 4)),
            infectious_stages=int(random.integers(1, 4)),
            groups=int(random.choice([1, 1, 2])),
            lockdown=lockdown if random.random() < 0.4 else None,
            smooth_lockdown=bool(random.random() < 0.3),
            season=season if random.random() < 0.3 else None,
            waning=1 / random.uniform(30, 300) if random.random() < 0.35 else 0.0,
        )

    def in_unit(self, unit):
        return dataclasses.replace(self, unit=unit)

    def lines(self):
        lines = [f"beta = {self.r0 / 4 * self.unit} * c{self._seasons()}", *self._contacts()]
        for group in "ab"[: self.groups]:
            lines += self._group(group)
        return lines

    def _seasons(self):
        if not self.season:
            return ""
        amplitude, period = self.season
        return f" * (1 + {amplitude} * cos(2 * pi * t / {period / self.unit}))"

    def _contacts(self):
        if not self.lockdown:
            return ["c = 1"]
        begins, lifts, share = self.lockdown
        changes = [(begins, share - 1)] + ([(lifts, 1 - share)] if lifts else [])
        if self.smooth_lockdown:
            steps = (f"{by} / (1 + exp({at} - {self.unit} * t))" for at, by in changes)
            return [f"c = 1 + {' + '.join(steps)}"]
        return ["c = 1", *(f"at {at / self.unit}: c = c + {by}" for at, by in changes)]

    def _infectious(self, group):
        return [f"I{k}{group}" for k in range(self.infectious_stages)]

    def _group(self, group):
        latent = [f"E{k}{group}" for k in range(self.latent_stages)]
        chain = [*latent, *self._infectious(group), f"R{group}"]
        rates = [len(latent) / 3] * len(latent) + [self.infectious_stages / 4] * len(chain)
        weights = {"a": 1.3, "b": 0.7} if self.groups == 2 else {"a": 1.0}
        force = " + ".join(
            f"{weight} * {name}" for g, weight in weights.items() for name in self._infectious(g)
        )
        cases = self.first_cases if group == "a" else 0
        lines = [
            f"S{group} -> {chain[0]} @ beta * {weights[group]} * ({force}) / {self.people}",
            f"S{group}(0) = {self.people // self.groups - cases}",
            f"I0{group}(0) = {cases}",
        ]
        for stage, following, rate in zip(chain, chain[1:], rates, strict=False):
            lines.append(f"{stage} -> {following} @ {rate * self.unit}")
        if self.waning:
            lines.append(f"R{group} -> S{group} @ {self.waning * self.unit}")
        return lines

    def model(self):
        return se.parse("\n".join(self.lines()))

    def renamed_and_shuffled(self):
        """Events keep their order, which matters only if they fall at one time."""
        lines = np.random.default_rng(0).permutation(self.lines())
        renames = {"S": "well_", "E": "zz", "I": "Sick", "R": "α"}
        text = re.sub(r"\b[SEIR](?=\d?[ab]\b)", lambda m: renames[m[0]], "\n".join(lines))
        return se.parse(text.replace("beta", "k"))

    def with_counters(self):
        text = re.sub(r"(?m)^(Sa -> \w+)", r"\1 + Caught", "\n".join(self.lines()))
        return se.parse(f"{text}\nI0a -> I0a + Tests @ {0.1 * self.unit}")
