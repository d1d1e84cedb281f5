"""Many comparisons: over a grid of models, or in search of a critical size."""
