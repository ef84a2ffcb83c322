"""Speed beside the peers. Run `make bench` on an idle machine, or `python -m benchmarks NAME`."""
