"""What makes the reference results. `reference.sh` runs these modules in order."""
