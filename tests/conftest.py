import os
import signal
import subprocess

import pytest
from gnuradio.noiserecycling import _native
from hypothesis import HealthCheck, settings
from support import DATA

# FUZZ_EXAMPLES lengthens the property tests, and lets them draw new cases.
_LONG = int(os.environ.get("FUZZ_EXAMPLES", "0"))
settings.register_profile(
    "seeded", derandomize=not _LONG, database=None, deadline=None, max_examples=_LONG or 40,
    suppress_health_check=list(HealthCheck),
)  # fmt: skip
settings.load_profile("seeded")

# Tests that a shell starts in the background ignore Ctrl-C, and the commands that they run would too.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def _in_a_fresh_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def on_every_instruction_set():
    """Gives a function that returns what some work yields on each instruction set of this machine."""

    def run(work):
        results = {}
        for name in _native.instruction_sets():
            _native.use_instruction_set(name)
            assert _native.instruction_set() == name
            results[name] = work()
        return results

    before = _native.instruction_set()
    yield run
    _native.use_instruction_set(before)


@pytest.fixture(scope="session")
def replay_radio(tmp_path_factory):
    """An environment in which SoapySDR knows one driver, which replays and records files, and UHD has a
    stand-in. Neither discovers anything.
    """
    folder = tmp_path_factory.mktemp("soapy")
    build = [
        "c++",
        "-std=c++17",
        "-shared",
        "-fPIC",
        DATA / "replay_driver.cc",
        "-lSoapySDR",
        "-o",
        folder / "replay.so",
    ]
    done = subprocess.run(build, capture_output=True, text=True)
    if "SoapySDR/Device.hpp" in done.stderr and "No such file" in done.stderr:
        pytest.skip("SoapySDR's headers are absent (libsoapysdr-dev)")
    assert done.returncode == 0, done.stderr
    path = os.pathsep.join(filter(None, [str(DATA / "stand_in"), os.environ.get("PYTHONPATH")]))
    soapy = {"SOAPY_SDR_PLUGIN_PATH": str(folder), "SOAPY_SDR_ROOT": str(folder / "none")}
    return {**os.environ, **soapy, "PYTHONPATH": path, "PYTHONDONTWRITEBYTECODE": "1"}
