"""The slots that suit readings from files or data frames, as far as options and config leave them open."""

from collections.abc import Callable, Iterable

from operators.assembly.alignment import infer_grid
from operators.assembly.interval import comes_by_month, infer_interval
from operators.basics.errors import InputError
from operators.basics.times import DAY, HOUR, check_duration, format_duration, parse_duration
from operators.data.grid import Grid
from operators.data.readings import Readings
from pipeline.config.schema import NetworkConfig

Batches = Callable[[], Iterable[Readings]]


def choose_grid(
    batches: Batches,
    note: Callable[[str], None],
    *,
    interval: str | None = None,
    zone: str | None = None,
    offset: str | None = None,
    zone_of_times: str | None = None,
    configured: NetworkConfig | None = None,
) -> Grid:
    """`interval`, `zone` and `offset` are the user's options. A config's grid is never changed by what files show."""
    check_duration("--interval", interval)
    check_duration("--offset", offset)
    length = _interval(interval or (configured.interval if configured else None), batches, note)
    if configured is None and offset is None:
        grid = infer_grid(batches(), length, zone or zone_of_times)
        if zone and grid.zone != zone:
            note(f"The readings do not keep to the clock of {zone}, so slots of {grid.describe()} would suit them.")
            return Grid(length, zone)
        if grid.zone not in (None, zone, zone_of_times):
            note(f"The readings follow daylight saving as {grid.zone} has it. --zone names your own zone.")
        return grid
    zone = zone or (configured.zone if configured else zone_of_times)
    grid = Grid(length, zone, parse_duration(offset or (configured and configured.offset) or "0s"))
    if offset is None and not (found := infer_grid(batches(), length, zone or zone_of_times)).same_slots_as(grid):
        keys = [f'zone = "{found.zone}"'] * bool(found.zone)
        keys += [f'offset = "{format_duration(found.offset)}"'] * bool(found.offset)
        mend = f"set {' and '.join(keys)} in" if keys else "remove zone and offset from"
        note(f"Warning: the config's slots of {grid.describe()} do not suit the readings. To align them, {mend} it.")
    return grid


def _interval(given: str | None, batches: Batches, note: Callable[[str], None]) -> int:
    if given:
        length = parse_duration(given)
        if length > DAY and comes_by_month(batches(), length):
            note(f"Warning: the readings seem to follow calendar months, which slots of {given} do not keep to.")
        return length
    if comes_by_month(batches()):
        raise InputError(
            "the readings are a month or more apart, and a slot cannot be a calendar month or year, as those differ in "
            "length. Fill the hourly or daily values, and take their means. If each reading is one day's sample, "
            "give --interval 1d"
        )
    inferred = infer_interval(batches())
    if inferred is None:
        note("All readings are of one moment, so the interval is taken as 1h. --interval sets another.")
    return inferred or HOUR
