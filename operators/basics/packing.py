"""Arrays compressed without loss, for what is kept long and seldom read."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import zstandard
from numpy.typing import DTypeLike

_MAX_DECIMALS = 5
_NOT_DECIMAL = 255


def pack(arrays: Iterable[np.ndarray]) -> bytes:
    """Most floats are NaN or short decimals, which take a third of the room as whole numbers."""
    packed = zstandard.compress(b"".join(part for array in arrays for part in _parts(array.ravel())), 1)
    return bytes(bytearray(packed))  # a copy, as the compressor's bytes can hold on to their whole buffer


def unpack(packed: bytes, forms: Iterable[tuple[DTypeLike, Sequence[int]]]) -> Iterator[np.ndarray]:
    """The arrays again, given the type and the shape of each."""
    data = np.frombuffer(zstandard.decompress(packed), np.uint8)

    def take(size: int) -> np.ndarray:
        nonlocal data
        part, data = data[:size], data[size:]
        return part

    def take_whole(dtype: DTypeLike, count: int) -> np.ndarray:
        width = np.dtype(dtype).itemsize
        return take(width * count).reshape(width, count).T.copy().view(dtype).ravel()

    for dtype, shape in forms:
        count = math.prod(shape)
        if np.dtype(dtype) != np.float64:
            yield take_whole(dtype, count).reshape(shape)
            continue
        decimals, known = int(take(1)[0]), np.unpackbits(take(-(-count // 8)), count=count).astype(bool)
        array, count = np.full(count, np.nan), int(known.sum())
        if decimals == _NOT_DECIMAL:
            array[known] = take(8 * count).view(np.float64)
        else:
            array[known] = take_whole(np.int32, count) / 10**decimals
        yield array.reshape(shape)


def _parts(array: np.ndarray) -> list[bytes]:
    if array.dtype != np.float64:
        return [_by_byte(array)]
    known = ~np.isnan(array)
    mask, array = np.packbits(known).tobytes(), array[known]
    largest = np.abs(array).max(initial=0)
    for decimals in range(_MAX_DECIMALS + 1):
        if largest < 2e9 / 10**decimals:
            whole = np.rint(array * 10**decimals).astype(np.int32)
            if (whole / 10**decimals).tobytes() == array.tobytes():
                return [bytes([decimals]), mask, _by_byte(whole)]
    return [bytes([_NOT_DECIMAL]), mask, array.tobytes()]


def _by_byte(whole: np.ndarray) -> bytes:
    """All first bytes, then all second ones, and so on, which puts the zeros together."""
    return np.ascontiguousarray(whole).view(np.uint8).reshape(-1, whole.itemsize).T.tobytes()
