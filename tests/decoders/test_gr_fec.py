import importlib
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from support import chain, noisy_llr, random_bits, transmit, wrong

fec = pytest.importorskip("gnuradio.fec")
MATRICES = Path(pytest.importorskip("gnuradio.gr").prefix(), "share/gnuradio/fec/ldpc")
H, G = (str(MATRICES / name) for name in ("n_0100_k_0042_gap_02.alist", "n_0100_k_0058_gen_matrix.alist"))
FROZEN = [*range(15), 16], [0] * 16
TPC = [3], [43], 26, 6, 9, 3


def convolutional(mode=fec.CC_TERMINATED):
    return fec.cc_encoder_make(64, 7, 2, [109, 79], 0, mode, False), fec.cc_decoder.make(
        64, 7, 2, [109, 79], 0, -1, mode, False
    )


@pytest.mark.parametrize(
    "make",
    [
        convolutional,
        lambda: convolutional(fec.CC_TAILBITING),
        lambda: (fec.repetition_encoder_make(16, 5), fec.repetition_decoder.make(16, 5, 0.5)),
        lambda: (
            fec.ccsds_encoder_make(64, 0, fec.CC_TERMINATED),
            fec.cc_decoder.make(64, 7, 2, [109, 79], 0, -1, fec.CC_TERMINATED, False),
        ),
        lambda: (fec.polar_encoder.make(32, 16, *FROZEN, True), fec.polar_decoder_sc.make(32, 16, *FROZEN)),
        lambda: ([fec.ldpc_encoder_make(H)] * 2, [fec.ldpc_decoder.make(H, 0.5, 50)] * 2),
        lambda: (fec.tpc_encoder_make(*TPC), fec.tpc_decoder_make(*TPC, 6, 1)),
    ],
)
def test_gr_fec_shares_our_llr_sign(make):
    decoder = nr.GrFecDecoder(*make())
    sent, llr = noisy_llr(decoder.code, 13, 30)
    out = decoder.decode(llr)
    assert np.array_equal(out.message, sent)
    assert out.valid.all()
    assert not decoder.decode(np.full(llr.shape, np.nan)).valid.any()


def test_recycling_helps_a_gr_fec_decoder():
    decoder = nr.GrFecDecoder(*convolutional())
    noise = chain(decoder.code, 2, 0.8, 2.5)
    sent, y = transmit([decoder.code] * 2, noise, 1000)
    alone, static, soft = (
        wrong(nr.Receiver(decoder, noise, s).decode(y), sent)[1].sum()
        for s in ("independent", "static", "soft")
    )
    assert alone > 30
    assert max(static, soft) < alone / 2


def test_a_streaming_encoder_is_refused():
    with pytest.raises(ValueError, match="state"):
        nr.GrFecCode(convolutional(fec.CC_STREAMING)[0])


def test_packed_encoders_count_bits():
    packed, plain = (nr.GrFecCode(fec.polar_encoder.make(32, 16, *FROZEN, flag)) for flag in (True, False))
    assert (packed.n, packed.k) == (32, 16)
    assert np.array_equal(packed.generator, plain.generator)
    assert np.array_equal(nr.GrFecCode(fec.dummy_encoder_make(2, True, True)).generator, np.eye(16))


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    ("encoder", "code"),
    [
        (lambda: fec.ldpc_par_mtrx_encoder_make(H, 2), lambda: nr.LinearCode.from_alist(H, message="last")),
        (lambda: fec.ldpc_encoder_make(H), lambda: nr.LinearCode.from_alist(H, message="last")),
        (
            lambda: fec.ldpc_gen_mtrx_encoder_make(fec.ldpc_G_matrix(G)),
            lambda: nr.LinearCode.from_alist(G, matrix="generator"),
        ),
    ],
)
def test_gr_fecs_ldpc_words_decode_to_their_messages(encoder, code):
    theirs, ours = nr.GrFecCode(encoder()), code()
    sent = random_bits((10, theirs.k))
    assert np.array_equal(theirs.encode(sent), ours.encode(sent))
    assert np.array_equal(nr.BeliefPropagation(ours).decode(2.0 * theirs.encode(sent) - 1).message, sent)


def test_the_llr_scale_can_be_set():
    decoder = nr.GrFecDecoder(*convolutional())
    sent, llr = noisy_llr(decoder.code, 6, 10)
    assert np.array_equal(decoder.decode(llr).message, sent)
    decoder.llr_scale = 1e-4  # which rounds every value to an erasure
    assert not np.array_equal(decoder.decode(llr).message, sent)


def test_swapped_codecs_are_refused():
    with pytest.raises(ValueError, match="must be a gr-fec encoder"):
        nr.GrFecDecoder(*reversed(convolutional()))


def test_pickles_for_another_process(monkeypatch):
    def loaded_elsewhere(thing, expression):
        script = f"import pickle, sys; x = pickle.load(sys.stdin.buffer); print({expression})"
        done = subprocess.run([sys.executable, "-c", script], input=pickle.dumps(thing), capture_output=True)
        return (done.stdout + done.stderr).decode()

    Path("makers.py").write_text(
        "from gnuradio import fec\ndef decoder(): return fec.repetition_decoder.make(2, 3, 0.5)"
    )
    monkeypatch.syspath_prepend(Path.cwd())
    makers = vars(importlib.import_module("makers"))
    encoder = fec.repetition_encoder_make(2, 3)
    assert loaded_elsewhere(nr.GrFecCode(encoder), "x.encode([0, 1])") == "[0 0 0 1 1 1]\n"
    assert "give a module-level function" in loaded_elsewhere(
        nr.GrFecDecoder(encoder, makers["decoder"]()), "x"
    )
    portable = nr.GrFecDecoder(encoder, makers["decoder"])
    assert loaded_elsewhere(portable, "x.decode([1, 1, -1, -1, -1, 1]).message") == "[[1 0]]\n"
