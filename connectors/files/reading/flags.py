"""A source's own verdict on its values."""

from collections.abc import Collection

from connectors.files.cells.numbers import is_no_data, is_number
from connectors.files.tables.table import Cell, text_of
from operators.units import canonical_unit, is_unit

GOOD, BAD, ESTIMATE = range(3)
_ESTIMATES = ("filled", "forecast", "replaced")  # airfill's own output, read back in
_BAD_WORDS = ("invalid", "bad", "suspect", "fault", "faulty", "error", "fail", "failed", "calibration", "maintenance")
_YES, _NO = ("1", "true", "yes", "y"), ("0", "false", "no", "n")


def verdict(cell: Cell, column: str, valid: Collection[str] | None) -> int:
    """What a flag says, given its column's name as a word and, if known, the codes of good values."""
    if is_no_data(cell):
        return GOOD
    code = text_of(cell).lower().partition(" ")[0]
    if code in _ESTIMATES:
        return ESTIMATE
    if valid is not None:
        return GOOD if code in valid or text_of(cell).lower() in valid else BAD
    if "invalid" in column:
        bad = code in _YES
    elif "valid" in column:
        bad = code in _NO or code.startswith("-")
    else:
        bad = ("flag" in column or "qc" in column) and (code == "true" or (is_number(code) and code != "0"))
    return BAD if bad or code in _BAD_WORDS else GOOD


def unit_beside(cell: Cell) -> str | None:
    """The unit that some sources put after the flag, as in "V ugm-3"."""
    words = text_of(cell).split()
    return canonical_unit(words[1]) if len(words) > 1 and is_unit(words[1]) else None
