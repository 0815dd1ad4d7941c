import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from support import chain, noisy_llr, transmit, wrong

fec = pytest.importorskip("gnuradio.fec")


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
