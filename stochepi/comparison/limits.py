"""Every threshold of the verdict, bar the user's own tolerance."""

# When a claim fails (claims.py).
MOST = 0.5  # of the runs: a number is a fair guide if it is near the typical one
FEW = 20  # individuals: a miss by no more is the noise of small counts, which nobody would quote
FAR = 2.0  # a factor by which a run has had another outcome, and not merely noise
LATELY = 0.25  # of the time: a run far from all that the ODE does in this last part is elsewhere
GRAIN = 0.5  # of an individual: no run can be held nearer to the ODE than this
HANDFUL = 30  # runs: if a failure leaves fewer, more of the same would not settle the other claims

# Which claims the ODE makes (epidemic.py, seen.py and chemistry.py).
UNDER_WAY = 0.5  # of its peak: above this a wave is on, and one that falls below has a peak
LEVELLED = 0.2  # of its highest: the range of a last half that has levelled off
MANY = 200  # cases, which in decline at the start are the tail of an epidemic and no new chain
JUST_AFTER = 0.01  # generations: a change so soon after the first cases is part of the start
MANY_GROUPS = 10  # from which a report tells how far the infection gets among them
SCARCE = 0.1  # of the most plentiful species: an intermediate below this need not be a fair guide
LEAP_SHARE = 0.25  # of the tolerance: the most that the hybrid engine's own error may be
