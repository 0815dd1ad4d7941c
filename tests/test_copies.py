"""Every public library object pickles and copies, before and after use, and its twin then behaves alike."""

import copy
import dataclasses
import pickle

import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.waveforms.wifi.psdu import with_fcs
from support import (
    DATA,
    chain,
    noisy_llr,
    ofdm_traffic,
    random_bits,
    random_covariance,
    through_the_air,
    transmit,
)

CODE, SMALL = nr.RandomLinearCode(32, 20), nr.OfdmFormat(code=nr.PolarCode(384, 200), symbols=24)
NOISE = chain(CODE, 3, 0.7, 2)
Y = transmit([CODE] * 3, NOISE, 20)[1]
Y[1, 5] = np.nan
AIR = through_the_air(nr.OfdmTransmitter(SMALL).send(bytes(range(250)) * 2))[:-100]
AIR = np.roll(AIR + nr.Interferer("tones", 0.16).draw(len(AIR)), 4000)  # so that a use ends in mid-message
WIFI = np.roll(np.tile(nr.WifiTransmitter().send(with_fcs(bytes(99))), 2), 2000)  # a use ends in mid-frame
OWN = nr.OfdmWaveform.of_ofdm_tx()
OWN_AIR = np.roll(through_the_air(np.tile(nr.OfdmTransmitter(OWN).send(bytes(range(99))), 2)), 1000)
CHECKS = np.argsort(np.random.default_rng(0).random((20, 40)), axis=0) < 3


def gr_fec(role):
    fec = pytest.importorskip("gnuradio.fec")
    return fec.repetition_encoder_make(8, 3) if role == "encoder" else fec.repetition_decoder.make(8, 3, 0.5)


def send_own(header):
    return nr.OfdmTransmitter(
        nr.OfdmWaveform(64, 16, range(1, 30), [], [], np.ones(64), "bpsk", header=header)
    ).send(b"x")


def encode(code):
    return code.encode(random_bits((3, code.k))), code.parity_check


def decode(decoder):
    return decoder.decode(noisy_llr(decoder.code, 2, 5)[1])


def listen(receiver):
    return receiver.receive(AIR), dataclasses.replace(receiver.status), receiver.noise.covariance


def receiver(strategy, noise):
    return lambda: nr.Receiver([nr.Orbgrand(CODE)] * 3, noise, strategy), lambda r: (
        r.decode(Y),
        r.plan.parents,
    )


CASES = [
    (lambda: nr.BchCode(15, 7), encode),
    (lambda: nr.CrcCode(20, 14), encode),
    (lambda: nr.LdpcCode(200, 80), encode),
    (lambda: nr.WifiLdpcCode(648, "2/3"), encode),
    (lambda: nr.ConvolutionalCode(30, puncturing="2/3"), encode),
    (lambda: nr.Viterbi(nr.ConvolutionalCode(30)), decode),
    (lambda: nr.Bcjr(nr.ConvolutionalCode(30)), decode),
    (lambda: nr.PolarCode(64, 30), encode),
    (lambda: nr.RandomLinearCode(9, 4), encode),
    (lambda: nr.LinearCode([[1, 1, 0], [1, 0, 1]]), encode),
    (lambda: nr.LinearCode(parity_check=CHECKS, message="last"), encode),
    (lambda: nr.GrFecCode(gr_fec("encoder")), encode),
    (lambda: nr.GrFecDecoder(gr_fec("encoder"), gr_fec("decoder")), decode),
    (lambda: nr.Orbgrand(CODE), decode),
    (lambda: nr.Sgrand(CODE), decode),
    (lambda: nr.CaScl(nr.PolarCode(64, 30)), decode),
    (lambda: nr.BeliefPropagation(nr.LdpcCode(200, 80)), decode),
    (lambda: nr.BeliefPropagation(nr.LinearCode(parity_check=CHECKS)), decode),
    (lambda: decode(nr.Orbgrand(CODE)), lambda out: out),
    (
        lambda: nr.NoiseModel(random_covariance(4, 0)),
        lambda m: (m.genie_variances, m.covariance.flags.writeable),
    ),
    (
        lambda: nr.NoiseModel.from_samples(Y),
        lambda model: nr.Receiver(nr.Orbgrand(CODE), model, "soft").decode(Y),
    ),
    (lambda: nr.NoiseSource(NOISE), lambda source: source.draw(9)),
    (lambda: nr.plan_order(NOISE), lambda plan: (plan.order, plan.gain_db, plan.weight(1))),
    *(receiver(s, noise) for s in ("independent", "static", "dynamic", "soft") for noise in (NOISE, None)),
    (nr.OfdmFormat, lambda form: ofdm_traffic(form, 1)),
    (lambda: nr.OfdmTransmitter(SMALL), lambda transmitter: transmitter.send(b"x")),
    (lambda: nr.OfdmReceiver(SMALL), listen),
    (lambda: nr.OfdmReceiver(SMALL, "independent"), listen),
    (lambda: nr.OfdmHeader(bits=40), lambda header: send_own(header=header)),
    (lambda: nr.OfdmWaveform.of_ofdm_tx(bps_payload=3), lambda own: nr.OfdmTransmitter(own).send(b"x")),
    (lambda: nr.OfdmTransmitter(OWN), lambda transmitter: transmitter.send(b"x")),
    (lambda: nr.OfdmReceiver(OWN), lambda r: (r.receive(OWN_AIR), copy.deepcopy(r.status))),
    (lambda: nr.WifiFormat("ax", 11, ldpc=True), lambda form: (repr(form), form.name)),
    (nr.WifiTransmitter, lambda transmitter: transmitter.send(b"x", 54)),
    (nr.WifiReceiver, lambda r: (r.receive(WIFI), copy.deepcopy(r.status))),
    (lambda: nr.WifiReceiver(log=True), lambda r: (r.receive(WIFI), list(r.log))),
    (lambda: nr.WifiReceiver(antennas=2), lambda r: (r.receive([WIFI, 1j * WIFI]), copy.deepcopy(r.status))),
    (lambda: nr.OfdmReceiver(SMALL, antennas=2), lambda r: r.receive([AIR, np.roll(AIR, 1)])),
    (nr.Canceller, lambda canceller: canceller.feed(np.resize(AIR, 30_000))),
    (lambda: nr.Canceller(antennas=2), lambda c: c.feed(np.resize([*AIR, 0j], (2, 30_000)))),
    (lambda: nr.AntennaArray(noise_db=-9), lambda array: array.apply(AIR[:99])),
    (lambda: nr.FrontEnd(8, phase_noise_deg=9), lambda front_end: front_end.apply(AIR[:99])),
    (lambda: nr.Interferer("hopping"), lambda interferer: interferer.draw(20_000)),
    (lambda: nr.Interferer("narrowband"), lambda interferer: interferer.draw(99)),
    (
        lambda: nr.Interferer("recording", path=DATA / "frame_version_1.ci8"),
        lambda interferer: interferer.draw(99),
    ),
    (lambda: nr.Recording(DATA / "frame_version_1.ci8"), lambda recording: recording.read(5, 99)),
    (lambda: nr.Simulation.load(DATA / "results_version_1.json"), lambda simulation: simulation.rows()),
]


def plain(value):
    if dataclasses.is_dataclass(value):
        return plain(list(vars(value).values()))
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray) else value


@pytest.mark.parametrize(("make", "use"), CASES)
@pytest.mark.parametrize("uses", [0, 1])
def test_a_twin_goes_on_as_the_original_does(make, use, uses):
    original, untouched = make(), make()
    for _ in range(uses):
        use(original), use(untouched)
    twins = pickle.loads(pickle.dumps(original)), copy.copy(original), copy.deepcopy(original)
    expected = plain(use(untouched))
    for each in *twins, original:
        assert plain(use(each)) == expected


def test_every_public_class_has_a_case():
    classes = {name for name in nr.__all__ if isinstance(getattr(nr, name), type)} - {"Decoder"}  # a protocol
    assert {type(make()).__name__ for make, _ in CASES} == classes


def test_a_receivers_strategy_can_be_set():
    changed = nr.Receiver(nr.Orbgrand(CODE), NOISE, "independent")
    changed.decode(Y)
    changed.strategy = "Soft"
    assert plain(changed.decode(Y)) == plain(nr.Receiver(nr.Orbgrand(CODE), NOISE, "soft").decode(Y))
    link = nr.OfdmReceiver(SMALL, "independent")
    link.strategy = "soft"
    assert plain(listen(link)) == plain(listen(nr.OfdmReceiver(SMALL)))
