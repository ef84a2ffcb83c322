"""The doubly nonnegative relaxation, with branching."""
