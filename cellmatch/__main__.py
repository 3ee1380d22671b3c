"""`python -m cellmatch`."""

from cellmatch.cli import main

if __name__ == "__main__":
    main()
