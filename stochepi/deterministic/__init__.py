"""The ODE reading of a model: solutions, R0, equilibria and bifurcations."""
