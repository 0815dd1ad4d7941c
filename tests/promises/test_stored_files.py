"""What users stored with a release opens whole. Each file here was written by the release of its version."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from support import RELEASED, cli


@pytest.mark.parametrize("ending", ["json", "csv", "npy"])
def test_noise_models(ending):
    expected = nr.NoiseModel.gauss_markov(3, 0.3 + 0.4j, [1, 2, 0.5])
    assert np.allclose(
        nr.NoiseModel.from_file(RELEASED / f"noise_1.{ending}").covariance, expected.covariance
    )


@pytest.mark.parametrize("version", [1, 2])
def test_results_hold_the_counts_that_their_scenario_gives_today(version):
    stored = nr.Simulation.load(RELEASED / f"results_{version}.json")
    assert stored.curves == nr.simulate(RELEASED / "scenario_1.toml", workers=1).curves
    shutil.copy(RELEASED / f"results_{version}.json", "resumed.json")
    batches, options = [], {"checkpoint": "resumed.json", "workers": 1}
    resumed = nr.simulate(RELEASED / "scenario_1.toml", progress=lambda *at: batches.append(at), **options)
    assert (resumed.curves, batches) == (stored.curves, [])


@pytest.mark.parametrize("version", [1, 2])
def test_a_transmitted_file(version):
    cli("receive", RELEASED / f"frames_{version}.sigmf-meta", "--to", "got")
    assert Path("got").read_bytes() == bytes(range(200))


def test_random_codes():
    for n, k, seed, generator in json.loads((RELEASED / "random_codes_1.json").read_text()):
        assert np.packbits(nr.RandomLinearCode(n, k, seed).generator).tobytes().hex() == generator


def test_results_on_the_air_open_and_need_no_further_batch():
    shutil.copy(RELEASED / "results_3.json", "resumed.json")
    batches, options = [], {"checkpoint": "resumed.json", "workers": 1}
    resumed = nr.simulate(RELEASED / "scenario_2.toml", progress=lambda *at: batches.append(at), **options)
    stored = json.loads((RELEASED / "results_3.json").read_text())["curves"]
    assert batches == []
    assert [(row["power_db"], [row["block_errors"]]) for row in resumed.rows()] == [
        (point["value"], point["block_errors"]) for points in stored.values() for point in points
    ]


@pytest.mark.parametrize("version", [3, 4])
def test_scenarios_with_wifis_later_formats(version):
    rows = nr.simulate(RELEASED / f"scenario_{version}.toml", workers=1).rows()
    assert [(row["snr_db"], row["frames"], row["block_errors"]) for row in rows] == [(-10, 3, 3), (30, 3, 0)]


@pytest.fixture
def logged():
    """The stored log and CSI file are of the stored frames: 802.11a, and two streams of 802.11ax."""
    cli("wifi", RELEASED / "wifi_1.sigmf-meta", "--log", "log.csv", "--csi", "csi.npz")


def test_a_frame_log_keeps_its_columns_and_their_meanings(logged):
    stored, today = (
        list(csv.DictReader(path.read_text().splitlines()))
        for path in (RELEASED / "log_1.csv", Path("log.csv"))
    )
    assert [row["streams"] for row in stored] == ["1", "2"]
    for old, new in zip(stored, today, strict=True):
        for column, cell in old.items():
            if column.endswith(("_db", "_dbfs", "_hz")) and cell:  # these are estimates, which may improve
                assert float(new[column]) == pytest.approx(float(cell), rel=0.05), column
            else:
                assert new[column] == cell, column


def test_a_csi_file_keeps_its_arrays_and_their_meanings(logged):
    stored, today = np.load(RELEASED / "csi_1.npz"), np.load("csi.npz")
    assert "fine_streams_channel" in stored
    for name, array in stored.items():
        assert (today[name].shape, today[name].dtype) == (array.shape, array.dtype), name
        assert np.linalg.norm(today[name] - 1.0 * array) <= 0.05 * np.linalg.norm(array), name
