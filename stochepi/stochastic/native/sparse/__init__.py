"""The exact engine for large networks. kernel.py states its method."""
