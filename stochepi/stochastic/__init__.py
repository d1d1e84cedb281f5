"""The jump-process reading of a model: exact Gillespie ensembles."""
