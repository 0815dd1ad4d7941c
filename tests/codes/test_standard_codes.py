import json

import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.decoders.default import default_decoder
from hypothesis import assume, given
from hypothesis import strategies as st
from support import DATA, random_bits, shared

MAKERS = {
    "crc": lambda v: nr.CrcCode(v["n"], v["k"], v["crc"]),
    "nr_polar": lambda v: nr.PolarCode(v["n"], v["k"], v["link"]),
    "nr_ldpc": lambda v: nr.LdpcCode.code_block(v["n"], v["k"], v["bg"]),
    "nr_ldpc_tb": lambda v: nr.LdpcCode(v["n"], v["k"]),
}


def check_round_trip(code, message):
    word = code.encode(message)
    out = default_decoder(code).decode(12.0 * word - 6)
    assert out.valid.all()
    assert np.array_equal(out.message, message)
    assert np.array_equal(out.codeword, word)


@pytest.mark.parametrize("name", ["own", "crc", "polar", "polar_edge", "ldpc", "ldpc_tb"])
def test_vectors_encode_exactly_and_decode_back(name):
    path = DATA / "vectors.jsonl" if name == "own" else shared(f"vectors/{name}.jsonl")
    vectors = [json.loads(line) for line in path.read_text().splitlines()]
    assert vectors
    for vector in vectors:
        code, message = MAKERS[vector["code"]](vector), np.array([list(vector["message"])], np.uint8)
        assert "".join(map(str, code.encode(message)[0])) == vector["codeword"], code
        check_round_trip(code, message)


@given(st.integers(20, 140), st.integers(30, 500), st.sampled_from(["uplink", "downlink"]))
def test_any_polar_size_decodes_back(k, redundancy, link):
    check_round_trip(nr.PolarCode(k + redundancy, k, link), random_bits((3, k)))


@given(st.integers(24, 20000), st.floats(0.1, 0.8))
def test_any_transport_block_decodes_back(k, rate):
    assume(k / rate > 1.15 * k + 60)
    check_round_trip(nr.LdpcCode(int(k / rate), k), random_bits((2, k)))


@pytest.mark.parametrize(("n", "k", "cause"), [(64, 15, "parity"), (2000, 1100, "segment"), (64, 60, "CRC")])
def test_unsupported_polar_sizes_say_why(n, k, cause):
    with pytest.raises(ValueError, match=f"not supported.*{cause}"):
        nr.PolarCode(n, k)


def test_crc_matches_the_catalogued_check_value():
    word = nr.CrcCode(88, 72, "CRC16").encode(np.unpackbits(np.frombuffer(b"123456789", np.uint8)))
    assert np.packbits(word[72:]).tobytes().hex() == "31c3"  # CRC-16/XMODEM
