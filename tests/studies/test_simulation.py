import errno
import itertools
import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.studies import simulation
from gnuradio.noiserecycling.studies.curve_plots import plot_simulation
from gnuradio.noiserecycling.studies.scenario import Scenario, built_in_names
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm
from support import COMMAND, DATA, cli

SCENARIO = """\
ebn0_db = [3, 4.5]
errors = 400
strategies = ["independent", "soft"]
max_frames = 300_000
[noise]
channels = 2
rho = 0.6
[code]
kind = "random"
n = 64
k = 46
"""
UNCODED = {
    "noise": {"channels": 2, "rho": 0.8},
    "code": {"kind": "linear", "generator": [[1]]},
    "max_frames": 500_000,
}


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    path = tmp_path_factory.mktemp("scenario") / "s.toml"
    path.write_text(SCENARIO)
    return nr.simulate(path, workers=1).curves


@pytest.fixture(autouse=True)
def _scenario_file(_in_a_fresh_folder):
    Path("s.toml").write_text(SCENARIO)


@pytest.fixture
def batches_run(monkeypatch):
    """Each one's Eb/N0, number and curve, on one worker. The counts alone cannot tell a new start."""
    found, run_batch = [], simulation.run_batch

    def watched(packed, ebn0_db, batch, curves):
        found.extend((ebn0_db, batch, curve) for curve in curves)
        return run_batch(packed, ebn0_db, batch, curves)

    monkeypatch.setattr(simulation, "run_batch", watched)
    return found


def test_uncoded_bpsk_and_its_genie_match_the_closed_form():
    result = nr.simulate(
        {
            **UNCODED,
            "strategies": ["independent", "genie"],
            "ebn0_db": [-2, -1, 0, 3, 4],
            "target_bler": 0.02,
        },
        workers=1,
    )
    row = next(row for row in result.rows() if row["ebn0_db"] == 0)
    assert row["bler_low"] < norm.sf(2**0.5) < row["bler_high"]
    assert row["ber"] == row["bler"]
    assert result.gain("genie") == pytest.approx(4.437, abs=0.05)  # 1 / (1 - 0.8²)


def test_two_workers_count_as_one(expected):
    assert nr.simulate("s.toml", workers=2).curves == expected


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_killed_run_resumes_to_the_same_counts(expected, how):
    process = subprocess.Popen([*COMMAND, "simulate", "s.toml"], stderr=subprocess.PIPE, text=True)
    while not Path("results/s.json").exists():
        assert process.poll() is None
        time.sleep(0.005)
    process.send_signal(how)
    assert "Traceback" not in process.communicate(timeout=30)[1]  # which also waits for the workers to go
    stopped = nr.Simulation.load("results/s.json")
    assert stopped.curves != expected
    stopped.curves["soft"][0].bit_errors[0] += 1  # a mark, which a run that started again would lose
    stopped.save("results/s.json")
    cli("simulate", "s.toml")
    resumed = nr.Simulation.load("results/s.json").curves
    resumed["soft"][0].bit_errors[0] -= 1
    assert resumed == expected
    assert Path("results/s.png").stat().st_size > 10_000
    assert "differs in seed" in cli("simulate", "s.toml", "--seed", 1, status=2).stderr


def test_a_dask_cluster_that_loses_a_worker_counts_the_same(expected):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(
        **options, worker_dashboard_address=None, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}
    ) as cluster:
        victims = [cluster.workers[0].pid]

        def kill_one(ebn0_db, share):
            if victims and ebn0_db > 4:
                os.kill(victims.pop(), signal.SIGKILL)

        assert (
            nr.simulate("s.toml", scheduler=cluster.scheduler_address, progress=kill_one).curves == expected
        )
        assert not victims


def test_a_dask_scheduler_without_the_module_is_named():
    pytest.importorskip("distributed")
    script = """
import asyncio, sys, distributed
sys.modules["gnuradio.noiserecycling"] = None
async def serve():
    async with distributed.Scheduler(host="127.0.0.1", port=0, dashboard_address="127.0.0.1:0") as scheduler:
        print(scheduler.address, flush=True)
        await asyncio.sleep(60)
asyncio.run(serve())
"""
    Path("s.toml").write_text(SCENARIO)
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True) as scheduler:
        try:
            done = cli("simulate", "s.toml", "--scheduler", scheduler.stdout.readline().strip(), status=2)
        finally:
            scheduler.kill()
    assert "the Dask scheduler cannot import the module" in done.stderr


def test_a_full_disk_leaves_the_checkpoint_whole(expected, monkeypatch):
    def fill_the_disk(*_):
        def half_written(path, text, **_):
            path.write_bytes(text[:50].encode())
            raise OSError(errno.ENOSPC, "No space left on device")

        monkeypatch.setattr(Path, "write_text", half_written)

    with pytest.raises(OSError, match=r"No space.*out\.json"):
        nr.simulate("s.toml", checkpoint="out.json", workers=1, progress=fill_the_disk)
    assert sorted(os.listdir()) == ["out.json", "s.toml"]
    assert nr.Simulation.load("out.json").measured("soft")[0].batches == 1


def test_results_of_format_1_open_and_resume(expected, batches_run):
    Path("out.json").write_bytes((DATA / "results_version_1.json").read_bytes())
    assert nr.Simulation.load("out.json").measured("independent")[0].frames == 8192
    assert (
        nr.simulate("s.toml", checkpoint="out.json", workers=1).curves["independent"]
        == expected["independent"]
    )
    assert batches_run
    assert (3, 0, 0) not in batches_run


def test_users_text_stays_text():
    curves = [{"strategy": "soft", "name": "=1+1"}, {"strategy": "static", "name": r"_$\broken{$"}]
    result = nr.simulate(
        {**UNCODED, "title": r"$\frac$", "ebn0_db": 0, "curve": curves, "max_frames": 100}, workers=1
    )
    result.save_csv("out.csv")
    plot_simulation(result, "out.svg")
    assert "\n'=1+1," in Path("out.csv").read_text()
    assert "broken" in Path("out.svg").read_text()


@pytest.mark.parametrize("name", built_in_names())
def test_built_in_scenarios_load(name):
    assert Scenario.load(name).curves[0].strategy == "independent"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_scenarios_as_windows_saves_them(encoding):
    Path("w.toml").write_bytes(SCENARIO.replace("\n", "\r\n").encode(encoding))
    assert Scenario.load("w.toml").identity() == Scenario.load("s.toml").identity()


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (("errors", "erors"), "'erors'.*did you mean 'errors'"),
        (("channels", "chanels"), "noise.*did you mean 'channels'"),
        (("random", "randon"), "code.kind.*did you mean 'random'"),
        (("soft", "sofft"), "did you mean 'soft'"),
        (("k = 46", ""), "needs the key 'k'"),
        (("0.6", "1.5"), "noise.rho.*1.5"),
        (("0.6", "0,6"), "line 7"),
        (("errors", "version = 5\nerrors"), "version 5"),
        (("errors", 'version = "one"\nerrors'), "version.*whole number, not 'one'"),
        (("400", '"1,000"'), "errors.*not the text '1,000'"),
        (("0.6", '"high"'), "the text 'high' is not a number"),
    ],
)
def test_mistakes_name_the_key(change, complaint):
    Path("s.toml").write_text(SCENARIO.replace(*change))
    with pytest.raises(ValueError, match=complaint):
        Scenario.load("s.toml")


values = st.recursive(
    st.one_of(
        st.booleans(),
        st.integers(-2, 70),
        st.floats(),
        st.sampled_from(["", "soft", "polar", "ldpc", "qpsk"]),
    ),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["kind", "n", "start", "strategy"]), inner, max_size=2)
    ),
    max_leaves=4,
)
places = [
    (None, key)
    for key in (
        "ebn0_db",
        "seed",
        "version",
        "modulation",
        "strategies",
        "curve",
        "claim",
        "noise",
        "code",
        "decoder",
    )
]
places += [("noise", key) for key in ("rho", "channels", "variances", "correlation")] + [
    ("code", key) for key in ("kind", "n", "k", "seed")
]
places += [("curve", key) for key in ("lead", "order", "rounds", "learn", "second_decoder")]


@pytest.mark.filterwarnings("ignore")
@given(st.sampled_from(places), values)
def test_fuzzed_scenarios_load_or_are_refused(place, value):
    document = {**json.loads(json.dumps(Scenario.load("s.toml").document)), "curve": {"strategy": "static"}}
    (document[place[0]] if place[0] else document)[place[1]] = value
    try:
        scenario = Scenario(document)
    except ValueError as error:
        assert len(str(error)) > 15
    else:
        assert scenario.identity()


@pytest.mark.parametrize(("rho", "strategy"), [(0, "independent"), (0.95, "independent"), (0.95, "static")])
def test_intervals_match_the_spread_between_seeds(rho, strategy):
    scenario = {**UNCODED, "noise": {"channels": 8, "rho": rho}, "strategies": [strategy], "ebn0_db": 3}
    scenario.update(code={"kind": "bch", "n": 7, "k": 4}, max_frames=2000, errors=10**6)
    rows = [nr.simulate({**scenario, "seed": seed}, workers=1).rows() for seed in range(120)]
    for row, rate in itertools.product([0, 3], ["bler", "ber"]):  # all channels, and one
        value, low, high = np.array([[r[row][rate + end] for end in ("", "_low", "_high")] for r in rows]).T
        assert np.mean(high - low) / (2 * 1.96 * value.std()) == pytest.approx(1, abs=0.22)
        assert np.mean((low < value.mean()) & (value.mean() < high)) > 0.88


def test_results_of_format_1_get_intervals_that_are_wide_enough_for_any_clustering():
    row = nr.Simulation.load(DATA / "results_version_1.json").rows()[0]
    by_frame = 1.96 * (row["bler"] * (1 - row["bler"]) / row["frames"]) ** 0.5
    assert (row["bler_high"] - row["bler_low"]) / 2 == pytest.approx(by_frame, rel=0.02)


def test_a_run_resumes_with_a_curve_added(expected, batches_run):
    Path("out.json").write_bytes((DATA / "results_version_1.json").read_bytes())
    Path("s.toml").write_text(SCENARIO + '[[curve]]\nstrategy = "static"')
    resumed = nr.simulate("s.toml", checkpoint="out.json", workers=1)
    assert [curve for ebn0_db, batch, curve in batches_run if (ebn0_db, batch) == (3, 0)] == [2]
    fresh = nr.simulate("s.toml", workers=1)
    assert resumed.curves["independent"] == expected["independent"]
    assert resumed.curves["static"] == fresh.curves["static"]
    assert nr.Simulation.load("out.json").rows() == resumed.rows()
    Path("s.toml").write_text(SCENARIO + '[[curve]]\nstrategy = "static"\nlead = 1')
    with pytest.raises(ValueError, match="differs in curve"):
        nr.simulate("s.toml", checkpoint="out.json", workers=1)


def test_numbers_typed_as_text_are_numbers_and_names_stay_text():
    def run(quote):
        text = (
            'version = <1>\ntitle = "7"\nebn0_db = [<3>, <4.5>]\nmax_frames = <2e3>\nseed = <007>\n'
            "noise = { rho = <0.6>, variances = [<1>, <1.5>] }\n"
            'code = { kind = "polar", n = <64>, k = <40> }\n'
            'decoder = { kind = "ca-scl", adaptive = <false> }\n'
            'curve = { name = "1", strategy = "static", lead = <1>, re_recycle = <true> }\n'
        )
        Path("s.toml").write_text(re.sub("[<>]", quote, text if quote else text.replace("007", "7")))
        assert not Scenario.load("s.toml").decoders[0].adaptive
        return nr.simulate("s.toml", workers=1)

    result = run('"')
    assert (result.title, list(result.curves), result.rows()) == ("7", ["1"], run("").rows())
    Path("out.json").write_text(re.sub(r"(?<=[ \[])(\d+)(?=[,\]}])", r'"\1"', json.dumps(result.document())))
    assert nr.Simulation.load("out.json").rows() == result.rows()
