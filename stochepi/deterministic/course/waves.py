"""Reading waves, and the time of settling, off a curve of prevalence.

A wave is a stretch in which the effective reproduction number is above 1, and the decline that
follows it. So ripples from staged periods, or from one town after another, are one wave. A later
stretch is a wave of its own only if it comes to something, and follows a real trough.
"""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ...base.arrays import Floats, Mask

REMNANT = 1e-6  # of one case
_NOTABLE = 2.0  # the ratio of a peak to a trough that one would remark on
_BRIEF = 2.0  # generations; a shallow dip that is shorter, such as a weekend, parts no waves
_OVER = 0.01  # of its peak, below which a wave is over
_STILL = 0.02  # the relative range of a prevalence that has settled
_STILL_FOR = 20  # generations, at least, for which it must keep within that range


@dataclass(frozen=True)
class Wave:
    """Indices of steps."""

    rise: int  # the trough before it, or the first step with any infection
    turn: int  # the first step at which its growth is over
    peak: int
    end: int  # where it has all but gone, has settled, or meets the next trough


@dataclass(frozen=True)
class Curve:
    """Prevalence at the solver's steps."""

    times: Floats
    prevalence: Floats
    growing: Mask  # where the effective reproduction number is above 1
    generation: float
    season: float  # the period of the rates, or 0
    quiet: float  # the time of the last scheduled change

    @property
    def one_case(self) -> float:
        return one_case(self.prevalence.max())

    @property
    def first_present(self) -> int:
        return int(np.argmax((self.prevalence > 0) | self.growing))

    def growth_stretches(self) -> list[tuple[int, int]]:
        """The first step of each stretch of growth, and the step after its last."""
        edges = np.flatnonzero(np.diff(self.growing, prepend=False, append=False)).tolist()
        return list(zip(edges[::2], edges[1::2], strict=True))

    def waves(self, persists: bool, under_way: bool = False) -> list[Wave]:
        """With ``under_way``, a decline at the start is the tail of a wave too."""
        prevalence = self.prevalence
        last = len(self.times) - 1
        stretches = self.growth_stretches()
        if under_way and not self.growing[self.first_present]:
            stretches.insert(0, (self.first_present, self.first_present))
        rises: list[int] = []
        turns: list[int] = []
        peaks: list[int] = []
        for k, (begin, turn) in enumerate(stretches):
            following = stretches[k + 1][0] if k + 1 < len(stretches) else last + 1
            peak = begin + int(np.argmax(prevalence[begin:following]))
            if peaks:
                rise = peaks[-1] + int(np.argmin(prevalence[peaks[-1] : peak + 1]))
                pause = self.times[begin] - self.times[stretches[k - 1][1]]
                is_new = self._parts_waves(peaks[-1], rise, peak, pause)
            else:
                rise = self.first_present
                is_new = begin == rise or prevalence[peak] >= self.one_case
            if is_new:
                rises.append(rise)
                turns.append(min(turn, last))
                peaks.append(peak)
            elif peaks and prevalence[peak] > prevalence[peaks[-1]]:
                turns[-1] = min(turn, last)
                peaks[-1] = peak
        settled = self.settled() if persists else None
        limits = [*rises[1:], last]
        return [
            Wave(rise, turn, peak, self._end(rise, peak, limit, settled))
            for rise, turn, peak, limit in zip(rises, turns, peaks, limits, strict=False)
        ]

    def _parts_waves(self, earlier: int, trough: int, later: int, pause: float) -> bool:
        before, lowest, after = self.prevalence[[earlier, trough, later]]
        is_trough = before >= _NOTABLE * lowest or pause > _BRIEF * self.generation
        return bool(is_trough and after >= max(_NOTABLE * lowest, self.one_case))

    def _end(self, rise: int, peak: int, limit: int, settled: int | None) -> int:
        decline = self.prevalence[peak : limit + 1]
        last_high = np.flatnonzero(decline >= _OVER * decline[0])[-1]
        end = peak + min(int(np.argmin(decline)), int(last_high) + 1)
        return settled if settled is not None and rise < settled < end else end

    def settled(self) -> int | None:
        """The first step from which prevalence, averaged over any season, stays still.

        It must stay still for as long again as it took to get there. Nothing is known of a far
        slower drift, so this is a plateau, and need not be an equilibrium.
        """
        times, level = self._season_averages()
        origin = self.times[self.first_present]
        ends = times + np.maximum(times - origin, _STILL_FOR * self.generation)
        later = np.interp(ends, times, level) if len(times) else level
        candidates = (times >= self.quiet) & (ends <= self.times[-1] - self.season)
        for k in np.flatnonzero(candidates & (np.abs(later - level) < _STILL * level)):
            if np.ptp(level[k : np.searchsorted(times, ends[k], "right")]) < _STILL * level[k]:
                return int(k)
        return None

    def _season_averages(self) -> tuple[Floats, Floats]:
        if not self.season:
            return self.times, self.prevalence
        times = self.times[self.times <= self.times[-1] - self.season]
        area = cumulative_trapezoid(self.prevalence, self.times, initial=0)
        ahead = np.interp(times + self.season, self.times, area)
        return times, (ahead - area[: len(times)]) / self.season


def one_case(highest: float) -> float:
    """The least prevalence that matters. A model in fractions never has a whole case."""
    return 1.0 if highest >= 1 else highest / 1000


def repeating_wave(curve: Curve, waves: list[Wave]) -> Wave | None:
    """The first later wave, after every scheduled change, that is no higher than one before it."""
    for k, wave in enumerate(waves[1:], 1):
        highest = max(curve.prevalence[earlier.peak] for earlier in waves[:k])
        no_higher = curve.prevalence[wave.peak] <= (1 + _STILL) * highest
        is_over = curve.times[wave.end] + _BRIEF * curve.generation < curve.times[-1]
        if no_higher and is_over and curve.times[wave.peak] > curve.quiet:
            return wave
    return None


def awaits_return(curve: Curve, waves: list[Wave]) -> bool:
    """Whether a curve stops in a deep trough, before it has shown how the infection comes back."""
    after = curve.prevalence[waves[-1].peak if waves else curve.first_present :]
    is_deep = after[-1] < curve.one_case and after.min() < REMNANT * curve.one_case
    return bool(is_deep and not repeating_wave(curve, waves) and curve.settled() is None)
