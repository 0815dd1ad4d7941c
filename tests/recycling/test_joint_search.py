import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.recycling import joint
from support import all_messages, random_bits


class Exhaustive:
    """A user's decoder, which gives nothing but its likeliest word."""

    def __init__(self, code):
        self.code, self.messages = code, all_messages(code.k)

    def decode(self, llr):
        best = np.argmax(llr @ self.code.encode(self.messages).T, axis=1)
        return nr.Decoded.from_message(self.code, llr, self.messages[best])


def heard(code, noise, frames, modulation="bpsk"):
    sent = random_bits((noise.channels, frames, code.k))
    symbols = nr.modulate(code.encode(sent), modulation)
    source = nr.NoiseSource(noise, 3, modulation != "bpsk")
    return sent, symbols + source.draw(symbols[0].size).reshape(symbols.shape)


def with_and_without(monkeypatch, receiver, y):
    searched = receiver.decode(y)
    monkeypatch.setattr(joint, "_PASSES", 0)
    return searched, receiver.decode(y)


def field(results, name):
    return np.array([getattr(out, name) for out in results if out])


@pytest.mark.parametrize("kind", [nr.Orbgrand, nr.Sgrand, Exhaustive])
@pytest.mark.parametrize(("modulation", "rho", "variance"), [("bpsk", 0.8, 1.1), ("16qam", 0.6 + 0.5j, 0.35)])
def test_it_brings_two_channels_close_to_maximum_likelihood(monkeypatch, kind, modulation, rho, variance):
    code, noise = nr.RandomLinearCode(16, 6), nr.NoiseModel.gauss_markov(2, rho, variance)
    _, y = heard(code, noise, 1500, modulation)
    messages, precision = all_messages(code.k), np.linalg.inv(noise.covariance)
    one, other = y[:, :, None] - nr.modulate(code.encode(messages), modulation)
    costs = 2 * (precision[0, 1] * one.conj() @ other.transpose(0, 2, 1)).real
    costs += precision[0, 0].real * (np.abs(one) ** 2).sum(axis=2)[:, :, None]
    costs += precision[1, 1].real * (np.abs(other) ** 2).sum(axis=2)[:, None]
    likeliest = messages[np.array(np.divmod(costs.reshape(len(costs), -1).argmin(axis=1), len(messages)))]
    receiver = nr.Receiver(kind(code), noise, "soft", modulation=modulation)
    searched, plain = (
        (field(results, "message") != likeliest).any(axis=(0, 2)).sum()
        for results in with_and_without(monkeypatch, receiver, y)
    )
    assert 3 * searched < plain


@pytest.mark.parametrize(
    "decoder", [nr.Orbgrand(nr.BchCode(31, 21)), nr.CaScl(nr.PolarCode(32, 16, "plain"), 1)], ids=repr
)
def test_among_many_channels_it_only_ever_makes_a_frame_likelier(monkeypatch, decoder):
    code, loadings = decoder.code, np.random.default_rng(1).standard_normal((7, 3))
    noise = nr.NoiseModel(0.3 * np.eye(7) + 0.2 * loadings @ loadings.T)
    _, y = heard(code, noise, 600)
    y[2] = nr.NoiseSource(noise, 3).draw(y[2].size)[2].reshape(y[2].shape)
    decoders = [None if channel == 2 else decoder for channel in range(7)]
    searched, plain = with_and_without(monkeypatch, nr.Receiver(decoders, noise, "soft"), y)

    def cost(results):
        left = y - np.insert(nr.modulate(field(results, "codeword")), 2, 0, axis=0)
        return np.einsum("ift,ij,jft->f", left, np.linalg.inv(noise.covariance), left)

    gains, valid = cost(plain) - cost(searched), field(searched, "valid")
    assert gains.min() > -1e-9
    assert np.count_nonzero(gains > 0) > 5
    assert np.array_equal(code.encode(field(searched, "message"))[valid], field(searched, "codeword")[valid])


def test_a_frame_is_searched_alike_in_any_batch():
    code = nr.RandomLinearCode(32, 22)
    noise = nr.NoiseModel.gauss_markov(3, 0.7, 0.6)
    y, receiver = heard(code, noise, 60)[1], nr.Receiver(nr.Orbgrand(code), noise, "soft")
    alone = np.concatenate([field(receiver.decode(y[:, [frame]]), "codeword") for frame in range(60)], axis=1)
    assert np.array_equal(alone, field(receiver.decode(y), "codeword"))
