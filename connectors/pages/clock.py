"""The zone in which a page shows times."""

from operators.basics.times import SECOND, parse_zone
from operators.data.grid import Grid


def encode_zone(grid: Grid) -> dict[str, object]:
    """Browsers know zones by name, but not all know fixed offsets."""
    fixed = parse_zone(grid.zone or "UTC").utcoffset(None)
    return {"name": grid.zone or "UTC", "offset": None if fixed is None else fixed.total_seconds() * SECOND}
