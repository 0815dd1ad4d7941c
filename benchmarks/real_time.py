"""The Wi-Fi receiver block live on a busy channel, behind a source that drops what is 50 ms late.

Usage: ./gr-noiserecycling python benchmarks/real_time.py [--airtime 0.5] [--links 1] [--mix all] ...
"""

import argparse
import mmap
import time
from collections import Counter
from pathlib import Path

import numpy as np
from busy import MIXES, RATE, busy_channel
from gnuradio import gr
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling._checks import Array
from gnuradio.noiserecycling.waveforms.wifi.session import WifiFrame

LOOP, PACKET, LATE = 2.0, 40_000, 0.05  # the seconds that repeat; a radio's samples at a time; its buffer


def resident_mb() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE / 1e6


class Radio(gr.sync_block):
    """Plays the samples so many times at their own pace.

    As a driver does, it gives all the packets that have arrived in one call. Unlike one, it must wait for
    Python's lock, so with a packet a call it would fall behind a receiver that has room for more.
    """

    def __init__(self, heard: Array, turns: int, rate: float = RATE) -> None:
        gr.sync_block.__init__(self, "radio", None, [np.complex64] * len(heard))
        self.set_output_multiple(PACKET)
        self.heard, self.began, self.dropped, self.sizes_mb = heard, 0.0, 0, []
        self._rate, self._place, self._end = rate, 0, turns * heard.shape[1]

    def _packets_by(self, moment: float) -> int:
        """The samples of the packets that were whole by then."""
        return min(int((moment - self.began) * self._rate) // PACKET * PACKET, self._end)

    def work(self, input_items: list[Array], output_items: list[Array]) -> int:
        self.began, length = self.began or time.perf_counter(), self.heard.shape[1]
        lost = max(self._packets_by(time.perf_counter() - LATE) - self._place, 0)
        self.dropped, self._place = self.dropped + lost, self._place + lost
        if self._place == self._end:
            return -1
        if len(self.sizes_mb) <= self._place // length:
            self.sizes_mb.append(resident_mb())
        if (wait := self.began + (self._place + PACKET) / self._rate - time.perf_counter()) > 0:
            time.sleep(wait)
        first, due = self._place % length, max(self._packets_by(time.perf_counter()) - self._place, PACKET)
        count = min(due, length - first, len(output_items[0]))
        for output, row in zip(output_items, self.heard, strict=True):
            output[:count] = row[first : first + count]
        self._place += count
        return count


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--airtime", type=float, default=0.5)
    parser.add_argument("--links", type=int, default=1, help="of Bluetooth")
    parser.add_argument("--mix", choices=MIXES, default="legacy", help="802.11a alone, or all formats")
    parser.add_argument("--antennas", type=int, default=1)
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    heard, sent = busy_channel(LOOP, args.airtime, args.links, args.antennas, args.seed, mix=args.mix)
    turns, arrived, delays_ms = max(round(60 * args.minutes / LOOP), 1), Counter(), Counter()

    class timed(nr.wifi_receiver):
        def _deliver(self, frame: WifiFrame, *pdu: object) -> None:
            super()._deliver(frame, *pdu)
            arrived[psdu := frame.psdu] += 1
            delays_ms[round(1e3 * ((time.perf_counter() - radio.began - sent[psdu].end / RATE) % LOOP))] += 1

    graph, radio, receiver = (
        gr.top_block(),
        Radio(heard, turns),
        timed(antennas=args.antennas, real_time=True),
    )
    for antenna in range(args.antennas):
        graph.connect((radio, antenna), (receiver, antenna))
    cpu = time.process_time()
    graph.run()
    cores, cpu = (time.process_time() - cpu) / (turns * LOOP), time.process_time()
    offline = {frame.psdu for frame in nr.WifiReceiver(antennas=args.antennas).receive(heard)}
    needed, clean = (time.process_time() - cpu) / LOOP, [psdu for psdu in offline if sent[psdu].is_clean]
    median, high = np.percentile(list(delays_ms.elements()), [50, 99])
    print(f"Offline, {len(offline) / len(sent):.1%} of the frames arrive, which takes {needed:.1f} cores.")
    print(f"Live, {arrived.total() / turns / len(sent):.1%} arrived, on {cores:.1f} cores.")
    print(f"{sum(turns - arrived[psdu] for psdu in clean)} of {turns * len(clean)} clean frames were lost.")
    print(f"Skipped: {receiver.skipped_frames} frames, and {receiver.unsearched_samples} samples' search.")
    print(f"The radio dropped {radio.dropped} samples.")
    print(f"Delay: median {median:.0f} ms, 99% within {high:.0f} ms, most {max(delays_ms)} ms.")
    print("Memory at each tenth, in MB:", *(round(size) for size in radio.sizes_mb[:: max(turns // 10, 1)]))


if __name__ == "__main__":
    main()
