"""The course of an infection by the ODE, whatever the horizon."""

import itertools
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Mask
from ...model.system import System
from ..ode.integrate import Integration
from ..ode.path import Path
from .fate import Fate, can_invade, curve_of, follow
from .sources import is_importing
from .start import is_established
from .waves import Curve, Wave, awaits_return


@dataclass(frozen=True)
class Course:
    """Steps are indices into ``path``, which goes as far as was needed to know the fate."""

    system: System
    path: Path
    curve: Curve
    fate: Fate
    waves: list[Wave]  # none if it does not take off
    established: bool  # whether it is under way at the start, and so not invading
    imports: bool  # whether they never stop
    links: Mask  # (to, from): which infected species give rise to which
    _run: Integration

    @classmethod
    def of(cls, system: System, start: float, horizon: float | None = None) -> "Course":
        """The horizon matters only to a model that breaks down beyond it."""
        run, fate, quiet = follow(system, start, horizon)
        path = run.steps()
        curve, links = curve_of(system, path, quiet)
        imports = is_importing(system, path)
        if fate is Fate.PERSISTS and imports and _is_trickle(curve) and not can_invade(run):
            fate = Fate.ENDS
        persists = fate is not Fate.ENDS
        waves = curve.waves(persists)
        if not persists and _only_ripples(curve, waves):
            waves = []
        if persists and not waves and not imports and curve.prevalence[-1] > 0:
            waves = curve.waves(persists, under_way=True)  # sustained, though it only ever falls
        established = is_established(system, path, curve, waves[0] if waves else None)
        if established:
            waves = curve.waves(persists, under_way=True)
        return cls(system, path, curve, fate, waves, established, imports, links, run)

    @property
    def takes_off(self) -> bool:
        return bool(self.waves)

    @property
    def persists(self) -> bool:
        return self.fate is not Fate.ENDS

    @property
    def vanishes(self) -> bool:
        """Whether it would come back, but from a trough too deep or long to follow."""
        return self.persists and not self.imports and awaits_return(self.curve, self.waves)

    def smooth_parts(self, path: Path, first: int) -> list[Path]:
        """A path of this course from one step on, cut wherever a rate or a count may jump."""
        events = np.flatnonzero(np.diff(path.times) == 0).tolist()
        last = len(path.times) - 1
        cuts = {first, last, *(k for k in [*self._run.restarts, *events] if first < k < last)}
        return [path[a : b + 1] for a, b in itertools.pairwise(sorted(cuts))]

    def until(self, horizon: float) -> Path:
        """The solver's steps up to a time, ending with the state at that time.

        An infection that grows without bound is not followed further than it has been.
        """
        if self.fate is Fate.GROWS_WITHOUT_BOUND and horizon > self._run.time:
            return self.path
        self._run.advance(horizon)
        path = self._run.steps()
        path = path[: int(np.searchsorted(path.times, horizon, "right"))]
        if path.times[-1] == horizon:
            return path
        # No event falls within one step, so the rest of it can be run afresh.
        rest = Integration(self.system, path.states[:, -1], path.times[-1], events=False)
        rest.advance(horizon)
        last = rest.steps().values[:, -1]
        last[-1] += path.new_cases[-1]
        return Path(np.append(path.times, horizon), np.column_stack([path.values, last]))


def _is_trickle(curve: Curve) -> bool:
    """Whether what is left, after an epidemic, is no more than its imports keep up."""
    left = curve.prevalence[-1]
    return bool(curve.growing.any() and left < max(curve.one_case, curve.prevalence.max() / 100))


def _only_ripples(curve: Curve, waves: list[Wave]) -> bool:
    """Whether the infection only flickers on its way down, as when it grows on weekdays."""
    if not curve.season or len(waves) != 1 or len(curve.growth_stretches()) < 3:
        return False
    return bool(curve.prevalence[waves[0].peak] < 2 * curve.prevalence[waves[0].rise])
