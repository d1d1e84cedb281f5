"""Setting an ensemble against the ODE and against theory."""
