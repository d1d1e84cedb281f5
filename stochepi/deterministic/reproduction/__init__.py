"""R0: the disease-free state, the next-generation matrix, and periodic rates."""
