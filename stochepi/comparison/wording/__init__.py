"""A comparison in words. Nothing here decides anything."""
