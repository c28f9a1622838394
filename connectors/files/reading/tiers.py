"""A header of two rows, of stations and of channels, as a pivot table or a data frame writes it."""

from collections.abc import Sequence

from connectors.files.cells.names import ROLES, split_unit, time_word
from connectors.files.tables.table import Row, padded, text_of
from operators.basics.channels import is_known_channel
from operators.basics.units import is_unit


def two_tiers(rows: Sequence[Row], width: int) -> tuple[list[str], list[str]] | None:
    """Each column's station and channel, if these rows above the data give them."""
    tiers = [spread(row, width) for row in rows if any(map(text_of, row[1:]))]
    tiers = [tier for tier in tiers if not all(is_unit(text.strip("()[]")) for text in tier)]
    channels = [tier for tier in tiers if any(is_known_channel(split_unit(text)[0]) for text in tier)]
    # Where only the upper row names the time, it is part of the header and no title, even over a single station.
    joined = len(rows) > 1 and time_word(text_of(rows[-2][0])) in ROLES["time"] and not text_of(rows[-1][0])
    stations = [tier for tier in tiers if tier not in channels and (joined or len(set(tier)) > 1)]
    if len(channels) != 1 or len(stations) != 1 or (len(set(channels[0])) == width - 1 and not joined):
        return None
    pairs = set(zip(stations[0], channels[0], strict=True))
    return (stations[0], channels[0]) if len(pairs) == width - 1 else None


def spread(row: Row, width: int) -> list[str]:
    """Each entry holds for the columns up to the next one, and the first also for those before it."""
    texts = padded([text_of(cell) for cell in row[1:]], width - 1)
    current = next(filter(None, texts), "")
    return [current, *[current := text or current for text in texts]]
