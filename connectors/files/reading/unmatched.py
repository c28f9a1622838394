"""Options, and keys of the config, that matched nothing in the files."""

import difflib
from collections.abc import Collection, Iterator

from connectors.files.cells.names import spelling
from connectors.files.reading.problems import Problems
from connectors.files.settings import ID_PART, FileSettings
from operators.basics.channels import canonical_channel


def unmatched_options(
    settings: FileSettings, asked: Collection[str], found: Collection[str], problems: Problems
) -> Iterator[str]:
    """`asked` and `found` are channels."""
    channels = {canonical_channel(channel) for channel in found}
    for option, names in (("--channels", asked), ("--unit", settings.units)):
        for name in names:
            if canonical_channel(name) not in channels:
                yield f"{option} {name!r} matches no channel with values{_nearest(name, [*found, *problems.names])}"
    for option, names in (
        ("--rename", settings.rename),
        ("--time-columns", settings.time_columns),
        ("--station-id", [part[1] for part in ID_PART.finditer(settings.station_id or "")]),
        ("--ignore", settings.ignore),
        ("--only", settings.only),
        ("--prefer", settings.prefer),
    ):
        given = {spelling(new) for old, new in settings.rename.items() if option != "--rename"}
        for name in names:
            if spelling(name) not in problems.names and spelling(name) not in given:
                yield f"{option} {name!r} matches no name in the files{_nearest(name, problems.names)}"
    for option, pattern in (("--hour-columns", settings.hour_columns), ("--hour-flags", settings.hour_flags)):
        hours = (spelling(pattern or "").replace("{hour}", hour) for hour in ("1", "01", "12", "23"))
        if pattern and problems.names.isdisjoint(hours):
            yield f"{option} {pattern!r} matches no columns"
    if settings.station is not None and settings.station not in problems.sole_stations:
        yield f"--station {settings.station!r} had no effect: the files name their own stations"
    for code in settings.valid_codes or ():
        if code.lower() not in problems.codes:
            met = ", ".join(repr(each[:20]) for each in sorted(problems.codes)[:10])
            advice = f"the flags are {met}" if met else "none were found. --rename 'ITS NAME=flag' names their column"
            yield f"--valid-codes {code!r} matches no flag: {advice}"


def _nearest(name: str, known: Collection[str]) -> str:
    others = [each for each in known if each != spelling(name)][:5000]
    nearest = difflib.get_close_matches(spelling(name), others, n=1, cutoff=0.7)
    return f": did you mean {nearest[0]!r}?" if nearest else ""
