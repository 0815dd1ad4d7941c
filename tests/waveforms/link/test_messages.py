"""Only whole, sent messages come out, and lost frames are counted for each transmitter."""

import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from hypothesis import given
from hypothesis import strategies as st
from support import DATA

SMALL = nr.OfdmFormat(code=nr.PolarCode(384, 200), symbols=24)
SILENCE = np.zeros(SMALL.frame_samples, np.complex64)


def frames_of(message, transmitter=None):
    return list((transmitter or nr.OfdmTransmitter(SMALL)).send(message).reshape(-1, SMALL.frame_samples))


def heard(frames):
    receiver = nr.OfdmReceiver(SMALL)
    return receiver.receive(np.concatenate(frames)), receiver.status


def ruined(frame):
    """With its preamble and header intact."""
    return np.concatenate([frame[:640], nr.NoiseSource([[0.04]], 0, True).draw(len(frame) - 640)[0]])


def test_the_default_capacity_stays():
    form = nr.OfdmFormat()
    assert (form.capacity, form.frame_samples) == (1052, 10960)
    assert len(nr.OfdmTransmitter().send(bytes(3 * 1052))) == 3 * 10960


@pytest.mark.parametrize("frames", [0, 1, 2])
def test_every_length_around_a_full_frame(frames):
    lengths = range(max(0, frames * SMALL.capacity - 4), frames * SMALL.capacity + 4)
    sent = [np.random.default_rng(length).bytes(length) for length in lengths]
    assert heard([frame for message in sent for frame in frames_of(message)])[0] == sent


def test_a_short_message_needs_only_its_own_codewords():
    form = nr.OfdmFormat(mapping="subcarrier")
    samples = nr.OfdmTransmitter(form).send(b"short")
    samples += nr.Interferer("narrowband", 0.3).draw(len(samples)) * np.float32(0.2)
    receiver = nr.OfdmReceiver(form, "independent")
    assert receiver.receive(samples) == [b"short"]
    assert receiver.status.failed_codewords > 0


def _rivals():
    """Messages of three transmitters whose frames have the same numbers, which is the hardest case."""
    rivals = {}
    for letter in b"ABC":
        transmitter, message = nr.OfdmTransmitter(SMALL), bytes([letter]) * (3 * SMALL.capacity - 7)
        transmitter.send(b"hello")
        rivals[message] = frames_of(message, transmitter)
    return rivals


RIVALS = _rivals()


@given(st.lists(st.tuples(st.sampled_from(list(RIVALS)), st.integers(0, 2)), min_size=1, max_size=20))
def test_any_order_repeat_or_loss_delivers_just_the_messages_that_arrived_whole(picks):
    whole = {message for message in RIVALS if all((message, part) in picks for part in range(3))}
    assert set(heard([RIVALS[message][part] for message, part in picks])[0]) == whole


def test_repeated_frames_deliver_a_message_once_and_lose_nothing():
    message, frames = next(iter(RIVALS.items()))
    got, status = heard([frames[part] for part in (0, 0, 1, 0, 2, 2)])
    assert (got, status.lost_frames) == ([message], 0)


def test_a_message_sent_twice_arrives_twice():
    transmitter, message = nr.OfdmTransmitter(SMALL), bytes(400)
    assert heard(frames_of(message, transmitter) + frames_of(message, transmitter))[0] == [message] * 2


def _numbered(first_message, count, skipped=0):
    transmitter = nr.OfdmTransmitter(SMALL)
    transmitter.send(first_message)
    for _ in range(skipped):
        transmitter.send(b"")
    return [transmitter.send(b"x") for _ in range(count)]


def test_failed_and_missed_frames_are_each_counted_once():
    frames = _numbered(b"a", 12)
    stream = [ruined(frames[0]), frames[1], SILENCE, *map(ruined, frames[3:9]), frames[11]]
    status = heard(stream)[1]
    assert (status.frames, status.lost_frames) == (2, 10)


def test_a_long_outage_is_counted():
    frames = _numbered(b"a", 402)
    assert heard([frames[0], *[SILENCE] * 400, frames[401]])[1].lost_frames == 400


@pytest.mark.parametrize(("other", "head_start"), [(b"b", 0), (b"b", 20), (b"a", 0), (b"a", 1500)])
def test_each_transmitter_and_each_restart_is_counted_apart(other, head_start):
    one, two = _numbered(b"a", 8), _numbered(other, 8, head_start)
    turns = [frame for at, pair in enumerate(zip(one, two, strict=True)) if at != 5 for frame in pair]
    twins = other == b"a" and not head_start  # their frames are the same, so they count as repeats
    assert heard(turns)[1].lost_frames == (1 if twins else 2)
    assert heard(one + two[:3] + two[5:] + one)[1].lost_frames == 2


def _format_1(name):
    return nr.Recording(DATA / name).read(0, 10**6)


def test_recordings_of_format_1_open_whole():
    size = SMALL.capacity
    got, status = heard([_format_1("frame_version_1.ci8"), _format_1("messages_version_1.ci8")])
    assert got == [b"format 1", b"A" * (size + 9), b"B" * (size + 9), b"C" * (2 * size + 1)]
    assert status.lost_frames == 0


@pytest.mark.parametrize(
    ("order", "letters"),
    [
        ("a0 b0 a1 b1", ""),
        ("a0 b0 b1 a1", ""),
        ("a0 - - b0 b1", "B"),
        ("a0 a0 c0 a1 c1 c1 c2", "AC"),
        ("c0 c2 a0 - - - a1", "A"),
    ],
)
def test_format_1_drops_what_is_in_doubt(order, letters):
    frames = _format_1("messages_version_1.ci8").reshape(7, -1)
    named = {**dict(zip(["a0", "a1", "b0", "b1", "c0", "c1", "c2"], frames, strict=True)), "-": SILENCE}
    got = heard([named[name] for name in order.split()])[0]
    assert [set(message.decode()) for message in got] == [{letter} for letter in letters]
