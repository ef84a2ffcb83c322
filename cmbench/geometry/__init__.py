"""What is true of a set of directions, whoever computes it."""
