"""Where the readings of a model disagree: outcomes, verdicts and sweeps."""
