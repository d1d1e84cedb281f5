"""The course of an infection by the ODE, whatever the horizon."""

from dataclasses import dataclass

from ...base.arrays import Mask
from ...model.system import System
from ..ode.path import Path
from .fate import Fate, can_invade, curve_of, follow
from .sources import is_importing
from .start import starts_near_its_level
from .waves import Curve, Wave, awaits_return

_MANY = 30  # cases, which in decline are the tail of an epidemic and no new chain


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
    restarts: list[int]  # the steps from which the solver began afresh

    @classmethod
    def of(cls, system: System, start: float, horizon: float | None = None) -> "Course":
        """The horizon matters only to a model that breaks down beyond it."""
        run, fate, quiet = follow(system, start, horizon)
        path = run.steps()
        curve, links = curve_of(system, path, quiet)
        imports = is_importing(system, path)
        if fate is Fate.PERSISTS and imports and is_trickle(curve) and not can_invade(system, path):
            fate = Fate.ENDS
        waves, established = waves_of(system, path, curve, fate is not Fate.ENDS, imports, _MANY)
        return cls(system, path, curve, fate, waves, established, imports, links, run.restarts)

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


def waves_of(
    system: System, path: Path, curve: Curve, persists: bool, imports: bool, many: int
) -> tuple[list[Wave], bool]:
    """And whether the infection is established at the start, as ``many`` cases in decline are."""
    waves = curve.waves(persists)
    if not persists and _only_ripples(curve, waves):
        waves = []
    if persists and not waves and not imports and curve.prevalence[-1] > 0:
        waves = curve.waves(persists, under_way=True)  # sustained, though it only ever falls
    if not path.new_cases[-1]:
        return [], False
    is_tail = bool(waves and not curve.growing[0] and curve.prevalence[0] >= many)
    if is_tail or starts_near_its_level(system, path, curve, waves[0] if waves else None):
        return curve.waves(persists, under_way=True), True
    return waves, False


def is_trickle(curve: Curve) -> bool:
    """Whether what is left, after an epidemic, is no more than its imports keep up."""
    left = curve.prevalence[-1]
    return bool(curve.growing.any() and left < max(curve.one_case, curve.prevalence.max() / 100))


def _only_ripples(curve: Curve, waves: list[Wave]) -> bool:
    """Whether the infection only flickers on its way down, as when it grows on weekdays."""
    if not curve.season or len(waves) != 1 or len(curve.growth_stretches()) < 3:
        return False
    return bool(curve.prevalence[waves[0].peak] < 2 * curve.prevalence[waves[0].rise])
