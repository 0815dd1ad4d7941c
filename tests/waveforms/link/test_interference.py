"""The link under interferers, fading and a radio's faults. Each SNR leaves about 1 dB to spare."""

import resource

import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.air.emitters import RATES
from gnuradio.noiserecycling.ofdm.detector import Detector
from gnuradio.noiserecycling.studies.filters import FILTERS
from gnuradio.noiserecycling.studies.scene import Scene
from gnuradio.noiserecycling.studies.traffic import LinkTraffic
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import signal
from support import ofdm_traffic, shared, through_the_air

QAM = nr.OfdmFormat(modulation="16qam")
SMALL = nr.OfdmFormat(code=nr.LdpcCode(2000, 1200), symbols=24)


class Several:
    def __init__(self, *kinds):
        self.parts = [interferer(kind, seed) for seed, kind in enumerate(kinds)]

    def draw(self, count):
        return sum(part.draw(count) for part in self.parts)


def link_scene(form, jammer, frames, seed, **options):
    return Scene(LinkTraffic(form, frames, seed), jammer, seed, **options)


def interferer(kind, seed=4):
    return nr.Interferer(kind, -0.21 + 0.13 * seed, bandwidth=0.05, seed=seed)


def filtered(scene, snr_db, power_db):
    """The frames that the best textbook filter saves."""
    heard = scene.heard(snr_db, power_db)
    return max(len(nr.OfdmReceiver(QAM, "independent").receive(clean(heard))) for clean in FILTERS.values())


@pytest.mark.parametrize(
    ("kind", "snr_db"),
    [("tones", 9.5), ("narrowband", 11.3), ("fm", 10.3), ("bluetooth", 10.3), ("zigbee", 11.8),
     ("hopping", 10.3), ("chirp", 10), ("sweep", 10), ("random-impulses", 10)],
)  # fmt: skip
def test_soft_delivers_where_every_filter_loses_most_frames(kind, snr_db):
    scene = link_scene(QAM, interferer(kind), 10, seed=1)
    assert scene.delivers("soft", snr_db, 10)
    assert filtered(scene, snr_db, 10) <= 5


@pytest.mark.parametrize(("kind", "snr_db"), [("zigbee", 11.3), ("random-impulses", 9.6)])
def test_the_decoders_feedback_saves_frames_that_linear_loses(kind, snr_db):
    scene = link_scene(QAM, interferer(kind), 10, seed=2)
    assert [scene.delivers(strategy, snr_db, 10) for strategy in ("linear", "soft")] == [False, True]


@pytest.mark.parametrize("kind", ["narrowband", "hopping", "sweep", "random-impulses"])
@pytest.mark.parametrize("power_db", [-10, 10])
def test_linear_needs_no_more_than_the_best_filter(kind, power_db):
    scene = link_scene(QAM, interferer(kind), 10, seed=3)
    linear = scene.needed_snr_db("linear", power_db, 11, 0.5)
    assert scene.needed_snr_db("filter", power_db, 12, 0.5) >= linear < np.inf


@pytest.mark.parametrize(("name", "snr_db"), [("ble", 11.5), ("zigbee", 14)])
def test_real_packets(name, snr_db):
    packet = np.fromfile(shared(f"interferers/{name}.cf32"), np.complex64)
    signal.resample_poly(packet, 2, 1).astype(np.complex64).tofile("packet.cf32")
    assert link_scene(QAM, nr.Interferer("recording", 0.15, path="packet.cf32"), 10, seed=4).delivers(
        "soft", snr_db, 10
    )


@pytest.mark.parametrize(
    "kinds", [("bluetooth", "random-impulses"), ("tones", "hopping", "random-impulses"), ("sweep", "chirp")]
)
def test_several_interferers_at_once(kinds):
    assert link_scene(QAM, Several(*kinds), 10, seed=5).delivers("soft", 12, 10)


@pytest.mark.parametrize("kind", ["narrowband", "hopping", "sweep"])
def test_an_interferer_that_hides_under_64_qam(kind):
    assert link_scene(nr.OfdmFormat(modulation="64qam"), interferer(kind), 10, seed=6).delivers(
        "soft", 16.5, -10
    )


@pytest.mark.parametrize(("front_end", "power_db"), [("ideal", 55), ("12-bit", 42), ("8-bit", 27)])
@pytest.mark.parametrize("kind", ["tones", "bluetooth", "hopping", "random-impulses"])
def test_the_search_and_the_header_survive_what_the_converter_does(kind, front_end, power_db):
    assert link_scene(nr.OfdmFormat(), interferer(kind), 6, seed=7, front_end=front_end).delivers(
        "soft", 20, power_db
    )


@pytest.mark.parametrize(
    ("modulation", "hertz", "snr_db"), [("qpsk", 250, 9), ("16qam", 80, 15), ("16qam", 250, 14)]
)
def test_fading_within_a_frame(modulation, hertz, snr_db):
    scene = link_scene(nr.OfdmFormat(modulation=modulation), None, 20, seed=8, doppler=hertz / 2e6)
    assert [scene.delivers(name, snr_db, 0) for name in ("independent", "linear", "soft")] == [
        False,
        True,
        True,
    ]


def test_fading_under_an_interferer():
    assert link_scene(QAM, interferer("hopping"), 10, seed=9, doppler=250 / 2e6).delivers("soft", 16, 10)


def test_a_wandering_phase():
    heard = link_scene(QAM, None, 8, seed=10).heard(10.5, 0)
    wander = np.exp(1j * np.cumsum(0.01 * np.random.default_rng(0).standard_normal(len(heard))))
    assert len(nr.OfdmReceiver(QAM).receive(heard * wander)) == 8


@pytest.mark.parametrize("kind", ["narrowband", "hopping", "random-impulses"])
def test_the_largest_fft_loses_no_frame(kind):
    assert link_scene(nr.OfdmFormat(1024, symbols=24), interferer(kind), 6, seed=11).delivers("soft", 7, 10)


def test_a_tone_costs_no_subcarrier_its_codeword():
    assert link_scene(nr.OfdmFormat(mapping="subcarrier"), interferer("tones"), 6, seed=12).delivers(
        "soft", 12.5, 10
    )


@settings(max_examples=20)
@example(
    [
        ("fm", -0.29705192252878393, 86.17831089623132),
        ("hopping", 0.0688133422832421, 0),
        ("chirp", 0, -21.535618430270986),
    ]
)
@given(
    st.lists(
        st.tuples(st.sampled_from([*RATES, "tones", "impulses"]), st.floats(-0.5, 0.5), st.floats(-30, 130)),
        max_size=3,
    )
)
def test_no_interference_brings_a_false_message_or_a_figure_that_is_not_finite(interferers):
    sent, samples = ofdm_traffic(SMALL, 2)
    stream, receiver = through_the_air(samples), nr.OfdmReceiver(SMALL)
    for kind, frequency, power_db in interferers:
        stream += nr.Interferer(kind, frequency, period=80).draw(len(stream)) * 0.2 * 10 ** (power_db / 20)
    assert set(receiver.receive(stream)) <= set(sent)
    assert np.isfinite(list(vars(receiver.status).values())).all()
    assert receiver.noise is None or np.isfinite(receiver.noise.covariance).all()


def test_memory_stays_flat():
    receiver = nr.OfdmReceiver(SMALL, memory=4)
    stream = link_scene(SMALL, interferer("bluetooth"), 50, seed=13).heard(3, 10)

    def resident_after(turns):
        for _ in range(turns):
            receiver.receive(stream)
        with open("/proc/self/statm") as pages:
            return int(pages.read().split()[1]) * resource.getpagesize()

    settled = resident_after(2)
    assert resident_after(8) - settled < 4e6  # a frame that was kept would hold 0.3 MB
    assert receiver.status.detections > 450


@pytest.mark.parametrize("early", [-64, 64])
def test_a_preamble_that_is_placed_a_symbol_off_is_found_again(monkeypatch, early):
    sent, samples = ofdm_traffic(SMALL, 3)
    new = Detector._new

    def misplaced(*args):
        return [each._replace(start=each.start - early) for each in new(*args)]

    monkeypatch.setattr(Detector, "_new", misplaced)
    assert nr.OfdmReceiver(SMALL).receive(np.pad(through_the_air(samples), 500)) == sent
