"""The six ways in which a deterministic prediction fails, each judged and put into words."""

import math
from dataclasses import dataclass

import numpy as np

from .options import Options
from .outcomes import LATE, Z95, Tally, wilson
from .prediction import Prediction
from .wave import Wave

FAILURES = (
    "early_extinction",
    "fade_out",
    "unexpected_outbreak",
    "below_one_case",
    "r0_misleads",
    "path_differs",
)
_FEWEST_PATHS = 30


@dataclass(frozen=True)
class Finding:
    flag: float = 0.0  # 1 if the failure is named, 0 if not, NaN if unresolved
    headline: str = ""
    text: str = ""


def unresolved(text: str) -> Finding:
    return Finding(math.nan, "", text)


def percent(share: float) -> str:
    digits = (
        1 if 0.001 <= share <= 0.999 or share in (0, 1) else 2 if 1e-4 <= share <= 1 - 1e-4 else 4
    )
    return f"{100 * share:.{digits}f}".removesuffix(".0") + "%"


def count(x: float) -> str:
    return f"{x:,.0f}" if x >= 100 else f"{x:.3g}"


@dataclass(frozen=True)
class Judge:
    """It has a method for each failure."""

    prediction: Prediction
    options: Options
    tally: Tally
    wave: Wave | None

    def _share(self, found: int, trials: int, undecided: int, headline: str, text: str) -> Finding:
        """Judge a share against the tolerance, when the undecided runs could go either way."""
        (low, high), tolerance = wilson(found, trials), self.options.tolerance
        measured = f"{percent(found / trials)} ({percent(low)} to {percent(high)})"
        if low > tolerance:
            return Finding(1.0, headline.format(percent(found / trials)), text.format(measured))
        if wilson(found + undecided, trials)[1] <= tolerance:
            return Finding()
        if undecided and (high <= tolerance or undecided > found):
            return unresolved(
                f"{percent(undecided / trials)} of the runs were undecided at the horizon. A "
                "longer horizon would settle it."
            )
        share = found / trials
        needed = Z95**2 * tolerance * (1 - tolerance) / max((share - tolerance) ** 2, 1e-6) / trials
        runs = float(f"{min(max(needed, 1.0), 50) * 2 * self.tally.runs:.1g}")
        return unresolved(
            f"{headline.format(measured).capitalize()}, which straddles the tolerance of "
            f"{percent(tolerance)}. About {runs:,.0f} runs may settle it."
        )

    def early_extinction(self) -> Finding:
        prediction, (early, *_, undecided) = self.prediction, self.tally.counts
        if not prediction.fate.takes_off:
            return Finding()
        if prediction.fate.imports:
            return unresolved(
                "With imports, no extinction is final. Set them to 0 to judge one introduction."
            )
        cases = "1 case" if prediction.cases == 1 else f"{prediction.cases:,.0f} cases"
        text = (
            f"The ODE takes off, but {{}} of the runs lose the infection before the threshold. A "
            f"chain that starts from {cases} can break by chance."
        )
        return self._share(early, self.tally.runs, undecided, "{} of the runs die out early", text)

    def fade_out(self) -> Finding:
        fate, (_, late, persisting, _) = self.prediction.fate, self.tally.counts
        if not fate.persists or not (fate.takes_off or fate.imports):
            return Finding()
        if fate.imports:
            return unresolved("With imports, the infection returns after any fade-out.")
        if not self.options.follow:
            return unresolved("The runs stopped at the threshold. follow=True would settle it.")
        if not late + persisting:
            return unresolved(
                "No run reached the threshold. More runs or more initial cases would settle it."
            )
        lowest, time = self._trough()
        cause = f"Its path falls to {count(lowest)} infected at t = {time:.3g}"
        cause += ", few enough to lose by chance." if lowest >= 1 else "."
        text = (
            f"The ODE persists, but {{}} of the outbreaks have ended by t = "
            f"{self.prediction.horizon:g}. {cause}"
        )
        return self._share(late, late + persisting, 0, "{} of the outbreaks fade out", text)

    def unexpected_outbreak(self) -> Finding:
        _, late, persisting, undecided = self.tally.counts
        if self.prediction.fate.takes_off:
            return Finding()
        text = (
            "The ODE does not take off, but {} of the runs reach the threshold. Chance carries "
            "them to numbers that the ODE never visits."
        )
        undecided = 0 if self.prediction.fate.imports else undecided  # with imports, all stay so
        return self._share(
            late + persisting,
            self.tally.runs,
            undecided,
            "{} of the runs take off though the ODE does not",
            text,
        )

    def _trough(self) -> tuple[float, float]:
        """The least prevalence, and its time, from the first peak to the horizon or wave's end."""
        fate = self.prediction.fate
        end = max(self.prediction.horizon, fate.wave_end)
        times = np.append(
            fate.path.times[fate.peak_at :][fate.path.times[fate.peak_at :] < end], end
        )
        prevalence = np.interp(times, fate.path.times, fate.prevalence)
        return float(prevalence.min()), float(times[prevalence.argmin()])

    def below_one_case(self) -> Finding:
        fate = self.prediction.fate
        if not fate.persists or fate.imports:
            return Finding()
        lowest, time = self._trough()
        places = [f"falls to {lowest:.2g} infected at t = {time:.3g}"] * (lowest < 1)
        if fate.endemic_level is not None and fate.endemic_level < 1:
            places.append(f"settles at {fate.endemic_level:.2g} infected")
        if places:
            return Finding(
                1.0,
                "the ODE persists on less than one case",
                f"The ODE {' and '.join(places)}, and carries on. A real population has no "
                "fraction of a case to carry on from.",
            )
        under = np.flatnonzero((fate.prevalence < 1) & (fate.path.times > time))
        return Finding(
            0.0,
            "",
            f"Beyond the horizon, near t = {fate.path.times[under[0]]:.3g}, the ODE falls under "
            "one case."
            if under.size
            else "",
        )

    def r0_misleads(self) -> Finding:
        prediction = self.prediction
        reasons = ["the ODE takes off from this start"] * prediction.fate.takes_off
        if prediction.endemic_cases is not None:
            reasons.append(
                f"a stable endemic state exists, with {count(prediction.endemic_cases)} infected"
            )
        if prediction.reproduction.r0 >= 1 or not reasons:
            return Finding()
        return Finding(
            1.0,
            "R0 is below 1 yet the infection can spread",
            f"R0 = {prediction.reproduction.r0:.4g}, but {', and '.join(reasons)}. R0 speaks only "
            "of a vanishing number of cases at the disease-free state.",
        )

    def path_differs(self) -> Finding:
        fate, wave, tolerance = self.prediction.fate, self.wave, self.options.tolerance
        if not fate.takes_off or fate.unbounded:
            return Finding()
        if not self.options.follow:
            return unresolved("The runs stopped at the threshold. follow=True would settle it.")
        if wave is None:
            mend = (
                "A longer horizon"
                if fate.wave_end > self.prediction.horizon
                else "A lower threshold"
            )
            return unresolved(
                f"The ODE's first wave has {count(fate.wave_infections)} infections and ends at t "
                f"= {fate.wave_end:.3g}. {mend} would settle it."
            )
        numbers, sums, squares = self.tally.moments
        if numbers[0] < _FEWEST_PATHS:
            faded = wave.alignment.survivors_only and self.tally.counts[LATE] > numbers[0]
            return unresolved(
                f"Too few outbreaks lasted ({numbers[0]:.0f}) to give a mean path. "
                f"{'A shorter horizon' if faded else 'More runs'} would settle it."
            )
        means = sums / np.maximum(numbers, 1)
        errors = Z95 * np.sqrt(np.maximum(squares - sums * means, 0)) / np.maximum(numbers - 1, 1)
        covered = numbers >= 0.95 * numbers[0]  # the rest are still running at the horizon
        top = int(np.argmax(means[:-1] * covered[:-1]))
        measures = [
            ("peak", top, wave.peak, 0.0),
            ("total", -1, wave.total + self.prediction.cases, self.prediction.cases),
        ]
        misses, doubts = [], []
        for name, k, expected, offset in measures:
            miss, slack = (means[k] + offset) / expected - 1, errors[k] / expected + wave.blur
            words = (
                f"its {name} is {count(means[k] + offset)} against {count(expected)} ({miss:+.1%} "
                f"± {slack:.1%})"
            )
            if not covered[-1] and (name == "total" or not covered[top + 1]):
                doubts.append(
                    f"Too many outbreaks are still short of their {name} at the horizon. A longer "
                    "horizon would settle it."
                )
            elif abs(miss) - slack > tolerance:
                misses.append(words)
            elif abs(miss) + slack > tolerance:
                mend = (
                    "More runs"
                    if errors[k] / expected > wave.blur
                    else "A shorter horizon, for a finer grid,"
                )
                doubts.append(
                    f"For the mean outbreak, {words}, which straddles the tolerance. {mend} may "
                    "settle it."
                )
        if misses:
            return Finding(
                1.0,
                "the mean outbreak misses the ODE's first wave",
                f"The mean outbreak misses the ODE's first wave: {', and '.join(misses)}. Chance "
                "still shapes the size and timing of an outbreak after the threshold.",
            )
        return unresolved(doubts[0]) if doubts else Finding()


def verdict(findings: dict[str, Finding], prediction: Prediction) -> str:
    named = [finding.headline for finding in findings.values() if finding.flag == 1]
    if named:
        return f"The deterministic prediction fails: {', and '.join(named[:2])}."
    if open_ones := [name for name, finding in findings.items() if math.isnan(finding.flag)]:
        return f"No failure was found, but the verdict is open on {' and '.join(open_ones)}."
    if prediction.fate.takes_off:
        return "The deterministic prediction holds: the runs take off and follow the ODE."
    return "The deterministic prediction holds: neither the ODE nor the runs take off."
