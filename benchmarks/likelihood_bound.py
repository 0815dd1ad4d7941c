"""A lower bound on the error rate of maximum-likelihood decoding of two channels, beside soft recycling's.

Usage: ./gr-noiserecycling python benchmarks/likelihood_bound.py [SCENARIO] [--ebn0 DB ...] [--frames COUNT]

If any pair of codewords is likelier than the pair that was sent, maximum likelihood errs too. The candidates
are soft recycling's answer, and those that SGRANDAB finds when it is told one word, or the two words' sum.
The words that are wrong in the likeliest candidate are counted.
"""

import argparse
from collections.abc import Iterator

import numpy as np
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling._checks import Array
from gnuradio.noiserecycling.studies.scenario import Scenario

BATCH = 20_000


def told_rivals(decoder: nr.Sgrand, precision: Array, y: Array, sent: Array) -> Iterator[Array]:
    matched, symbols = np.tensordot(precision, y, 1), nr.modulate(sent)
    for word in range(2):
        rival = sent.copy()
        out = decoder.decode(2 * (matched[word] - precision[0, 1] * symbols[1 - word]))
        rival[word, out.valid] = out.codeword[out.valid]
        yield rival
    out = decoder.decode(2 * (matched[0] + matched[1] * symbols[0] * symbols[1]))
    yield sent ^ ((out.codeword ^ sent[0]) * out.valid[:, None])


def errors(scenario: Scenario, ebn0_db: float, seed: int) -> Array:
    """In one batch, by channel: soft recycling's, and the bound's."""
    code, noise = scenario.codes[0], scenario.noise_at(ebn0_db)
    sent = code.encode(np.random.default_rng(seed).integers(0, 2, (2, BATCH, code.k), np.uint8))
    y = nr.modulate(sent) + nr.NoiseSource(noise, seed).draw(BATCH * code.n).reshape(sent.shape)
    results = [out for out in nr.Receiver(nr.Orbgrand(code), noise, "soft").decode(y) if out]
    soft, valid = np.array([out.codeword for out in results]), np.all([out.valid for out in results], axis=0)
    precision = np.linalg.inv(noise.covariance).astype(np.float32)
    found = np.where(valid[:, None], soft, sent)
    candidates = np.array([sent, found, *told_rivals(nr.Sgrand(code), precision, y, sent)])
    left = y - nr.modulate(candidates)
    costs = np.einsum("cift,ij,cjft->cf", left, precision, left, optimize=True)
    likeliest = np.take_along_axis(candidates, costs.argmin(axis=0)[None, None, :, None], 0)[0]
    return np.array([(words != sent).any(axis=2).sum(axis=1) for words in (soft, likeliest)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("scenario", nargs="?", default="c", choices=["a", "c"])
    parser.add_argument("--ebn0", type=float, nargs="+", default=[2.25, 2.5, 2.75])
    parser.add_argument("--frames", type=int, default=1_000_000)
    args = parser.parse_args()
    scenario, batches = Scenario.load(args.scenario), range(max(1, args.frames // BATCH))
    print("| Eb/N0 (dB) | Soft: BLER of each channel | Bound |\n|---|---|---|")
    for ebn0_db in args.ebn0:
        counts = np.sum([errors(scenario, ebn0_db, 2000 + batch) for batch in batches], axis=0)
        rates = (", ".join(f"{count / len(batches) / BATCH:.2e}" for count in row) for row in counts)
        print(f"| {ebn0_db} | {' | '.join(rates)} |", flush=True)


if __name__ == "__main__":
    main()
