"""Looking for deep holes: descent, tabu search over vertices or signs, lattice reduction."""
