"""How far ahead a fill may look: a number of slots, or the whole archive."""

from typing import Literal

from operators.basics.errors import InputError
from operators.settings import MAX_HORIZON

Delay = int | Literal["all"]


def parse_delay(delay: object) -> Delay:
    """
    >>> parse_delay("3"), parse_delay("all")
    (3, 'all')
    """
    text = str(delay).strip().lower()
    if text == "all":
        return "all"
    if not (text.isdecimal() and len(text) < 10 and int(text) <= MAX_HORIZON):
        raise InputError(f'the delay must be "all", or a number of slots from 0 to {MAX_HORIZON}, not {delay!r}')
    return int(text)
