"""Scenarios with a waveform."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.studies import air_trial
from gnuradio.noiserecycling.studies.air_case import AirCase
from gnuradio.noiserecycling.studies.results import Point
from gnuradio.noiserecycling.studies.simulation import scenario_of
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, cli, shared, write_sigmf
from wifi_frames import traffic

SCENARIO = """\
snr_db = 24
strategies = ["independent", "filter", "soft"]
max_frames = 10
[waveform]
kind = "wifi"
rate_mbps = 54
bytes = 300
[interferer]
kind = "bluetooth"
power_db = [-30, 5]
"""
SHORT = {"waveform": {"kind": "wifi", "rate_mbps": 24, "bytes": 40}, "strategies": ["independent"]}
BARE = {**SHORT, "snr_db": 200, "front_end": "ideal", "channel": {"echoes": "none", "offset": 0}}


def heard(frames=4, **entries):
    scenario = scenario_of({**BARE, **entries})
    case = AirCase(scenario.spots[0].entries, scenario.folder)
    return case.scene(frames, 0).heard(case.snr_db, case.powers_db)


def blers(result):
    return {name: [point.bler() for point in points] for name, points in result.curves.items()}


@pytest.mark.parametrize(("kind", "start"), [("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_one_command_gives_the_figure(kind, start):
    Path("air.toml").write_text(SCENARIO)
    assert "Best remedy" in cli("simulate", "air.toml", "--plot", kind, "--workers", 1).stdout
    with open("results/air.csv") as file:
        rows = {(row["strategy"], row["power_db"]): float(row["bler"]) for row in csv.DictReader(file)}
    assert (
        rows["independent", "5"] == 1 > rows["filter", "5"] > rows["soft", "5"] == 0 == rows["filter", "-30"]
    )
    assert Path(f"results/air.{kind}").read_bytes().startswith(start)


def test_levels_are_as_the_keys_say():
    alone = heard()
    assert np.var(alone[np.abs(alone) > 1e-6]) == pytest.approx(1, rel=0.1)
    assert np.var(heard(snr_db=10) - alone) == pytest.approx(0.1, rel=0.05)
    tones = [{"kind": "tones", "frequency": 0.25, "power_db": 6}, {"kind": "tones", "frequency": -0.125}]
    added = (heard(interferer=tones) - alone)[:4096]
    powers = np.abs(np.fft.fft(added) / 4096) ** 2
    assert [powers[1024], powers[-512], powers.sum()] == pytest.approx([10**0.6, 1, 1 + 10**0.6], rel=1e-3)


def test_taps_and_the_offset_are_as_the_keys_say():
    alone = heard()
    expected = np.convolve(alone, [0.6, 0, 0.8j])[: len(alone)] * np.exp(
        2j * np.pi * 2 / 64 * np.arange(len(alone))
    )
    assert heard(channel={"echoes": [3, 0, "4j"], "offset": 2}) == pytest.approx(expected, abs=1e-3)


def test_a_recorded_interferer_is_resampled_and_goes_on_from_batch_to_batch():
    write_sigmf(
        "tone",
        np.exp(2j * np.pi * 0.2 * np.arange(50_000)) * np.linspace(1, 2, 50_000),
        {"core:sample_rate": 5e6},
    )
    entries = {"interferer": {"kind": "recording", "path": "tone.sigmf-meta"}}
    added = (heard(**entries) - heard())[:4000]
    assert np.abs(np.fft.fft(added)).argmax() == 200  # 1 MHz at 20 MS/s
    case = AirCase({**BARE, **entries}, Path())
    assert np.var(case.scene(4, 0, 50).heard(200, 20)) > 2 * np.var(case.scene(4, 0, 0).heard(200, 20))


def test_recorded_frames_are_sent_again():
    write_sigmf("frames", traffic([6, 54, 24])[1], {"core:sample_rate": 20e6})
    frames = nr.WifiReceiver().receive(heard(5, waveform={"kind": "wifi", "path": "frames.sigmf-meta"}))
    assert [frame.rate_mbps for frame in frames] == [6, 54, 24, 6, 54]
    with pytest.raises(ValueError, match="no Wi-Fi frame at 9 Mb/s"):
        heard(waveform={"kind": "wifi", "path": "frames.sigmf-meta", "rate_mbps": 9})


@pytest.mark.parametrize(
    "waveform",
    [
        {"kind": "link", "symbols": 24, "code": {"kind": "polar", "n": 384, "k": 200}},
        {"kind": "ofdm_tx", "bps_payload": 2, "bytes": 30},
        {
            "kind": "described",
            "constellation": "16qam",
            "code": {"kind": "convolutional", "k": 320},
            "check": "none",
        },
        nr.OfdmWaveform.of_ofdm_tx(),
    ],
    ids=["link", "ofdm_tx", "described", "an object"],
)
def test_each_waveform_is_lost_in_noise_and_arrives_without_it(waveform):
    scenario = {"waveform": waveform, "snr_db": [-6, 30], "strategies": "soft", "max_frames": 4}
    assert blers(nr.simulate(scenario, workers=1)) == {"soft": [1, 0]}


@pytest.mark.parametrize(("check", "capacity"), [({}, 36), ({"check": "None"}, 40)])
def test_a_described_frame_has_a_crc_unless_that_is_declined(check, capacity):
    waveform = {"kind": "described", "code": {"kind": "convolutional", "k": 320}, **check}
    assert AirCase({**BARE, "waveform": waveform}, Path()).sample.format.capacity == capacity


def test_a_second_antenna_nulls_what_the_usual_remedies_cannot():
    interferer = {"kind": "wideband", "power_db": 10, "starts": "mid-frame"}
    scenario = {"waveform": {"kind": "wifi", "rate_mbps": 24, "bytes": 500}, "snr_db": 25, "max_frames": 6}
    scenario.update(
        antennas=2, strategies=["filter", "mvdr", "soft"], interferer={**interferer, "power_db": [-40, 10]}
    )
    assert blers(nr.simulate(scenario, workers=1)) == {"filter": [0, 1], "mvdr": [0, 1], "soft": [0, 0]}


def test_fading_takes_its_doppler_in_hertz():
    """A Jakes channel has lost its memory after a Doppler period, and keeps it within a hundredth of one."""
    sent = heard(40)
    for hertz, least, most in (2, 0.9, 1), (2000, 0, 0.88):
        faded = heard(40, sample_rate=2e6, channel={"doppler_hz": hertz, "offset": 0})
        delayed = np.array([np.roll(sent, delay) for delay in (0, 2, 5)]).T
        explained = np.var(delayed @ np.linalg.lstsq(delayed, faded, rcond=None)[0]) / np.var(faded)
        assert least < explained <= most + 1e-6


def test_a_search_finds_the_edge_that_a_curve_shows():
    scenario = {**SHORT, "max_frames": 50, "errors": 50}
    cases = [
        {"name": "=slow", "waveform": {"rate_mbps": 6}},
        {"name": "fast"},
        {"name": "jammed", "interferer": {"kind": "wideband"}},
    ]
    found = nr.simulate(
        {**scenario, "find": "snr_db", "step": 1, "case": cases}, workers=1, checkpoint="found.json"
    )
    slow, fast, jammed = found.curves["independent"]
    assert (slow.needed < fast.needed - 5, jammed.needed, jammed.bler(), fast.bler() <= 0.1) == (
        True,
        None,
        1,
        True,
    )
    below, above = blers(nr.simulate({**scenario, "snr_db": [fast.needed - 2, fast.needed + 2]}, workers=1))[
        "independent"
    ]
    assert below > 0.1 > above
    nr.Simulation.load("found.json").save_csv("found.csv")
    assert f"independent,independent,'=slow,{slow.needed}," in Path("found.csv").read_text()


def test_a_search_for_the_strongest_interferer():
    scenario = {
        **SHORT,
        "snr_db": 40,
        "max_frames": 20,
        "find": "interferer.power_db",
        "interferer": {"kind": "wideband"},
    }
    survived = nr.simulate(scenario, workers=1).curves["independent"][0].needed
    needed = (
        nr.simulate({**SHORT, "max_frames": 20, "find": "snr_db"}, workers=1).curves["independent"][0].needed
    )
    assert survived == pytest.approx(-needed, abs=1.5)  # white interference is only more noise


def test_the_best_filter_is_one_filter_over_all_batches():
    point = Point(0)
    for lost in {"a": 0, "b": 4}, {"a": 5, "b": 0}:
        point.add(Point(0, [0], frames=10, remedies=lost))
    assert (point.errors(), point.remedy) == (4, "b")


def test_a_run_goes_on_with_more_values_and_frames_to_the_counts_of_a_fresh_one(monkeypatch):
    small, large = ({**SHORT, "snr_db": snr, "max_frames": n} for snr, n in (([7, 30], 50), ([7, 8], 100)))
    fresh, batches, run_batch = nr.simulate(large, workers=2).curves["independent"], [], air_trial.run_batch
    nr.simulate(small, workers=1, checkpoint="out.json")
    monkeypatch.setattr(
        air_trial, "run_batch", lambda *a: batches.append((a[0].value, a[3])) or run_batch(*a)
    )
    resumed = nr.simulate(large, workers=1, checkpoint="out.json").curves["independent"]
    assert (resumed[:2], resumed[2].frames, batches) == (fresh, 50, [(7, 1), (8, 0), (8, 1)])
    assert 0 < fresh[0].errors() < 100
    with pytest.raises(ValueError, match="differs in antennas"):
        nr.simulate({**large, "antennas": 2}, checkpoint="out.json")


def test_a_dask_cluster_counts_the_same():
    distributed, scenario = pytest.importorskip("distributed"), {**SHORT, "snr_db": 7, "max_frames": 100}
    options = {"n_workers": 1, "host": "127.0.0.1", "dashboard_address": None, "processes": False}
    with distributed.LocalCluster(
        **options,
        protocol="tcp",
        worker_dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        for each in scenario, {**scenario, "find": "snr_db", "max_frames": 10}:
            assert (
                nr.simulate(each, scheduler=cluster.scheduler_address).curves
                == nr.simulate(each, workers=1).curves
            )


@pytest.mark.parametrize(
    "path", sorted((ROOT / "benchmarks" / "ladders").glob("*.toml")), ids=lambda path: path.stem
)
def test_the_ladders_load(path):
    if "shared/data" in path.read_text():
        shared("interferers")
    assert len(scenario_of(path).spots) > 1


def test_the_manuals_scenarios_load():
    for text in re.findall(r"```toml\n(.*?)```", (ROOT / "docs" / "scenarios.md").read_text(), re.DOTALL):
        Path("s.toml").write_text(text)
        assert scenario_of("s.toml").identity()


def test_a_scenario_as_people_type_it():
    Path("a.toml").write_text(SCENARIO)
    typed = (
        re.sub(r"(-?\b\d+\b)", r'"\1"', SCENARIO)
        .replace("power_db", "Power-dB")
        .replace("[waveform", "[Waveform")
    )
    Path("b.toml").write_bytes(typed.replace("\n", "\r\n").encode("utf-16"))
    assert scenario_of("b.toml").spots == scenario_of("a.toml").spots


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (("= 24", "= [20, 24]"), "snr_db and interferer.power_db are"),
        (("rate_mbps", "rate"), "did you mean 'rate_mbps'"),
        (("54", "53"), "waveform.*53"),
        (("bluetooth", "bluetoth"), "did you mean 'bluetooth'"),
        (("snr_db = 24", ""), "needs the key 'snr_db'"),
        (("filter", "static"), "Wi-Fi has no static strategy"),
        (("filter", "mvdr"), "several antennas"),
        (("max_frames = 10", 'find = "interferer.power_db"'), "is to be found"),
        (("= 10", '= 1e6\nfind = "snr_db"'), "max_frames can be"),
        (("[-30, 5]", "{ start = 0, stop = 1e9, step = 1 }"), "number of points"),
        (("[-30, 5]", '"1,5"'), "the text '1,5'"),
        (("5]", '5]\n[[case]]\nname = "x"\ninterferer.power_db = 1'), "which is the axis"),
        (("bluetooth", "recording"), "needs the key 'path'"),
        (('"bluetooth"', '"station"\nduty = 1'), "of kind 'station' has no key 'duty'"),
        (('"bluetooth"', '"bluetooth"\nmost_lag = 1'), "of kind 'bluetooth' has no key 'most_lag'"),
        (('"bluetooth"', '"station"\nleast_lag = 9\nmost_lag = 5'), "most_lag"),
        (('"bluetooth"', '"station"\nrate_mbps = 7'), "interferer.*7"),
    ],
)
def test_mistakes_name_their_cause(change, complaint):
    Path("s.toml").write_text(SCENARIO.replace(*change))
    with pytest.raises(ValueError, match=complaint):
        scenario_of("s.toml")


def test_a_hidden_station_sends_a_frame_beside_each_of_ours():
    station = {
        "kind": "station",
        "power_db": 20,
        "rate_mbps": 6,
        "bytes": 100,
        "least_lag": 500,
        "most_lag": 520,
    }
    frames = nr.WifiReceiver().receive(heard(12, snr_db=30, interferer=station))
    ours, others = ([each for each in frames if each.rate_mbps == rate] for rate in (24, 6))
    lags = np.array([other.start - own.start for own, other in zip(ours, others, strict=True)])
    assert (len(lags), {len(each.psdu) for each in others}, set(np.sign(lags))) == (12, {100}, {-1, 1})
    assert abs(lags) == pytest.approx(np.full(12, 510), abs=16)
    assert np.median([other.power_dbfs for other in others]) - ours[0].power_dbfs == pytest.approx(
        20, abs=1.5
    )


@pytest.mark.parametrize("waveform", [{"kind": "wifi", "rate_mbps": 12, "bytes": 200}, {"kind": "link"}])
def test_only_the_scenarios_own_frames_are_counted_beside_a_station(waveform):
    scenario = scenario_of(
        {"snr_db": 20, "waveform": waveform, "interferer": {"kind": "station", "power_db": 8}}
    )
    scene = AirCase(scenario.spots[0].entries, scenario.folder).scene(4, 0)
    assert [scene.delivered(strategy, 20, 8) for strategy in ("linear", "soft")] == [0, 4]


WORDS = ["", "wifi", "link", "ofdm_tx", "described", "random", "tones", "snr_db", "8-bit"]
VALUES = st.recursive(
    st.one_of(st.booleans(), st.integers(-2, 70), st.floats(), st.sampled_from(WORDS)),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["kind", "start", "name"]), inner)
    ),
    max_leaves=4,
)
PLACES = [
    (None, key)
    for key in ("snr_db", "antennas", "front_end", "case", "find", "strategies", "interferer", "waveform")
]
PLACES += [("interferer", key) for key in ("kind", "power_db", "frequency", "starts", "duty", "path")]
PLACES += [("channel", key) for key in ("echoes", "doppler_hz")]
PLACES += [
    ("waveform", key)
    for key in ("kind", "bytes", "fft_len", "sync_words", "code", "header", "scrambler", "check")
]


@pytest.mark.filterwarnings("ignore")
@given(st.sampled_from(PLACES), VALUES)
def test_fuzzed_scenarios_load_or_are_refused(place, value):
    document = {
        "snr_db": 9,
        "waveform": {"kind": "described", "payload_bits": 96},
        "interferer": {"kind": "tones"},
        "channel": {},
    }
    (document[place[0]] if place[0] else document)[place[1]] = value
    try:
        scenario = scenario_of(document)
    except ValueError as error:
        assert len(str(error)) > 15
    else:
        assert json.dumps(scenario.identity())
