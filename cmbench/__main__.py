"""`python -m cmbench`."""

from cmbench.cli import main

if __name__ == "__main__":
    main()
