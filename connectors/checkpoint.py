"""State as bytes: versioned, checksummed, and nothing but JSON and plain arrays.

    "AIRFILL" 0x00 | version: u32 | CRC-32C of the body: u32 | body
    body = zstd( JSON length: u64 | JSON | the arrays' bytes )

Numbers are little-endian. In the JSON, {"$array": [dtype, shape, order, offset]} stands for an array, and
{"$float": "nan"} for a number that JSON cannot hold.
"""

import itertools
import json
import math
import struct
from typing import Any

import crc32c
import numpy as np
import zstandard

from operators.basics.errors import InputError
from operators.basics.state import State

FORMAT_VERSION = 3
MAX_BYTES = 16 * 2**30

_MAGIC = b"AIRFILL\x00"
_HEADER = struct.Struct("<8sII")
_LENGTH = struct.Struct("<Q")


class DamagedCheckpoint(InputError):
    """The bytes are cut short, altered, or not a checkpoint."""


class NewerCheckpoint(InputError):
    """A later release wrote the checkpoint."""


def encode(state: State) -> bytes:
    arrays: list[np.ndarray] = []
    size = 0

    def plain(part: Any) -> Any:
        nonlocal size
        if isinstance(part, np.ndarray):
            arrays.append(part)
            offset, size = size, size + part.nbytes
            order = "F" if np.isfortran(part) else "C"  # kept, as BLAS rounds differently by layout
            return {"$array": [np.lib.format.dtype_to_descr(part.dtype), part.shape, order, offset]}
        if isinstance(part, dict):
            return {key: plain(value) for key, value in part.items()}
        if isinstance(part, list | tuple):
            return [plain(value) for value in part]
        if isinstance(part, np.generic):
            part = part.item()
        return {"$float": repr(part)} if isinstance(part, float) and not math.isfinite(part) else part

    text = json.dumps(plain(state), separators=(",", ":"), allow_nan=False).encode()
    # An array at a time, so that a large network's state is never held twice.
    compressor = zstandard.ZstdCompressor(level=1).compressobj(size=_LENGTH.size + len(text) + size)
    parts = itertools.chain([_LENGTH.pack(len(text)), text], (array.tobytes(order="A") for array in arrays))
    body = b"".join([*map(compressor.compress, filter(None, parts)), compressor.flush()])
    return _HEADER.pack(_MAGIC, FORMAT_VERSION, crc32c.crc32c(body)) + body


def decode(data: bytes) -> State:
    body = _checked_body(data)
    try:
        if not 0 <= zstandard.frame_content_size(body) <= MAX_BYTES:
            raise DamagedCheckpoint(f"the checkpoint claims to hold over {MAX_BYTES // 2**30} GiB")
        content = memoryview(zstandard.decompress(body))
        end = _LENGTH.size + _LENGTH.unpack_from(content)[0]
        state: State = json.loads(
            bytes(content[_LENGTH.size : end]), object_hook=lambda part: _revive(part, content[end:])
        )
    except (zstandard.ZstdError, struct.error, ValueError, TypeError, RecursionError) as error:
        raise DamagedCheckpoint(f"the checkpoint is damaged: {error}") from None
    return state


def _checked_body(data: bytes) -> bytes:
    if len(data) < _HEADER.size or not data.startswith(_MAGIC):
        raise DamagedCheckpoint("this is not an airfill checkpoint, or its start is lost")
    _, version, checksum = _HEADER.unpack_from(data)
    if version > FORMAT_VERSION:
        raise NewerCheckpoint(
            f"the checkpoint has format {version}, and this release reads up to {FORMAT_VERSION}: upgrade airfill"
        )
    body = data[_HEADER.size :]
    if version < 1 or crc32c.crc32c(body) != checksum:
        raise DamagedCheckpoint("the checkpoint is damaged or incomplete: its checksum does not match")
    return body


def _revive(part: dict[str, Any], arrays: memoryview) -> Any:
    if part.keys() == {"$float"}:
        return float(part["$float"])
    if part.keys() != {"$array"}:
        return part
    description, shape, order, offset = part["$array"]
    dtype = np.dtype(description if isinstance(description, str) else [tuple(field) for field in description])
    return np.frombuffer(arrays, dtype, math.prod(shape), offset).reshape(shape, order=order).copy(order=order)
