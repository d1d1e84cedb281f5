"""A network with numbers: its rates, their derivatives and its events, all in counts."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from .dual import Dual
from .errors import ModelError, listing
from .formula import SIZE
from .network import Floats, Mask, structure_of
from .program import Program, evaluate
from .spec import Event, Spec

EVENT_CASCADE = 1000
_ROUNDING = 1e-14  # relative; a count that is this near to a whole number is meant to be one


class System:
    """States run along the first axis; any further axes are a batch."""

    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self.roles, network = structure_of(spec)
        self.network = network
        self.infection = network.infection
        self.values: dict[str, float] = {f"{name}(0)": 0.0 for name in network.species} | {
            "size": spec.size
        }
        definitions = dict(spec.definitions)
        for name in self.roles.constants:
            self.values[name] = evaluate(definitions[name].expr, self.values)
            if not math.isfinite(self.values[name]):
                raise spec.place(name).error(
                    f"{name} = {definitions[name]} works out to {self.values[name]}, not a finite "
                    "number. Check the values that it uses."
                )
        counts = [self._initial_count(name, definitions) for name in network.species]
        self.initial: Floats = np.array(counts + [self.values[name] for name in network.switched])
        self.horizon = evaluate(spec.horizon.expr, self.values) if spec.horizon else None
        if self.horizon is not None and not 0 < self.horizon < math.inf:
            raise spec.place("horizon:").error(
                f"The horizon must be a positive time, not {self.horizon:g}."
            )
        self.event_times = [
            evaluate(e.trigger.expr, self.values) for e in network.events if e.kind == "at"
        ]
        if any(map(math.isnan, self.event_times)):
            raise ModelError(
                "The time of an 'at' event is not a number. Check the values that it uses."
            )
        self._constants: dict[Program, tuple[np.float64, ...]] = {}

    def _initial_count(self, name: str, definitions: dict[str, Any]) -> float:
        key = f"{name}(0)"
        if key not in definitions:
            return 0.0
        count = evaluate(definitions[key].expr * SIZE, self.values)
        # What is left of 1 - S(0) - I(0) carries the rounding error of its largest term.
        terms = sympy.Add.make_args(definitions[key].expr)
        largest = max(abs(evaluate(term * SIZE, self.values)) for term in terms)
        if math.isfinite(count) and abs(count - round(count)) <= _ROUNDING * largest:
            count = float(round(count))
        if not math.isfinite(count) or (count < 0 and not self.signed[self.network.index[name]]):
            raise self.spec.place(key).error(
                f"{key} = {definitions[key]} makes an initial count of {count:g}. It must be "
                "finite and not negative; check it against the size and the other counts."
            )
        return count

    @cached_property
    def signed(self) -> Mask:
        """The variables that may be negative: parameters, and what follows an ODE term."""
        signed: Mask = self.network.change[:, self.network.drifts].any(axis=1)
        signed[len(self.network.species) :] = True
        return signed

    def constants(self, program: Program) -> tuple[np.float64, ...]:
        if program not in self._constants:
            self._constants[program] = program.constants(self.values)
        return self._constants[program]

    def run(self, program: Program, state: Sequence[Any] | Floats, time: Any) -> list[Any]:
        time = np.float64(time) if isinstance(time, (int, float)) else time
        with np.errstate(all="ignore"):
            return program.run([*state, time], self.constants(program))

    def evaluate(self, program: Program, state: Floats, time: Any = 0.0) -> Floats:
        results = self.run(program, state, time)
        if state.ndim == 1:
            return np.array(results)
        stacked = np.empty((len(results), *state.shape[1:]))
        for row, result in zip(stacked, results, strict=True):
            row[...] = result
        return stacked

    def flows(self, state: Floats, time: Any = 0.0) -> Floats:
        """The ODE rate of each channel."""
        return self._mend(self.evaluate(self.network.flows, state, time), state, whole=False)

    def propensities(self, state: Floats, time: Any = 0.0) -> Floats:
        return self._mend(self.evaluate(self.network.propensities, state, time), state, whole=True)

    def _mend(self, rates: Floats, state: Floats, whole: bool) -> Floats:
        if math.isnan(rates.max(initial=0.0)):
            rates[np.isnan(rates) & self.lacking(state, whole)] = 0.0
        return rates

    def lacking(self, state: Floats, whole: bool) -> Mask:
        """Whether each channel is short of a reactant."""
        lacking = np.zeros((len(self.network.channels), *state.shape[1:]), bool)
        for i, j in zip(*np.nonzero(self.network.reactants), strict=True):
            lacking[j] |= state[i] < self.network.reactants[i, j] if whole else state[i] <= 0
        return lacking

    def flow_slopes(self, state: Floats, time: Any = 0.0) -> Floats:
        """The derivative of each flow (first axis) by each variable (second axis)."""
        flows = self.run(self.network.flows, [Dual(x, {i: 1.0}) for i, x in enumerate(state)], time)
        slopes = np.zeros((len(flows), *state.shape))
        for j, flow in enumerate(flows):
            for i, slope in Dual.lift(flow).slopes.items():
                slopes[j, i] = slope
        return slopes

    def jacobian(self, state: Floats, time: float = 0.0) -> Floats:
        with np.errstate(invalid="ignore"):
            return self.network.change @ self.flow_slopes(state, time)

    def describe(self, state: Floats, time: float | None = None) -> str:
        values = listing(
            f"{name} = {x:.10g}" for name, x in zip(self.network.variables, state, strict=False)
        )
        return values if time is None else f"t = {time:.6g}, {values}"

    def rate_error(self, j: int, rate: float, state: Floats, time: float | None) -> ModelError:
        channel, at = self.network.channels[j], self.describe(state, time)
        if 0 < rate < math.inf:
            short = [name for name, n in channel.reactants if state[self.network.index[name]] < n]
            return ModelError(
                f"Channel '{channel}' would consume {listing(short)} that is not there: its rate "
                f"is {rate:.6g} at {at}. Make the rate vanish with its reactants, or use mass "
                "action."
            )
        problem = "negative" if rate < 0 else "infinite" if rate > 0 else "not a number (NaN)"
        return ModelError(
            f"The rate of channel '{channel}' is {problem} at {at}. A rate must be finite and not "
            "negative; guard it with max(...) or where(...), or split a net rate into two "
            "channels."
        )

    def checked_propensities(
        self, state: Floats, time: float | None, only: Mask | None = None
    ) -> Floats:
        """The propensities at one state or many, or an error for the first that is impossible."""
        rates = self.propensities(state, time or 0.0)
        wrong = ~np.isfinite(rates) | (rates < 0)
        for j, needs in enumerate(self.network.may_overdraw):
            for i, n in needs:
                wrong[j] |= (state[i] < n) & (rates[j] > 0)
        if only is not None:
            wrong[~only] = False
        if wrong.any():
            j, *where = np.argwhere(wrong)[0]
            raise self.rate_error(j, rates[j, *where], state[:, *where], time)
        return rates

    def conditions(self, state: Floats, time: float) -> Mask:
        return np.array(
            [self.run(p, state, time)[0] > 0 for p in self.network.event_programs], bool
        )

    def fire_events(
        self, state: Floats, time: float, held: Mask, whole: bool = False
    ) -> tuple[Floats, Mask]:
        """Apply the events whose conditions have just turned true, and any that these set off."""
        for _ in range(EVENT_CASCADE):
            now = self.conditions(state, time)
            due, held = np.flatnonzero(now & ~held).tolist(), now
            if not due:
                return state, held
            for e in due:
                program = self.network.event_programs[e]
                state = self._assign(e, self.run(program, state, time)[1:], state, time, whole)
                held[e] = self.run(program, state, time)[0] > 0
        raise ModelError(
            f"Events keep setting each other off at {self.describe(state, time)}. Leave a gap "
            "between their conditions."
        )

    def _assign(
        self, e: int, values: list[float], before: Floats, time: float, whole: bool
    ) -> Floats:
        event, state = self.network.events[e], before.copy()
        for (name, _), value in zip(event.assignments, values, strict=True):
            i = self.network.index[name]
            # Rounding the change, not the result, keeps a transfer between two species exact.
            state[i] = (
                before[i] + np.rint(value - before[i]) if whole and not self.signed[i] else value
            )
            if not math.isfinite(value) or (state[i] < 0 and not self.signed[i]):
                raise ModelError(
                    f"The event '{event}' sets {name} to {value:g} at "
                    f"{self.describe(before, time)}. It must be finite, and a count cannot be "
                    "negative."
                )
        return state

    def begin(self, state: Floats, start: float, whole: bool = False) -> tuple[Floats, Mask]:
        """The state once the events up to ``start`` have acted, and which conditions then hold.

        Earlier scheduled changes of parameters are in force; earlier changes of species are not,
        since the initial state is given at ``start``.
        """
        scheduled = [e for e, event in enumerate(self.network.events) if event.kind == "at"]
        held, species = np.zeros(len(self.network.events), bool), len(self.network.species)
        for time, e in sorted(zip(self.event_times, scheduled, strict=True)):
            if time < start:
                _, *values = self.run(self.network.event_programs[e], state, time)
                changed = self._assign(e, values, state, time, whole)
                state, held[e] = np.concatenate([state[:species], changed[species:]]), True
        return self.fire_events(state, start, held, whole)

    def whole_initial(self) -> Floats:
        """The initial state of the jump process."""
        for channel in self.network.channels:
            if channel.law == "drift":
                raise ModelError(
                    f'"{channel}" is a term of an ODE, with no jumps behind it, so this model can '
                    "only be solved. Write it as channels; se.from_ode can find them."
                )
        state = self.initial.copy()
        for i, name in enumerate(self.network.species):
            state[i] = round(self.initial[i])
            if abs(state[i] - self.initial[i]) > 0.05 * self.initial[i]:
                mend = (
                    "If the model is in fractions or densities, give it a size ('size: 1000', or "
                    "replace(size=1000)); otherwise set a whole count."
                )
                if self.spec.groups:
                    mend = (
                        'Give each group a whole count, as in stratify(..., values={"I": [1, '
                        "0]}), or raise the size."
                    )
                raise ModelError(
                    f"{name} starts at {self.initial[i]:.6g}, and rounding that to a whole count "
                    f"would move it by more than 5%. {mend}"
                )
        self._refuse_fractional_events()
        return state

    def _refuse_fractional_events(self) -> None:
        """Rounding a fixed fraction of an individual would bias every run the same way."""
        for event in self.network.events:
            for name, amount in self.fixed_amounts(event).items():
                if abs(round(amount) - amount) > 0.05 * abs(amount) + 1e-9:
                    raise ModelError(
                        f"The event '{event}' gives {name} {abs(amount):.4g} of an individual, "
                        "which a run would have to round. Make it a whole count; one individual "
                        "is 1 / size."
                    )

    def fixed_amounts(self, event: Event) -> dict[str, float]:
        """The count that an event sets or adds, for each species where no state affects that."""
        network = self.network
        probes = np.column_stack([self.initial, self.initial])
        probes[: len(network.species)] += [[1, 1000]]
        values = self.evaluate(network.event_programs[network.events.index(event)], probes)[1:]
        amounts = {}
        for (name, _), value in zip(event.assignments, values, strict=True):
            for first, second in (value, value - probes[network.index[name]]):
                if name in network.species and np.isfinite(first) and np.isclose(first, second):
                    amounts[name] = round(float(first), 9)
        return amounts

    def cases(self, state: Floats) -> Any:
        """The number of infected individuals."""
        return state[self.infection.cases].sum(axis=0)
