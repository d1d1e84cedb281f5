"""From model text to a checked, immutable model and its rate functions."""
