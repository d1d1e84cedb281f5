"""A model of many linked groups, kept as one place and its links."""
