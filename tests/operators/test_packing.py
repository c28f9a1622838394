import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from operators.basics.packing import pack, unpack

DECIMALS = st.builds(lambda whole, places: whole / 10**places, st.integers(-(10**10), 10**10), st.integers(0, 7))


@given(
    st.lists(DECIMALS | st.just(np.nan)),
    st.lists(st.floats(allow_nan=False)),
    st.lists(st.integers(-(2**63), 2**63 - 1)),
)
def test_arrays_come_back_bit_for_bit(decimals, floats, whole):
    arrays = [
        np.array(decimals),
        np.array(whole, np.int64),
        np.array([floats, floats]).T,
        np.array([88.1, -0.0]),
        np.array([88.1, np.nan, -3]),
    ]
    again = unpack(pack(arrays), [(each.dtype, each.shape) for each in arrays])
    assert [(each.shape, each.tobytes()) for each in again] == [(each.shape, each.tobytes()) for each in arrays]
