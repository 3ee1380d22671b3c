"""`cellmatch associate`."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from cellmatch.cli.options import ModelOption, RadioOption, model_named, radio_from
from cellmatch.problem import limits
from cellmatch.problem.errors import CellmatchError

_PLOT_FORMATS = ("png", "svg", "pdf")


def associate(
    users: Annotated[Path, Option(help="CSV, xlsx, GeoJSON or JSON.")],
    stations: Annotated[Path, Option(help="The same formats, or an OpenCellID export.")],
    capacity: Annotated[
        int | None,
        Option(min=0, max=limits.MAX_CAPACITY, help="For every station, over the file's."),
    ] = None,
    combiner: Literal["mmmse", "mr"] = "mmmse",
    model: ModelOption = "link",
    repair: Annotated[bool, Option(help="Keep the capacities.")] = True,
    objective: Literal["sum_rate", "proportional_fair"] = "sum_rate",
    handover_margin_mbps: Annotated[float, Option(help="The cost of leaving `current`.")] = 0.0,
    min_rate_mbps: Annotated[float, Option(help="Slower links are not used.")] = 0.0,
    radio: RadioOption = None,
    optimal: Annotated[
        bool, Option("--optimal", help="Find the exact optimum, and audit the fast answer.")
    ] = False,
    realizations: Annotated[
        int, Option(min=1, max=limits.MAX_REALIZATIONS, help="Channel realisations, for --optimal.")
    ] = 200,
    seed: Annotated[int, Option(min=0, max=2**63 - 1, help="Of the channels, for --optimal.")] = 0,
    as_json: Annotated[bool, Option("--json", help="Print the route's body.")] = False,
    output: Annotated[Path | None, Option(help="Write the answer: .csv, .geojson, .json.")] = None,
    plot: Annotated[Path | None, Option(help="Draw the answer: .png, .svg, .pdf.")] = None,
    encoding: Annotated[
        str | None, Option(help="Of files that are not Unicode: cp1251, ...")
    ] = None,
    decimal: Annotated[Literal[".", ","] | None, Option(help="Where 1,234 is unclear.")] = None,
) -> None:
    """Associate the users of one file with the stations of another."""
    import orjson

    from cellmatch import association
    from cellmatch.auditing import prepare
    from cellmatch.cli.summary import summary
    from cellmatch.io.network import faults_by_line, read_listing, snapshot_of
    from cellmatch.io.output import check_format, render
    from cellmatch.storage import write_atomically

    _check_targets([users, stations], output, plot)
    spelling = {"encoding": encoding, "decimal": decimal}
    user_list = read_listing(users, "users", **spelling)
    has_rates = bool(user_list.rates_mbps)
    station_list = read_listing(stations, "stations", need_positions=not has_rates, **spelling)
    snapshot = snapshot_of(
        user_list, station_list, capacity, combiner=combiner, objective=objective,
        handover_margin_mbps=handover_margin_mbps, min_rate_mbps=min_rate_mbps,
        radio=radio_from(radio),
    )  # fmt: skip
    if output:
        check_format(output, snapshot)
    if plot and snapshot.users_xy_m is None:
        raise CellmatchError("--plot needs the positions of users and stations")
    for listing in (user_list, station_list):
        for note in listing.notes:
            print(f"warning: {listing.name}: {note}", file=sys.stderr)
        if listing.unused_columns:
            print(f"note: {listing.name}: not used: {listing.unused_columns[:12]}", file=sys.stderr)

    with faults_by_line(users=user_list, stations=station_list):
        chosen = model if has_rates else model_named(model)
        options = {"realizations": realizations, "seed": seed, "repair": repair}
        result = (
            prepare(snapshot, options, chosen).run()
            if optimal
            else association.associate(snapshot, model=chosen, repair=repair)
        )
    for warning in result.warnings:
        print(f"warning: {warning['message']}", file=sys.stderr)
    print(orjson.dumps(result.to_dict()).decode() if as_json else summary(snapshot, result))
    if output:
        write_atomically(output, render(output, snapshot, result))
    if plot:
        from cellmatch.io.plots import draw

        write_atomically(plot, draw(snapshot, result, plot.suffix[1:].lower()))


def _check_targets(inputs: list[Path], output: Path | None, plot: Path | None) -> None:
    if plot and plot.suffix[1:].lower() not in _PLOT_FORMATS:
        raise CellmatchError(f"--plot: the name must end in .{', .'.join(_PLOT_FORMATS)}")
    for flag, target in (("--output", output), ("--plot", plot)):
        if target is None:
            continue
        if not target.parent.is_dir() or target.is_dir():
            raise CellmatchError(f"{flag}: {target} must be a file in a folder that exists")
        if target.exists() and any(path.exists() and target.samefile(path) for path in inputs):
            raise CellmatchError(f"{flag}: {target} is an input file, and would be lost")
