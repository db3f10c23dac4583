"""`python -m qcool` is the `qcool` command."""

from qcool.cli import main

if __name__ == "__main__":
    main()
