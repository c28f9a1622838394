"""`airfill resample`: readings at irregular times become values at the times asked for."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from operators.basics.errors import InputError
from operators.basics.times import DAY, SECOND, check_duration, parse_duration, parse_time
from pipeline.cli.shared import reads_files
from pipeline.files.options import InputOptions
from pipeline.terminal.console import progress, say

_TIMES_IN_A_TABLE = 1000


@reads_files
def command(
    inputs: InputOptions,
    out: Annotated[Path, typer.Option(help="A .csv or .parquet file. - is stdout.")],
    every: Annotated[
        str | None, typer.Option(help="The step between times, such as 1m.", show_default="the interval")
    ] = None,
    at: Annotated[
        list[str] | None, typer.Option(help="A time such as 2019-01-14T08:00Z, or a file with one on each line.")
    ] = None,
    level: Annotated[float, typer.Option(help="The share of readings that an interval should hold.")] = 0.9,
) -> None:
    """Estimate every station at any times, from readings that are irregular and not aligned.

    It uses readings on both sides of each time, so it is for files and not for real time. It gives
    values at moments: `airfill means` gives daily, monthly and yearly means.
    """
    import numpy as np

    from connectors.files.output.tables import estimates_table
    from connectors.files.output.writer import output_format, write_tables
    from pipeline.analysis.resampling import MAX_VALUES, resample_network
    from pipeline.files.source import open_source

    check_duration("--every", every)
    if output_format(out) == "jsonl":
        raise InputError("resample writes .csv and .parquet files")
    if every and (at or parse_duration(every) < SECOND):
        raise InputError("give either --at, or --every with 1s or more")
    inputs.refuse_overwriting(out)
    asked = sorted({time for text in at or () for time in _times(text)})
    with open_source(inputs) as source:
        step = parse_duration(every) if every else source.network.interval
        wanted = asked or range(-(-source.first // step) * step, source.last + 1, step) or [source.first]
        if len(wanted) * len(source.network.stations) * len(source.network.channels) > MAX_VALUES:
            raise InputError(f"resample writes up to {MAX_VALUES:,} values: give a longer --every or fewer files")
        times = np.array(wanted)
        with progress("Resampling", 1) as advance:
            bounds = resample_network(source, times, replace(source.settings.model, level=level).level, advance)
    parts = (slice(start, start + _TIMES_IN_A_TABLE) for start in range(0, len(times), _TIMES_IN_A_TABLE))
    write_tables(out, (estimates_table(source.network, times[part], bounds[:, part]) for part in parts))
    say(f"Wrote {'stdout' if str(out) == '-' else out}: {np.isfinite(bounds[0]).sum():,} estimates.")
    if every and step >= DAY > source.network.interval:
        say("These are values at single moments. For daily, monthly or yearly means, use `airfill means`.")


def _times(text: str) -> list[int]:
    from connectors.files.text import read_text

    times = []
    for line in read_text(Path(text)).split() if len(text) < 255 and Path(text).is_file() else [text]:
        try:
            times.append(parse_time(line))
        except InputError:
            raise InputError(
                f"--at {text}: {line[:40]!r} is neither a file nor a time with a zone, as 2019-01-14T08:00Z"
            ) from None
    return times
