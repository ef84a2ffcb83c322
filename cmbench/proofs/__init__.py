"""The rules that prove lower bounds. docs/proofs.md derives them."""
