"""Dividing a model into groups that mix, or patches joined by movement."""
