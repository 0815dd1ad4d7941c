import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from support import COMMAND, PAPER_NOISE, cli, cli_json, shared


def demo(*words):
    return {name: counts["bler"] for name, counts in cli_json("demo", *words)["strategies"].items()}


def test_the_demo():
    report = cli_json("demo", "--frames", 60)
    blers, needed = {name: row["bler"] for name, row in report["strategies"].items()}, report["link_snr_db"]
    assert max(blers["soft"], blers["dynamic"]) < blers["static"] / 2 < blers["independent"] / 4
    assert blers["static"] < blers["filter"] / 2
    assert needed["soft"] <= needed["linear"] < needed["filter"]
    assert Path("demo.png").stat().st_size > 10_000


def test_the_demo_under_a_narrowband_interferer_shows_the_filters_lead():
    blers = demo("--frames", 60, "--sir", 0)
    assert blers["filter"] < blers["soft"] < blers["static"] < blers["independent"] / 2


@pytest.mark.parametrize(("sir", "most"), [(0, 0.035), (-10, 0.12)])
def test_the_demo_on_recorded_bursts(sir, most):
    blers = demo(
        "--interference", shared("recordings/elektromaten.complex16s"), "--format", "ci8", "--sir", sir
    )
    assert blers["static"] < blers["independent"] / 2
    assert blers["soft"] < most


def test_the_demo_does_no_harm_under_wifi():
    blers = demo(
        "--interference",
        shared("recordings/dot11n_6.5mbps.dat"),
        "--format",
        "ci16",
        "--sir",
        8,
        "--frames",
        66,
    )
    assert max(blers[name] for name in ("static", "dynamic", "soft")) <= 1.05 * blers["independent"]


def test_plan_and_rates():
    PAPER_NOISE.save("noise.csv")
    assert cli_json("plan", "noise.csv")["order"] == [2, 0, 1]
    assert "4.44" in cli("plan", "noise.csv", "--plot", "tree.pdf").stdout
    rates = cli_json("rates", "noise.csv", "--snr", 5, "--n", 128, "--k", 96)
    assert rates["code_rate_recycled"][0] > rates["code_rate_independent"][0]
    assert rates["bler_recycled"][0] < rates["bler_independent"][0]
    assert sorted(os.listdir()) == ["noise.csv", "plan.png", "rates.png", "tree.pdf"]


def test_reproduce():
    report = cli_json("reproduce", "polar-static", "--quick")
    assert [row["gain_db"] for row in report["experiments"]] == pytest.approx([1, 1], abs=0.3)
    assert [Path(path).exists() for path in report["rate_figures"]] == [True] * 3


def test_bench_reports_error_rates_beside_speeds():
    report = cli_json("bench", "--quick", "guessing", "alist", "flowgraph", "ofdm")
    assert report["instruction_set"]
    assert len({row["case"] for row in report["results"]}) >= 4
    assert all(row["microseconds"] > 0 and row["bler"] < 0.05 for row in report["results"])


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["plan", "absent.csv"], "cannot read absent.csv"),
        (["rates", "--rho", "1"], "rho"),
        (["rates", "--plot", "no/such/place.png"], "no folder"),
        (["simulate", "polar-statik"], "did you mean 'polar-static'"),
        (["demo", "--frames", "0"], "--frames"),
        (["survey", "empty.cf32"], "is empty"),
        (["receive", "empty.cf32", "--to", "out"], "is empty"),
        (["transmit", "empty.cf32", "--to", "empty.cf32"], "--force"),
        (["transmit", "empty.cf32", "--to", "empty.cf32", "--force"], "itself"),
        (["transmit", "empty.cf32", "--to", "uhd:"], "--frequency"),
    ],
)
def test_bad_input_exits_with_one_line(words, complaint):
    Path("empty.cf32").touch()
    (line,) = cli(*words, status=2).stderr.splitlines()
    assert complaint in line


def test_lost_parts_are_zero_filled_and_listed():
    data = np.random.default_rng(0).bytes(8000)
    Path("sent").write_bytes(data)
    cli(
        "transmit",
        "sent",
        "--to",
        "link.sigmf-meta",
        "--modulation",
        "16qam",
        "--empty=-3,4",
        "--symbols",
        64,
    )
    samples = np.fromfile("link.sigmf-data", np.complex64).reshape(8, -1)
    samples[2, 1000:] = samples[7] = 0
    samples.tofile("link.sigmf-data")
    report = cli_json("receive", "link.sigmf-meta", "--to", "got", status=1)
    assert report["lost"] == [[2074, 3111], [7259, 8000]]
    assert Path("got").read_bytes() == data[:2074] + bytes(1037) + data[3111:7259] + bytes(741)
    assert "--force" in cli("receive", "link.sigmf-meta", "--to", "got", status=2).stderr


def test_an_empty_file_arrives_and_noise_writes_nothing():
    Path("sent").touch()
    cli("transmit", "sent", "--to", "link.cu8")
    cli("receive", "link.cu8", "--to", "got")
    nr.NoiseSource([[1.0]], 0, True).draw(50_000).tofile("noise.cf32")
    assert "no preamble" in cli("receive", "noise.cf32", "--to", "nothing", status=1).stdout
    assert (Path("got").read_bytes(), Path("nothing").exists()) == (b"", False)


@pytest.mark.parametrize("words", [["demo", "--frames", "3000", "--sir", "-30"], ["bench"], ["reproduce"]])
def test_ctrl_c_ends_a_command(words):
    process = subprocess.Popen([*COMMAND, *words], stderr=subprocess.PIPE, text=True)
    time.sleep(4)
    process.send_signal(signal.SIGINT)
    assert "Traceback" not in process.communicate(timeout=30)[1]
    assert process.returncode == 130


def test_a_missing_extension_raises_and_the_doctor_explains():
    shutil.copytree(
        Path(nr.__file__).parent, "gnuradio/noiserecycling", ignore=shutil.ignore_patterns("_native*")
    )
    broken = {**os.environ, "PYTHONPATH": str(Path.cwd())}
    done = subprocess.run(
        [sys.executable, "-c", "from gnuradio import noiserecycling"],
        capture_output=True,
        text=True,
        env=broken,
    )
    assert "install the module again" in done.stderr
    assert "FAULT Compiled extension: missing" in cli("doctor", status=1, env=broken).stdout


NEWER_CONFIGS = {
    "3.10.11": "class Config:\n hier_block_lib_dir = HOME\n def __init__(self, version, prefs=None): ...\n",
    "main": "class Config:\n def __init__(self, version, install_prefix, prefs=None): ...\n",
}


@pytest.mark.parametrize("version", NEWER_CONFIGS)
def test_the_blocks_are_registered_where_a_newer_companion_looks(version):
    home, grc = Path.cwd(), Path("newer/grc")
    (grc / "core").mkdir(parents=True)
    for folder in grc, grc / "core":
        (folder / "__init__.py").touch()
    state = f"HOME = {str(home / 'state')!r}\n"
    (grc / "paths.py").write_text(state + "def get_state_directory(): return HOME\n")
    (grc / "core" / "Config.py").write_text(state + NEWER_CONFIGS[version] + " block_paths = [HOME]\n")
    Path("newer/sitecustomize.py").write_text(
        f"import gnuradio; gnuradio.__path__.insert(0, {str(home / 'newer')!r})"
    )
    Path("newer/gnuradio-companion").write_text(f"#!{sys.executable}\n")
    Path("newer/gnuradio-companion").chmod(0o755)
    (home / ".grc_gnuradio" / "noiserecycling").mkdir(parents=True)
    env = {"HOME": str(home), "PYTHONPATH": str(home / "newer"), "PATH": str(home / "newer")}
    assert "FAULT Companion's block path" in cli("doctor", status=1, env=env).stdout
    assert "ok    Companion's block path" in cli("doctor", "--register", env=env).stdout
    assert not list((home / ".grc_gnuradio").iterdir())
    cli("doctor", "--unregister", env=env)
    assert not list((home / "state").iterdir())
