"""The model as an ODE."""
