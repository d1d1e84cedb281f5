"""An experiment's decisions in words. They are stored with its summary."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats
from ..comparison.wording.numbers import count, percent
from .decision import Decision, first_missed
from .statistics import Gap, Measured

_MOSTLY_CHANCE = 0.9  # beyond which it is idle to name the parameter that matters most


def joined(words: Iterable[str]) -> str:
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last


def with_error(mean: float, error: float, signed: bool = False) -> str:
    """To the place of the error's second digit."""
    sign = "+" if signed and mean > 0 else ""
    if not error > 0:
        return sign + count(mean)
    places = max(1 - math.floor(math.log10(error)), 0)
    return f"{sign}{mean:,.{places}f} ± {error:,.{places}f}"


@dataclass(frozen=True)
class Words:
    names: Sequence[str]  # of the scenarios
    columns: Sequence[str]  # of the draws
    has_many_draws: bool

    def _of(self, places: Iterable[int]) -> str:
        return joined(self.names[k] for k in places)

    def headline(self, decisions: Sequence[Decision]) -> str:
        if len(self.names) == 1:
            return f"There is one scenario, {self.names[0]}, and so nothing to decide."
        if not any(x.others for x in decisions):
            return "The scenarios give the same runs."
        ranked = [x for x in decisions if x.has_a_best]
        if missed := first_missed(decisions):
            best, means = missed.best[0], missed.measure.means
            return (
                f"The ODE picks the wrong action: it favours {self._of(missed.by_ode)} on "
                f"{missed.measure.name}, but the runs give {count(means[best])} with "
                f"{self.names[best]}, against {count(means[missed.by_ode[0]])}."
            )
        sure = [x for x in ranked if x.is_sure]
        if not sure:
            times = [x.measure.name for x in decisions if x.measure.is_a_time and x.others]
            if any(x.others for x in ranked) or not times:
                return "No scenario is surely the best on any measure."
            return f"The scenarios differ only in {joined(times)}, where neither end need be best."
        winners: dict[str, list[str]] = {}
        for decision in sure:
            winners.setdefault(self._of(decision.best), []).append(decision.measure.name)
        each = "; ".join(f"{names} on {joined(measures)}" for names, measures in winners.items())
        lead = (
            "The best action depends on the measure:" if len(winners) > 1 else "The best action is"
        )
        agrees = all(x.by_ode and set(x.by_ode) <= set(x.best) for x in sure)
        return f"{lead} {each}. The ODE {'agrees' if agrees else 'does not show all of that'}."

    def finding(self, decision: Decision, sensitivities: Floats) -> str:
        measure = decision.measure
        if len(self.names) == 1:
            parts = []
        elif not decision.others:
            by_ode = "" if measure.ranking_holds == 1 else ", though not in the ODE"
            parts = [f"It is the same in every pair of runs{by_ode}."]
        elif decision.has_means:
            parts = [self._first(decision), self._by_ode(decision)]
        elif measure.happening and measure.is_a_time:
            parts = [self._happening(Decision(measure.happening))]
        else:
            parts = ["It has no finite value in some runs, and so no mean."]
        return " ".join(filter(None, [*parts, self._spread(measure, sensitivities)]))

    def _first(self, decision: Decision) -> str:
        measure, best, second = decision.measure, decision.best[0], decision.others[0]
        title, side = ("Best", "more" if measure.is_maximised else "less")
        if measure.is_a_time:
            title, side = ("Latest", "later") if measure.is_maximised else ("Earliest", "sooner")

        def margin(other: int) -> str:
            gap = measure.gap(best, other)
            return f"{with_error(abs(gap.mean), gap.error)} {side} than with {self.names[other]}"

        if decision.rivals:
            more = "draws" if self.has_many_draws else "runs"
            return (
                f"Too close to call: with {self._of(decision.best)} it is "
                f"{margin(decision.rivals[0])}. More {more} may settle it."
            )
        margins = [margin(k) for k in dict.fromkeys([second, 0]) if k not in decision.best]
        text = f"{title}: {self._of(decision.best)}, surely. The mean is {joined(margins)}."
        return text + self._in_draws(measure, measure.gap(best, second), second)

    def _in_draws(self, measure: Measured, gap: Gap, other: int) -> str:
        if not self.has_many_draws:
            return ""
        share = gap.draws_above if measure.is_maximised else gap.draws_below
        return f" It leads {self.names[other]} in {percent(share)} of the draws."

    def _by_ode(self, decision: Decision) -> str:
        if not decision.by_ode:
            return "The ODE has no value for some."
        first, holds = self._of(decision.by_ode), decision.measure.ranking_holds
        if decision.is_missed:
            return f"The ODE is wrong: it puts {first} first."
        if holds == 1:
            return "The ODE agrees."
        if len(decision.by_ode) == len(self.names):
            return "The ODE sees no difference."
        if holds == 0:
            return f"The ODE puts {first} first, but its whole order is not that of the runs."
        return f"The ODE puts {first} first."

    def _happening(self, decision: Decision) -> str:
        """For a time that does not come in every run."""
        measure = decision.measure

        def each(shares: Floats) -> str:
            return joined(f"{percent(shares[k])} with {self.names[k]}" for k in decision.order)

        ode = measure.ode_means
        if not ode.any() or (ode == 1).all():
            by_ode = "always does" if ode.any() else "never does"
        elif self.has_many_draws:
            by_ode = f"comes in these shares of the draws: {each(ode)}"
        else:
            by_ode = f"comes only with {self._of(np.flatnonzero(ode).tolist())}"
        doubt = " The lowest of those is too close to call." if decision.rivals else ""
        return (
            f"It has no mean, since it comes in only some runs: {each(measure.means)}.{doubt} In "
            f"the ODE it {by_ode}."
        )

    def _spread(self, measure: Measured, sensitivities: Floats) -> str:
        shares = measure.chance_shares[np.isfinite(measure.chance_shares)]
        if not self.has_many_draws or not shares.size:
            return ""
        extent = " to ".join(dict.fromkeys(f"{100 * x:.0f}%" for x in (shares.min(), shares.max())))
        text = f"Chance makes {extent} of the variance, and the parameters the rest"
        strengths = np.nan_to_num(np.abs(sensitivities)).mean(axis=0)
        if len(self.columns) > 1 and strengths.any() and shares.min() < _MOSTLY_CHANCE:
            text += f", {self.columns[int(np.argmax(strengths))]} above all"
        return text + "."
