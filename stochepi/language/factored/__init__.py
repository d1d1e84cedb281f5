"""Factored text: one place's statements, which hold in each of many groups, and the links."""
