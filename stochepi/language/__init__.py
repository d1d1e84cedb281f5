"""Model text, in and out."""
