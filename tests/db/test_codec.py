import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from barstress.db.codec import pack, seal, unpack, unseal
from barstress.db.errors import DamagedDataError

whole = st.lists(st.integers(-(2**63), 2**63 - 1)).map(lambda v: np.array(v, np.int64))
ticks = st.lists(st.integers(0, 5000)).map(lambda v: np.cumsum(v, dtype=np.int64) * 10**6)
anything = st.lists(st.floats()).map(np.array)
rounded = st.builds(
    lambda values, decimals: np.round(values, decimals),
    st.lists(st.floats(-1e4, 1e4) | st.just(np.nan), max_size=300),
    st.integers(0, 8),
)


@settings(max_examples=400)
@given(st.lists(whole | ticks | anything | rounded, max_size=4))
def test_packing_loses_nothing(arrays):
    for before, after in zip(arrays, unpack(pack(arrays)), strict=True):
        assert after.dtype == before.dtype
        np.testing.assert_array_equal(after, before)


def test_one_unrounded_value_among_rounded_ones_is_kept():
    values = np.full(10_000, 0.25)
    values[4321] = np.pi
    assert (unpack(pack([values]))[0] == values).all()


def test_format_1_stays_readable():
    stored = bytes.fromhex(
        "4253010000010300000000000000000064a7b3b6e00d00ca9a3b0000000000ca9a3b000000000b0000000000"
        "000028b52ffd200211000000010104020300000000000000d00700000000000030f8ffffffffffff01000000"
        "000000000d0000000a00000028b52ffd20042100000035001128b52ffd200109000040020008010000000000"
        "0000000000000000000000000000000000000000000000000000110000000000000028b52ffd200841000018"
        "2d4454fb210940"
    )
    time_ns, values, bits = unpack(stored)
    assert time_ns.tolist() == [10**18, 10**18 + 10**9, 10**18 + 3 * 10**9]
    np.testing.assert_array_equal(values, [0.2, np.nan, 0.2405])
    assert bits.tolist() == [np.pi]


def test_every_flipped_bit_and_every_cut_is_noticed():
    data = pack([np.arange(50) ** 2, np.round(np.sin(np.arange(50)), 4), np.array([np.pi])])
    whole = int.from_bytes(data)
    flipped = [(whole ^ 1 << bit).to_bytes(len(data)) for bit in range(8 * len(data))]
    cut = [data[:length] for length in range(len(data))]
    for damaged in (*flipped, *cut, bytes(len(data)), b"BS\x01" + data[3:], "text"):
        with pytest.raises(DamagedDataError, match="barstress verify --repair"):
            unpack(damaged)


@given(st.lists(st.binary()))
def test_sealed_bytes_come_back(parts):
    assert unseal(seal(*parts)) == b"".join(parts)
