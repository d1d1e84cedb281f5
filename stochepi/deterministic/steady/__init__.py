"""Steady states: finding them, their stability, and their branches."""
