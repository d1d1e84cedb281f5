"""The compiled engine: independent runs in the lanes of vector registers."""
