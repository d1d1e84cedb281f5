"""Large-population theory: the branching process and the linear noise approximation."""
