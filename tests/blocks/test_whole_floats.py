"""A count may come as a float, as it does from a Companion slider or from a division."""

import inspect

import numpy as np
import pytest
from flowgraphs import gr
from gnuradio import noiserecycling as nr

CODE = nr.RandomLinearCode(32, 20)
NEEDED = {
    "code": CODE, "decoder": nr.Orbgrand(CODE), "decoders": [nr.Orbgrand(CODE)] * 2, "n": 32, "k": 20,
    "noise": nr.NoiseModel.gauss_markov(2, 0.5), "channels": 2, "path": "two.npy", "variance": 1.0,
}  # fmt: skip


def counts():
    """Each class that the values above can make, with each of its arguments that is a whole number."""
    for name in dir(nr):
        if name.startswith("_") or "display" in name or not inspect.isclass(kind := getattr(nr, name)):
            continue
        parameters = [p for p in inspect.signature(kind.__init__).parameters.values() if p.name != "self"]
        needed = {p.name for p in parameters if p.default is p.empty and p.kind is not p.VAR_KEYWORD}
        for each in parameters if needed <= NEEDED.keys() else []:
            if type(value := NEEDED[each.name] if each.name in needed else each.default) is int:
                yield pytest.param(kind, needed, each.name, max(value, 2), id=f"{name}.{each.name}")


@pytest.mark.filterwarnings("ignore:.*reading channel 0")
@pytest.mark.parametrize(("kind", "needed", "argument", "value"), list(counts()))
def test_a_whole_float_does_what_the_integer_does(kind, needed, argument, value):
    def outcome(number):
        try:
            made = kind(**{**{name: NEEDED[name] for name in needed}, argument: number})
        except ValueError:
            return None
        is_block = isinstance(made, gr.gateway.gateway_block)
        return (
            (made.input_signature().max_streams(), made.output_signature().max_streams()) if is_block else ()
        )

    np.save("two.npy", np.ones((2, 99), complex))
    assert outcome(float(value)) == outcome(value)
    assert outcome(value + 0.5) is None


@pytest.mark.parametrize("kind", [nr.OfdmReceiver, nr.WifiReceiver])
def test_receivers_run_with_whole_floats(kind):
    assert kind(antennas=2.0).receive(np.zeros((2, 99_999), complex), threads=2.0) == []
