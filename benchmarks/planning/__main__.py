"""`python -m benchmarks.planning [PART ...]`. Each part rewrites its table in the docs."""

from benchmarks.measuring import run_parts
from benchmarks.planning import gains, search, steadiness, times

if __name__ == "__main__":
    run_parts(
        __doc__,
        {
            "plan-gains": gains.table,
            "plan-search": search.table,
            "plan-steadiness": steadiness.table,
            "plan-times": times.table,
        },
    )
