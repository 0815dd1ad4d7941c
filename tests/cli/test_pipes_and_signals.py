"""Commands in a shell: between pipes, with closed streams, and ended by signals."""

import os
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from scipy import signal as filters
from support import COMMAND, cli, write_sigmf
from wifi_frames import packets, traffic

SENT, SAMPLES = traffic([6, 54, 24])
FILE = np.random.default_rng(0).bytes(3000)


def shell(line, status=0):
    """``nr`` is the command."""
    script = f'set -o pipefail; nr() {{ {" ".join(COMMAND)} "$@"; }}; {line}; status=$?; wait; exit $status'
    done = subprocess.run(
        ["bash", "-c", script], capture_output=True, text=True, timeout=100, stdin=subprocess.DEVNULL
    )
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    assert "Exception ignored" not in done.stderr
    return done.stdout + done.stderr


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.005)


@pytest.mark.parametrize(
    "line",
    [
        "cat air.cf32 | nr wifi - --format cf32 --to - | cat >out.pcap",
        "nr wifi - --format cf32 --to /dev/stdout <air.cf32 >out.pcap",
        "nr wifi <(cat air.cf32) --format cf32 --to >(cat >out.pcap)",
        "cat wide.cf32 | nr wifi - --format cf32 --rate 50e6 --to out.pcap",
        "cat air.npy | nr wifi - --to out.pcap",
        "cat air.txt | nr wifi /dev/stdin --to out.pcap",
        "tar -c air.sigmf-* | nr wifi - --to out.pcap",
        "mkfifo a.cf32 b.cf32; tee a.cf32 b.cf32 <air.cf32 >/dev/null & nr wifi a.cf32 b.cf32 --to out.pcap",
    ],
)
def test_wifi_reads_and_writes_any_pipe(line):
    SAMPLES.tofile("air.cf32")
    filters.resample_poly(np.pad(SAMPLES, 99), 5, 2).astype(np.complex64).tofile("wide.cf32")
    np.save("air.npy", SAMPLES)
    np.savetxt("air.txt", np.c_[SAMPLES.real, SAMPLES.imag])
    write_sigmf("air", SAMPLES, {"core:sample_rate": 20e6})
    shell(line)
    assert packets("out.pcap") == SENT


def test_a_file_crosses_the_link_through_pipes_alone():
    Path("sent").write_bytes(FILE)
    shell("cat sent | nr transmit - --to - --format ci16 | nr receive - --format ci16 --to - | cat >got")
    shell("nr transmit sent --to >(cat >air.cf32); wait $!; nr receive air.cf32 --to >(cat >again)")
    assert Path("got").read_bytes() == Path("again").read_bytes() == FILE


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_frames_from_a_pipe_come_out_before_it_ends_and_are_kept(number):
    words = [*COMMAND, "wifi", "-", "--format", "cf32", "--to", "out.pcap"]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdin.write(SAMPLES.tobytes())
        process.stdin.flush()
        wait_for(lambda: Path("out.pcap").exists() and packets("out.pcap") == SENT)
        process.send_signal(number)
        assert process.wait(60) == 0
        assert b"3 good frames" in process.stdout.read()
    assert packets("out.pcap") == SENT


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
@pytest.mark.parametrize(
    "words", ["wifi air.cf32 --to old", "transmit air.cf32 --repeat 99 --format ci8 --to old"]
)
def test_a_signal_leaves_no_partial_file_and_the_old_one_whole(words, number):
    hard = np.tile(SAMPLES, 300)
    (hard + nr.Interferer("zigbee", 0.16).draw(len(hard))).tofile("air.cf32")
    Path("old").write_bytes(FILE)
    with subprocess.Popen(
        [*COMMAND, *words.split(), "--force"], preexec_fn=lambda: signal.signal(number, signal.SIG_DFL)
    ) as process:
        wait_for(lambda: len(os.listdir()) > 2)
        process.send_signal(number)
        assert process.wait(60) == 128 + number
    assert (sorted(os.listdir()), Path("old").read_bytes()) == (["air.cf32", "old"], FILE)


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("nr wifi air.cf32 --to - >&-", 2, "standard output, which is closed"),
        ("nr rates >&-", 0, "standard output is closed"),
        ("nr wifi air.cf32 >/dev/full", 1, "No space left"),
        ("nr wifi air.cf32 --to - >/dev/full", 1, "No space left"),
        ("nr wifi air.cf32 --json | true", 1, ""),
        ("nr wifi air.cf32 --to - 2>&- >out.pcap", 0, ""),
        ("nr wifi - --format cf32 <&-", 2, "nothing came through standard input"),
        ("true | nr wifi - --format cf32", 2, "nothing came through standard input"),
        ("cat air.cf32 2>&- | nr wifi -", 2, "give one of the formats"),
    ],
)
def test_a_closed_or_full_stream_gets_a_message(line, status, message):
    SAMPLES.tofile("air.cf32")
    assert message in shell(line, status)


@pytest.mark.parametrize("rate", [1e308, 1e-300, 10**400, 2e12])
@pytest.mark.parametrize("words", [["wifi"], ["survey"], ["receive", "--to", "got"]])
def test_an_absurd_sample_rate_is_named(words, rate):
    write_sigmf("air", SAMPLES, {"core:sample_rate": rate})
    assert "core:sample_rate" in cli(*words, "air.sigmf-meta", status=2).stderr
