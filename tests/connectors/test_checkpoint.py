import math
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from connectors import checkpoint
from operators.assembly.buffer import ENTRY

STATE = {
    "matrix": np.asfortranarray(np.arange(6.0).reshape(2, 3)),
    "strided": np.arange(10)[::3],
    "nested": [{"empty": np.zeros((0, 4), bool), "entries": np.ones(2, ENTRY)}],
    "plain": [1, -0.1, math.inf, None, True, "łódź", np.float64(2.5), np.int32(3)],
}


def test_a_state_comes_back_as_it_was():
    state = checkpoint.decode(checkpoint.encode(STATE))
    np.testing.assert_equal(state, STATE)
    assert state["matrix"].flags.f_contiguous
    assert state["matrix"].flags.writeable
    assert state["nested"][0]["entries"].dtype == ENTRY


@given(st.data())
def test_any_damage_is_noticed(data):
    encoded = bytearray(checkpoint.encode(STATE))
    position = data.draw(st.integers(0, len(encoded) - 1))
    if data.draw(st.booleans()):
        del encoded[position:]
    else:
        encoded[position] ^= data.draw(st.integers(1, 255))
    with pytest.raises((checkpoint.DamagedCheckpoint, checkpoint.NewerCheckpoint)):
        checkpoint.decode(bytes(encoded))


def test_a_newer_format_is_named_as_such():
    encoded = bytearray(checkpoint.encode(STATE))
    struct.pack_into("<I", encoded, 8, checkpoint.FORMAT_VERSION + 1)
    with pytest.raises(checkpoint.NewerCheckpoint, match="upgrade airfill"):
        checkpoint.decode(bytes(encoded))


def test_arrays_of_objects_are_never_rebuilt():
    with pytest.raises(checkpoint.DamagedCheckpoint):
        checkpoint.decode(checkpoint.encode({"objects": np.array([print], object)}))
