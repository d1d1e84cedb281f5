"""What the ODE says becomes of an infection: its waves, its fate and its time span."""
