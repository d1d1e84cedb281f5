"""The report's line on how the infection ends, against closed forms."""

import math
from types import SimpleNamespace as Made

import numpy as np
from support import model

import stochepi as se
from stochepi.comparison.ending import ending
from stochepi.comparison.options import Options
from stochepi.comparison.plan import make_plan
from stochepi.endings.persistence import Persistence

SIR, SIS = se.load("sir"), se.load("sis")
STOPPED = model("I -> 2 I @ b | I -> 0 @ 1 | b = 2 | I(0) = 3 | infected: I | at 1: b = 0")


def line(subject, ends=(), r0=2, **options):
    """``ends`` are the times at which the runs end."""
    plan = make_plan(subject, Options.of(engine="native", threshold=9, **options), 1)
    theory = Made(reproduction=Made(r0=r0))
    return ending(Made(plan=plan, theory=theory, kept=Made(extinction=np.array(ends))))


def test_below_the_threshold_it_gives_the_sizes_of_chains():
    """The chance of n cases is Catalan(n - 1) 2^n / 3^(2n - 1). Five have 94%, and six 95.5%."""
    assert line(SIR.with_r0(0.5), r0=0.5) == (
        "by branching theory, 66.7% of chains end with 1 case, and 95% have at most 6"
    )


def test_it_gives_no_sizes_for_chains_that_would_run_out_of_hosts():
    assert line(SIR.replace(N=5).with_r0(0.5), r0=0.5) == ""


def test_after_a_change_it_gives_the_chance_of_elimination():
    def gone_by(time):
        """Kendall's generating function at t = 1, of the chance that a case then has gone."""
        left = math.exp(1 - time)
        return (1 - math.e * left / (1 + 2 * (math.e - 1) * left)) ** 3

    end = 1 + math.log(3 * math.e)
    assert line(STOPPED, horizon=5) == (
        f"by theory it is gone in {gone_by(end):.1%} of runs when the ODE ends, at t = 3.1, and "
        f"in {gone_by(5):.1%} by the horizon"
    )
    assert line(STOPPED, horizon=3) == ""


def test_where_the_master_equation_does_not_fit_persistence_is_from_the_last_half(monkeypatch):
    """Three runs are there at t = 300, and two of them end, in 10 + 90 + 200 at risk."""
    monkeypatch.setattr(Persistence, "exactly", lambda *_: None)
    endemic, span = SIS.replace(I=500), {"start": 100, "horizon": 500}
    assert "it lasts 150 on average (" in line(endemic, [290, 310, 390, math.inf], **span)
    assert line(endemic, [120, 290], **span) == ""
    assert line(endemic, [310, math.inf], follow=False, **span) == ""


def test_with_imports_nothing_ends_for_good():
    imported = model("0 -> I @ 3 | I -> 2 I @ 0.5 | I -> 0 @ 1 | I(0) = 6 | infected: I")
    assert line(imported, [19, math.inf], r0=0.5, horizon=20) == ""
