"""The gillespy2 engine, and conversions to and from gillespy2."""
