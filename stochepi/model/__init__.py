"""A model as matrices and rates, with numbers, and as the public Model."""
