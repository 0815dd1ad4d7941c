import csv
import os
import signal
import subprocess
import time
from pathlib import Path

import pytest
from flowgraphs import gr
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.flowgraphs.sweep import parsed_values
from support import COMMAND, ROOT, cli

yaml = pytest.importorskip("yaml")
BY_HAND = ROOT / "examples" / "two_channels_by_hand.grc"
assert gr


def rows(name):
    with open(f"results/{name}.csv") as file:
        return list(csv.DictReader(file))


def save(name, placed, wires):
    blocks = [
        {"name": n, "id": kind, "parameters": own, "states": {"state": "enabled"}} for n, kind, own in placed
    ]
    options = {"parameters": {"id": name, "generate_options": "no_gui"}, "states": {}}
    document = {"options": options, "blocks": blocks, "connections": wires, "metadata": {"file_format": 1}}
    Path(f"{name}.grc").write_text(yaml.safe_dump(document), encoding="utf-16")  # as Windows may save it


def counted(name, decoded, *more, repeat="False"):
    """A flowgraph without noise, which compares these bits with zeros."""
    placed = [
        ("sent", "blocks_vector_source_x", {"type": "byte", "vector": "[0] * 20", "repeat": repeat}),
        ("decoded", "blocks_vector_source_x", {"type": "byte", "vector": decoded, "repeat": "False"}),
        ("count", "noiserecycling_error_counter", {"k": "1"}),
    ]
    save(name, [*more, *placed], [["sent", "0", "count", "0"], ["decoded", "0", "count", "1"]])


def test_it_agrees_with_simulate_and_resumes_after_a_kill():
    words = ["sweep", BY_HAND, "--set", "ebn0_db=3,4", "--errors", "150"]
    process, path = (
        subprocess.Popen([*COMMAND, *words], stderr=subprocess.PIPE),
        Path("results/two_channels_by_hand.json"),
    )
    while not path.exists():
        assert process.poll() is None
        time.sleep(0.005)
    process.send_signal(signal.SIGKILL)
    process.communicate()
    stopped = nr.Simulation.load(path)
    assert not stopped.curves["recycled"][1].done
    first = stopped.curves["lead"][0]
    first.bit_errors[0] += 10**4  # a mark, which a run that started again would lose
    stopped.save(path)
    cli(*words)
    swept = nr.Simulation.load(path).curves
    assert swept["lead"][0].bit_errors[0] > 10**4
    scenario = {"noise": {"channels": 2, "rho": 0.6}, "code": {"kind": "random", "n": 128, "k": 110}}
    simulated = nr.simulate(
        {**scenario, "ebn0_db": [3, 4], "strategies": ["static"], "errors": 600, "errors_on": "each"}
    )
    for channel, name in enumerate(["lead", "recycled"]):
        for ours, theirs in zip(swept[name], simulated.curves["static"], strict=True):
            (low, high), (other_low, other_high) = ours.bler_interval(), theirs.bler_interval(channel)
            assert ours.errors() >= 150
            assert max(low, other_low) < min(high, other_high)
    assert Path("results/two_channels_by_hand.png").stat().st_size > 10_000
    assert "differs in seed" in cli(*words, "--seed", 1, status=2).stderr


def test_each_batch_has_new_noise_and_the_workers_change_no_count():
    """The flowgraph ends after 100 frames, and its noise alone decides which fail."""
    placed = [
        ("level", "variable", {"value": "1.0"}),
        ("noise", "analog_noise_source_x", {"type": "float", "amp": "level", "seed": "7"}),
        ("head", "blocks_head", {"type": "float", "num_items": "100"}),
        ("sign", "digital_binary_slicer_fb", {}),
        ("sent", "blocks_null_source", {"type": "byte"}),
        ("count", "noiserecycling_error_counter", {"k": "1"}),
    ]
    wires = [["noise", "0", "head", "0"], ["head", "0", "sign", "0"], ["sent", "0", "count", "0"]]
    save("coin", placed, [*wires, ["sign", "0", "count", "1"]])
    errors = []
    for frames, workers, out in (100, 1, "a"), (200, 1, "a"), (200, 2, "b"):
        cli(
            "sweep",
            "coin.grc",
            "--set",
            "level=1",
            "--errors",
            999,
            "--max-frames",
            frames,
            "--workers",
            workers,
            "--out",
            out,
        )
        errors.append(nr.Simulation.load(f"{out}/coin.json").curves["count"][0].errors())
    assert errors[1] == errors[2] != 2 * errors[0]


def test_text_stays_text_and_further_variables_give_further_curves():
    variables = (
        ("word", "variable", {"value": "'a'"}),
        ("frames", "parameter", {"type": "intx", "value": "1"}),
    )
    counted("words", "[int(i < len(word) + frames) for i in range(20)]", *variables)
    cli(
        "sweep",
        "words.grc",
        "--set",
        "word==1+1,'\\${frames}",
        "--set",
        "frames=0:2:2",
        "--plot",
        "words.svg",
    )
    names = "set_frames", "word", "block_errors", "frames"
    assert [tuple(map(row.get, names)) for row in rows("words")] == [
        ("0", "'=1+1", "4", "20"), ("0", "'\\${frames}", "11", "20"),
        ("2", "'=1+1", "6", "20"), ("2", "'\\${frames}", "13", "20"),
    ]  # fmt: skip
    assert "frames = 2" in Path("words.svg").read_text()


def test_receivers_in_a_window_count_the_frames_that_they_never_saw():
    environment = {name: value for name, value in os.environ.items() if name != "DISPLAY"}
    cli(
        "sweep",
        ROOT / "examples" / "wifi_loopback.grc",
        "--set",
        "snr_db=-20,30",
        "--max-frames",
        15,
        env=environment,
    )
    found = {(row["curve"], row["snr_db"]): float(row["bler"]) for row in rows("wifi_loopback")}
    assert found["soft", "-20"] == found["independent", "30"] == 1
    assert found["soft", "30"] < 0.2


@pytest.mark.parametrize(
    ("text", "current", "values"),
    [("5, 3,3", 4.0, [3, 5]), ("0:1:0.25,7", 1.0, [0, 0.25, 0.5, 0.75, 1, 7]), ("1e3", 1, [1000]),
     ("−1", 0.5, [-1]), ("007,a:b", "x", ["007", "a:b"]), ("true", False, [True])],
)  # fmt: skip
def test_values(text, current, values):
    found = parsed_values("x", text, current)
    assert (found, type(found[-1])) == (values, type(values[-1]))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("2**3", "never evaluated"),
        ("0:0.5:5", "START:STOP:STEP"),
        ("0:1e9:1", "number of points"),
        ("3;5", "'3;5'"),
    ],
)
def test_refused_values(text, complaint):
    with pytest.raises(ValueError, match=complaint):
        parsed_values("x", text, 1.0)


def test_mistakes_name_their_cause():
    def complaint(path, *words):
        return cli("sweep", path, "--set", *words, status=2).stderr

    assert "did you mean 'ebn0_db'" in complaint(BY_HAND, "ebno_db=3")
    Path("notes.grc").write_text("only: words")
    assert "is not a Companion flowgraph" in complaint("notes.grc", "x=1")
    counted("broken", "[1 // size]", ("size", "variable", {"value": "1"}))
    assert "with size = 0" in complaint("broken.grc", "size=0,1")


def test_a_flowgraph_that_counts_nothing_is_given_up():
    placed = [
        ("size", "variable", {"value": "1"}),
        ("silence", "blocks_null_source", {"type": "complex"}),
        ("deaf", "noiserecycling_wifi_receiver", {}),
    ]
    save("quiet", placed, [["silence", "0", "deaf", "0"]])
    assert (
        "deaf counted no frame in 0.3"
        in cli("sweep", "quiet.grc", "--set", "size=1", "--timeout", 0.3, status=2).stderr
    )
