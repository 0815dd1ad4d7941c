"""The receiver: samples of m channels in, decoded words out."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from .._lazy import Stateful
from .._threads import over_frames
from ..codes.modulation import modulation_named
from ..decoders.decoded import Decoded, Decoder, check_decoder
from ..noise.learning import DEFAULT_MEMORY, NoiseStates
from ..noise.model import NoiseModel, as_noise_model
from .adaptive import Adaptive
from .bank import FIELDS, Bank
from .dynamic import LEAD_RULES, Dynamic
from .frames import Frames
from .layout import Layout
from .plan import Plan, Planner
from .soft import Soft
from .static import Static
from .strategy import DEFAULT_ROUNDS, Independent, Setup
from .words import Words

STRATEGIES: dict[str, type[Independent]] = {
    "independent": Independent,
    "static": Static,
    "dynamic": Dynamic,
    "soft": Soft,
}
_BITS_A_BATCH = 750_000  # rows a power of two apart would crowd into the same cache sets


class Results(list[Decoded | None]):
    """One Decoded a channel, and None for a reference."""

    leads: Array  # (m, frames): whether the channel led its group
    decodes: Array  # (m, frames): how often its decoder ran


def _listed(name: str, decoders: Any, channels: int | None) -> list[Decoder | None]:
    """One decoder or None a channel. A lone decoder serves them all."""
    if not isinstance(decoders, list | tuple):
        check_decoder(name, decoders)
        if channels is None:
            raise ValueError(f"{name} must be a list, such as [decoder] * m, when no noise model gives m")
        decoders = [decoders] * channels
    _checks.channels(len(decoders))
    if channels not in (None, len(decoders)):
        raise ValueError(f"there are {len(decoders)} {name} for {channels} channels; give one a channel")
    for channel, decoder in enumerate(decoders):
        if decoder is not None:
            check_decoder(f"{name}[{channel}]", decoder)
    lengths = sorted({decoder.code.n for decoder in decoders if decoder is not None})
    if len(lengths) != 1:
        raise ValueError(
            f"{name} must hold at least one decoder, and all codes one length n, not the lengths {lengths}"
        )
    return list(decoders)


def _checked_strategy(strategy: str, re_recycle: bool, order: Sequence[int] | None) -> str:
    name = _checks.choice("strategy", strategy, STRATEGIES)
    if re_recycle and name not in ("static", "dynamic"):
        raise ValueError(f"re_recycle applies to the static and dynamic strategies, not to {name!r}")
    if order is not None and name != "static":
        raise ValueError(f"order applies to the static strategy, not to {name!r}")
    return name


class Receiver(Stateful):
    """Decodes m channels whose noise is correlated. With ``noise=None`` it learns the noise as it goes.

    Args:
        decoders: one a channel, with codes of one length. None marks a reference, which carries no data.
        noise: a model, or a ``Plan``, whose tree the static strategy then follows.
        strategy: "independent", "static", "dynamic" or "soft".
        re_recycle: decode each lead again with its closest follower's noise (static and dynamic).
        lead: as in ``plan_order`` (static).
        order: likewise.
        failed_parent: "recycle" or "skip" the noise of a parent that failed its checks.
        lead_by: "confidence", "queries" or "likelihood" (dynamic).
        second_decoders: used when a word is decoded a second time (dynamic, re-recycling).
        pilots: a reference's known symbols by channel, one value or one a position. Others carry nothing.
        rounds: the most rounds of detection and decoding (soft).
        memory: how many frames the learned model rests on.

    Examples:
        >>> code, noise = nr.RandomLinearCode(32, 22), nr.NoiseModel.gauss_markov(4, 0.9, 0.4)
        >>> bits = np.random.default_rng(0).integers(0, 2, (4, 50, code.k))  # channels, frames, k
        >>> sent = nr.modulate(code.encode(bits))
        >>> heard = sent + nr.NoiseSource(noise).draw(50 * code.n).reshape(sent.shape)
        >>> results = nr.Receiver(nr.Orbgrand(code), noise, "soft").decode(heard)
        >>> np.array_equal([channel.message for channel in results], bits)
        True
    """

    def __init__(
        self,
        decoders: Sequence[Decoder | None] | Decoder,
        noise: NoiseModel | Plan | ArrayLike | None,
        strategy: str = "static",
        re_recycle: bool = False,
        *,
        modulation: str = "bpsk",
        lead: str | int = "strongest",
        order: Sequence[int] | None = None,
        failed_parent: str = "recycle",
        lead_by: str = "confidence",
        second_decoders: Sequence[Decoder | None] | Decoder | None = None,
        pilots: Mapping[int, ArrayLike] | None = None,
        rounds: int = DEFAULT_ROUNDS,
        memory: int = DEFAULT_MEMORY,
    ) -> None:
        model = noise if noise is None or isinstance(noise, Plan) else as_noise_model(noise)
        channels = len(model.parents) if isinstance(model, Plan) else model.channels if model else None
        self.decoders = _listed("decoders", decoders, channels)
        self._strategy = _checked_strategy(strategy, re_recycle, order)
        bank, scheme = Bank([d for d in self.decoders if d is not None]), modulation_named(modulation)
        self._setup = Setup(
            bank,
            bank if second_decoders is None else self._second_bank(second_decoders),
            scheme,
            Layout(scheme, bank.n),
            np.array([decoder is not None for decoder in self.decoders]),
            bool(re_recycle),
            lead,
            order,
            _checks.choice("failed_parent", failed_parent, ["recycle", "skip"]) == "skip",
            _checks.choice("lead_by", lead_by, LEAD_RULES),
            _checks.integer("rounds", rounds, 1, 64),
        )
        self._memory = _checks.integer("memory", memory, 1, 100_000)
        self._pilots = {
            channel: self._checked_pilots(channel, known) for channel, known in (pilots or {}).items()
        }
        if order is not None or lead != "strongest":
            self._plan_for(NoiseModel(np.eye(self.channels)))
        self.noise = model

    def _second_bank(self, second_decoders: Any) -> Bank:
        seconds = _listed("second_decoders", second_decoders, self.channels)
        pairs = [
            (first, second or first) for first, second in zip(self.decoders, seconds, strict=True) if first
        ]
        for first, second in pairs:
            if (first.code.n, first.code.k) != (second.code.n, second.code.k):
                raise ValueError(
                    f"second_decoders must decode the same codes, but {second.code!r} is not {first.code!r}"
                )
        return Bank([second for _, second in pairs])

    def _checked_pilots(self, channel: int, known: ArrayLike) -> Array:
        if self.decoders[_checks.integer("a pilot channel", channel, 0, self.channels - 1)] is not None:
            raise ValueError(f"channel {channel} has pilots, so its decoder must be None")
        symbols = _checks.numeric("pilots", known)
        if symbols.shape not in ((), (self.symbols,)) or not np.isfinite(symbols).all():
            raise ValueError(
                f"pilots must be one finite value or {self.symbols} of them, not {_checks.quoted(known)}"
            )
        return symbols

    def _shared(self) -> list[object]:
        return [*self._setup.bank.decoders, *self._setup.second_bank.decoders]

    @property
    def strategy(self) -> str:
        """Setting it makes a learning receiver learn afresh."""
        return self._strategy

    @strategy.setter
    def strategy(self, strategy: str) -> None:
        self._strategy = _checked_strategy(strategy, self._setup.re_recycle, self._setup.order)
        self.noise = None if isinstance(self._engine, Adaptive) else self._given_plan or self.noise

    @property
    def channels(self) -> int:
        return len(self.decoders)

    @property
    def symbols(self) -> int:
        """The samples that a channel takes for one frame."""
        return self._setup.layout.symbols

    @property
    def noise(self) -> NoiseModel | None:
        """The model in use. Set it to change the model, or to None to learn afresh."""
        states = self._engine.states
        return states.average if states else None

    @noise.setter
    def noise(self, noise: NoiseModel | Plan | ArrayLike | None) -> None:
        kind = STRATEGIES[self.strategy]
        self._engine: Adaptive | Independent
        if noise is None:
            self._engine, self._given_plan = Adaptive(self._setup, kind, self._memory), None
            return
        plan = noise if isinstance(noise, Plan) else None
        model = noise.noise if isinstance(noise, Plan) else as_noise_model(noise)
        if model.channels != self.channels:
            raise ValueError(
                f"the noise model has {model.channels} channels, but the receiver has {self.channels}"
            )
        if plan and any(plan.parents[reference] is not None for reference in self._setup.references):
            raise ValueError(
                f"this receiver needs a plan made with references={self._setup.references.tolist()}"
            )
        self._engine, self._given_plan = kind(replace(self._setup, plan=plan), NoiseStates((model,))), plan

    @property
    def plan(self) -> Plan | None:
        """The static plan for the model in use."""
        noise = self.noise
        return self._given_plan or (self._plan_for(noise) if noise else None)

    def _plan_for(self, noise: NoiseModel) -> Plan:
        planner = Planner(noise, self._setup.references)
        return planner.plan(planner.parents(self._setup.lead, self._setup.order))

    def decode(self, y: ArrayLike, *, threads: int = 1) -> Results:
        """Decode samples of shape (m, frames, symbols). Samples that are not finite count as erased."""
        samples, engine = self._checked_samples(y), self._engine
        table = Words(self._setup.bank, samples.shape[1], keep_beliefs=False)

        def work(part: slice) -> None:
            frames, start = Frames.cleaned(np.ascontiguousarray(samples[:, part])), part.start
            for words in engine.decode(frames) if isinstance(engine, Adaptive) else [engine.decode(frames)]:
                for name in (*FIELDS, "leads", "decodes"):
                    table.field(name)[:, start : start + words.shape[1]] = words.field(name)
                start += words.shape[1]

        threads = _checks.threads(threads)
        if isinstance(engine, Adaptive):
            threads = 1
        # Threads meet at the GIL less often in long batches.
        bits = _BITS_A_BATCH if threads == 1 else 3 * _BITS_A_BATCH
        batch = max(16, bits // (self._setup.bank.n * self.channels)) | 1
        over_frames(work, samples.shape[1], batch, threads)
        return self._results(table)

    def _checked_samples(self, y: ArrayLike) -> Array:
        samples = self._setup.modulation.checked_samples("y", y)
        if samples.ndim != 3 or samples.shape[::2] != (self.channels, self.symbols):
            raise ValueError(
                f"y must have shape ({self.channels}, frames, {self.symbols}), not {samples.shape}"
            )
        noise = self.noise
        given = [*self._pilots.values(), *([noise.covariance] if noise else [])]
        if not np.iscomplexobj(samples) and any(map(np.iscomplexobj, given)):
            raise ValueError(
                f"a complex noise model or pilot needs complex samples, but y is {samples.dtype}"
            )
        if self._pilots:
            samples = samples.copy()
            for channel, known in self._pilots.items():
                samples[channel] -= known
        return samples

    def _results(self, words: Words) -> Results:
        results, data = Results([None] * self.channels), self._setup.data
        message, *others = (words.field(name) for name in FIELDS)
        for word, (channel, decoder) in enumerate(zip(data, self._setup.bank.decoders, strict=True)):
            results[channel] = Decoded(message[word, :, : decoder.code.k], *(other[word] for other in others))
        results.leads = np.zeros((self.channels, words.shape[1]), bool)
        results.decodes = np.zeros(results.leads.shape, np.int64)
        results.leads[data], results.decodes[data] = words.field("leads"), words.field("decodes")
        return results
