"""`python -m cellmatch`."""

import sys
from pathlib import Path


def _forget_working_folder() -> None:
    """`-m` searches it first, so a user's own service.py or trainer.py would hide ours.

    Server workers, audit processes and trainer workers all take their path from this process.
    """
    working_folder = Path().resolve()
    if working_folder != Path(__file__).parents[1].resolve():
        sys.path[:] = [entry for entry in sys.path if Path(entry).resolve() != working_folder]


if __name__ == "__main__":
    _forget_working_folder()

    from cellmatch.cli import main

    main()
