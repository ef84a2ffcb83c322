"""The solver contract, the registry and the methods."""
