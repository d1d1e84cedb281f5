"""What a report says of the model's own measures."""

from ..plan import Plan
from ..quoted import Quote
from ..statistics import Share
from .numbers import figure, percent, with_interval


def _which(plan: Plan) -> str:
    return "outbreaks" if plan.course.takes_off and plan.threshold.value else "runs"


def headline(plan: Plan, quote: Quote, share: str) -> str:
    name, runs = quote.measure.name, f"{share} of the {_which(plan)}"
    if not quote.measure.is_timed:
        return f"{runs} miss the ODE's '{name}'"
    if quote.happens:
        return f"{runs} never see '{name}' though the ODE does"
    return f"{runs} see '{name}' though the ODE does not"


def explanation(plan: Plan, quote: Quote, share: Share) -> str:
    measure = quote.measure
    runs = f"{with_interval(share)} of the {_which(plan)}"
    if not measure.is_timed:
        return (
            f"For {measure.name} = {measure.definition}, {runs} miss the ODE's {figure(quote.ode)} "
            f"by more than {percent(plan.options.tolerance)}."
        )
    in_ode, in_runs = ("happens", "not in") if quote.happens else ("never happens", "does in")
    return (
        f"For {measure.name} = {measure.definition}, it {in_ode} in the ODE, but {in_runs} {runs}."
    )
