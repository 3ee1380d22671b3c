"""The command line. Commands import `service` and `trainer` only when they run."""

from __future__ import annotations

import os
import sys

import typer

from cellmatch.cli import associate, serve, training
from cellmatch.problem.errors import CellmatchError

app = typer.Typer(
    help="Which base station should each user attach to?",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
for command in (
    serve.serve,
    associate.associate,
    training.generate,
    training.train,
    training.evaluate,
    training.reproduce,
):
    app.command()(command)


def main() -> None:
    """Run a command; a fault in its input ends with one line and status 2."""
    # These would size their pools by the host's cores. We need neither: see `cores.in_slices`.
    for library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    try:
        app()
    except (CellmatchError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
