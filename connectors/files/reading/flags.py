"""A source's own verdict on its values: the columns that hold it, and what their codes mean."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import islice

from connectors.files.cells.names import ROLES, split_unit, tokens, word
from connectors.files.cells.numbers import is_no_data, is_number
from connectors.files.cells.stamps import is_stamp
from connectors.files.reading.columns import Columns
from connectors.files.reading.problems import listed
from connectors.files.tables.table import Cell, text_of
from operators.basics.channels import is_known_channel
from operators.basics.units import canonical_unit, is_unit

GOOD, BAD, ESTIMATE = range(3)
_ESTIMATES = ("filled", "forecast", "replaced", "interpolated")  # airfill's own output, read back in
_BAD_TEXT = (
    "invalid invalidated bad suspect suspicious fault faulty error fail failed calibration maintenance rejected "
    "questionable doubtful erroneous void invalide invalido ungultig notvalid"
)
_GOOD_TEXT = (
    "v ok good valid validated verified ratified provisional preliminary unverified raw measured normal pass passed "
    "accepted approved active online valide valido gultig"
)
_BAD_WORDS, _GOOD_WORDS = set(_BAD_TEXT.split()), set(_GOOD_TEXT.split())
_COMMON_WORDS = {"v", "ok", "good", "bad", "normal", "raw", "active"}  # also volts, a state, or a band of an index
_YES, _NO = ("1", "true", "yes", "y"), ("0", "false", "no", "n")
_MARK_TEXT = "flag flags flg qc qa qf qn qaqc qualifier validity valid invalid validation validite validacion status"
_REMARKS = {"remark", "remarks", "comment", "comments"}
_MARKS = {*_MARK_TEXT.split(), "verification", "attributes", *_REMARKS}
# What a flag may be about and still judge the values.
_MEASURING_TEXT = "sensor instrument device monitor analyzer analyser measurement sample obs conc outlier anomaly spike"
_MEASURING = {*_MEASURING_TEXT.split(), *_BAD_WORDS}
_REJECTIONS = ("invalid", "invalidated", "rejected", "void")  # these say so even at the start of a sentence
_FILLERS = {"code", "name", "data", "is", "value", "level", "quality", "control", "indicator", "description", "id"}
_GLUED = re.compile(r"(.+?)(?:flag|qc|status|valid)|q(.+)")  # pm25flag, or Météo-France's QT beside T


def is_flag_column(columns: Columns, column: int) -> bool:
    name, own = columns.names[column], columns.words[column]
    if own in ROLES["flag"]:
        return True
    if not own or is_known_channel(name):
        return False
    parts = tokens(name)
    if _glued_to(own) in columns.words and (
        own[0] != "q" or all(len(text_of(cell)) < 3 for cell in columns.filled(column))
    ):
        return True
    if _MARKS.intersection(parts) or ("quality" in parts and not {"air", "index"} & set(parts)):
        return not any(
            is_stamp(cell) or re.fullmatch(r"-?\d+[.,]\d*[1-9]", text_of(cell)) for cell in columns.filled(column)
        )
    if any(map(is_number, islice(columns.filled(column), 3))):
        return False
    codes = {word(cell) for cell in columns.filled(column)}
    verdicts = codes & (_BAD_WORDS | _GOOD_WORDS)
    return codes in ({"v", "n"}, {"v", "i"}) or (bool(verdicts - _COMMON_WORDS) and 2 * len(verdicts) >= len(codes))


def has_short_codes(columns: Columns, column: int) -> bool:
    """As a column of flags under an unknown name would."""
    return all(len(text_of(cell)) <= 2 for cell in columns.filled(column))


def flags_by_column(columns: Columns, flags: Sequence[int], values: Sequence[int]) -> dict[int, list[int]]:
    """Each value column's flags, the one that speaks most directly first."""
    spelled = {word(split_unit(names[at])[0]): at for at in values for names in (columns.written, columns.names)}
    owned: dict[int, list[int]] = {column: [] for column in values}
    ownerless: list[int] = []
    for flag in flags:
        owner = spelled.get(_glued_to(columns.words[flag]) or "", spelled.get(_subject(columns.names[flag])))
        (ownerless if owner is None else owned[owner]).append(flag)
    before = {flag: next((at for at in (flag - 1, flag - 2) if at in owned), None) for flag in ownerless}
    alternating = len(set(before.values()) - {None}) > 1
    order = [*columns.given, *columns.named("flag"), *flags]
    for flag in sorted(ownerless, key=order.index):
        if alternating and (owner := before[flag]) is not None:
            owned[owner].append(flag)
        elif len(values) == 1 or not _subject(columns.names[flag]):
            for each in owned.values():
                each.append(flag)
    return owned


def _glued_to(name: str) -> str | None:
    glued = _GLUED.fullmatch(name)
    return glued and (glued[1] or glued[2])


def _subject(name: str) -> str:
    """What a flag's name says that it is about: "pm25" of "QC code PM2.5"."""
    return "".join(each for each in tokens(name) if each not in _MARKS and each not in _FILLERS)


def _judges_values(columns: Columns, column: int) -> bool:
    """Whether its name says so. A `smoke_flag` marks something else, and a remark may be about anything."""
    name, own = columns.names[column], columns.words[column]
    if _REMARKS.intersection(tokens(name)):
        return False
    if own in ROLES["flag"] or _glued_to(own) in columns.words:
        return True
    if {"qc", "qa", "qaqc", "valid", "invalid", "validity"}.intersection(tokens(name)):
        return True
    if not _MARKS.intersection(tokens(name)) and "quality" not in tokens(name):
        return has_short_codes(columns, column)
    subject = _subject(name)
    others = {word(split_unit(each)[0]) for each in (*columns.written, *columns.names)}
    return subject in others or is_known_channel(subject) or subject in _MEASURING or len(subject) < 3


class FlagReader:
    """One column's verdicts, and an account of the codes in it.

    Unless the column's name says that it judges the values, only a cell that is a plain verdict makes one bad.
    """

    def __init__(self, columns: Columns, column: int, valid: Collection[str] | None) -> None:
        self._name, self.shown = columns.words[column], columns.shown(column)
        self._valid = None if valid is None else {code.lower() for code in valid}
        self.codes: Counter[str] = Counter()
        # Beside a word for "good", a code of unknown meaning is not good. A device's status says less.
        marks_good = any(word(cell) in ("v", "valid", "ok") for cell in columns.filled(column))
        self._judges = _judges_values(columns, column)
        self._strict = marks_good and self._judges and "status" not in self._name

    def verdict(self, cell: Cell) -> int:
        if is_no_data(cell):
            return GOOD
        text = text_of(cell).lower()
        code = _code(text)
        if text in _ESTIMATES and self._judges:
            return ESTIMATE
        if self._valid is not None:
            return GOOD if code in self._valid or text in self._valid else BAD
        bad = self._is_bad(text)
        return BAD if bad or (bad is None and self._strict) else GOOD

    def count(self, cells: Sequence[Cell]) -> None:
        for cell, count in Counter(cells).items():
            if not is_no_data(cell) and (len(self.codes) < 1000 or text_of(cell) in self.codes):
                self.codes[text_of(cell)] += count

    def spellings(self) -> set[str]:
        return {each for text in self.codes for each in (text.lower(), _code(text.lower()))}

    def notes(self) -> Iterator[str]:
        """What was made of the codes, unless the user or the source has said."""
        if self._valid is not None:
            return
        codes = sorted(text for text in self.codes if self.verdict(text) != ESTIMATE)
        bad = [repr(text[:30]) for text in codes if self.verdict(text) == BAD]
        unknown = [
            repr(text[:30]) for text in codes if self.verdict(text) == GOOD and self._is_bad(text.lower()) is None
        ]
        if bad:
            yield f"values flagged {listed(bad)} were taken as bad. --valid-codes lists the good flags"
        if unknown:
            yield f"flags of unknown meaning, {listed(unknown)}, were taken as good. --valid-codes lists the good flags"

    def _is_bad(self, text: str) -> bool | None:
        """None if there is no telling."""
        code = _code(text)
        if not self._judges:
            if word(text) in _BAD_WORDS - _COMMON_WORDS or word(code) in _REJECTIONS:
                return True
            return False if word(text) in _GOOD_WORDS or text in _NO else None
        if word(code) in _BAD_WORDS or word(text) in _BAD_WORDS:
            return True
        if word(code) in _GOOD_WORDS or word(text) == "notverified":
            return False
        if "invalid" in self._name:
            return True if code in _YES else False if code in _NO else None
        if "valid" in self._name:
            return True if code in _NO or code.startswith("-") else False if code in _YES else None
        if ("flag" in self._name or "qc" in self._name) and (code in ("true", "false") or is_number(code)):
            return code not in _NO
        return None


def unit_beside(cell: Cell) -> str | None:
    """The unit that some sources put after the flag, as in "V ugm-3"."""
    words = text_of(cell).split()
    return canonical_unit(words[1]) if len(words) > 1 and is_unit(words[1]) else None


def _code(text: str) -> str:
    return re.sub(r"(?<=\d)\.0$", "", text.partition(" ")[0])
