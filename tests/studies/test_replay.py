import runpy

from gnuradio import noiserecycling as nr
from support import ROOT

REPLAY = runpy.run_path(str(ROOT / "benchmarks" / "replay_curves.py"))


def test_the_replay_tells_a_tenth_of_a_decibel_from_chance():
    def measured(seed, loss_db=0):
        noise = {"channels": 2, "rho": 0.6, "variances": [10 ** (loss_db / 10)] * 2}
        scenario = {"noise": noise, "code": {"kind": "random", "n": 32, "k": 22}, "strategies": ["static"]}
        return nr.simulate({**scenario, "ebn0_db": [0, 1, 2], "errors": 4000, "seed": seed}, workers=1)

    stored = measured(0)
    assert max(map(abs, REPLAY["shifts"](stored, measured(1))["static"])) < REPLAY["ALARM"]
    assert REPLAY["shifts"](stored, measured(1, 0.1))["static"][1] > REPLAY["ALARM"]
