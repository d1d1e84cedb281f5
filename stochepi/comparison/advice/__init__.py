"""What would make the ODE safe: more first cases, or a larger population."""
