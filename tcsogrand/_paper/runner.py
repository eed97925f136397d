"""The one runner: every method of an experiment, at every point, on every code draw.

A draw's code, messages and noise follow from the seed, the experiment's name and the number of the
draw. All methods and points share them, so their differences are not blurred by sampling, and
nothing depends on the number of threads.
"""

import zlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import numpy as np

import codes
import siso
from _tcsogrand.notices import silenced
from _tcsogrand.threads import serial
from tcsogrand._calibration.bins import list_misses
from tcsogrand._channels.base import Channel, Evidence, noise_sigma
from tcsogrand._channels.binary import BinaryMarkov
from tcsogrand._channels.gaussian import AWGN
from tcsogrand._channels.interleaver import RandomInterleaver
from tcsogrand._paper.design import Diagrams, Experiment, Method, Point
from tcsogrand._paper.estimates import Values
from tcsogrand._paper.metrics import Cell, Outcome

_STREAMS = "code", "messages", "noise", "interleaver", "training"
_TRAINING_BITS = 200_000
Records = dict[str, Values]


def run(experiment: Experiment, frames: int, seed: int, advance: Callable[[], object]) -> Outcome:
    """Decode `frames` frames of each draw. `advance` is called after each draw of each point."""

    def decode(point: Point, number: int) -> list[Records]:
        # The paper runs guessing past its reach on purpose, and reports the found rate.
        with serial(), silenced(text=" cannot serve "):
            draw = _Draw(experiment, point, frames, seed, number)
            return [draw.decode(method) for method in experiment.methods]

    cells = []
    pool = ThreadPoolExecutor(siso.get_num_threads())
    try:
        for x, point in experiment.points.items():
            draws, numbers = [], range(experiment.draws)
            for records in pool.map(decode, [point] * experiment.draws, numbers):
                draws.append(records)
                advance()
            for method, parts in zip(experiment.methods, zip(*draws, strict=True), strict=True):
                stacked = {name: np.stack([part[name] for part in parts]) for name in parts[0]}
                cells.append(Cell(x, point, method, stacked))
    finally:
        pool.shutdown(cancel_futures=True)
    return Outcome(experiment, cells, frames * experiment.draws, seed)


class _Draw:
    """One code and its frames at one point."""

    def __init__(
        self, experiment: Experiment, point: Point, frames: int, seed: int, number: int
    ) -> None:
        self._seed, self._key = seed, (zlib.crc32(experiment.name.encode()), number)
        self._point, self._diagrams = point, experiment.diagrams
        self._code = experiment.ensemble(point.n, point.k, seed=self._stream("code"))
        messages = self._stream("messages").integers(2, size=(frames, point.k), dtype=np.uint8)
        self._sent = self._code.encode(messages)

    def decode(self, method: Method) -> Records:
        """What each frame contributes to the metrics."""
        channel = method.channel or self._point.channel
        records: Records = {}
        if method.fitted_orders:
            order, model = _best_fit(channel, method.fitted_orders, self._stream("training"))
            records["order"] = np.full(len(self._sent), order)
        else:
            model = self._point.model or channel
        evidence = self._receive(channel, model, method.interleaved)
        decoder = method.decoder(self._code, self._point)
        lists = self._diagrams in (Diagrams.LISTS, Diagrams.EXACT_LISTS)
        out = decoder.decode(evidence, details=True) if lists else decoder.decode(evidence)
        # Giving up is an error, even where the best guess is right.
        error = ~out.found | (out.word != self._sent).any(axis=-1)
        records |= {"error": error, "found": out.found, "queries": out.queries}
        if out.work is not None:
            records |= {**out.work._asdict(), "work": out.work.total}
        if isinstance(out, siso.SoftOutput):
            records["p_miss"] = out.p_miss
        if lists:
            records["missed"] = list_misses(out, self._sent)
        if self._diagrams is Diagrams.EXACT_LISTS:
            listing = out.details.codewords, out.details.list_length
            records["exact_miss"] = self._exact.miss_probability(evidence, *listing)
        if self._diagrams is Diagrams.BITS:
            records |= {"app": out.app, "sent": self._sent, "exact_app": self._exact_app}
        return records

    def _receive(self, channel: Channel, model: Channel, interleaved: bool = False) -> Evidence:
        ebn0_db, noise = self._point.ebn0_db, self._stream("noise")
        sigma = None if ebn0_db is None else noise_sigma(ebn0_db, self._code.rate)
        if not interleaved:
            return model.energy(channel.transmit(self._sent, sigma, seed=noise))
        interleaver = RandomInterleaver(self._code.n, seed=self._stream("interleaver"))
        received = channel.transmit(interleaver.interleave(self._sent), sigma, seed=noise)
        return interleaver.deinterleave(AWGN().energy(received))

    @cached_property
    def _exact(self) -> siso.ExactMAP:
        assert isinstance(self._code, codes.LinearCode)
        return siso.ExactMAP(self._code)

    @cached_property
    def _exact_app(self) -> Values:
        return self._exact.decode(self._receive(self._point.channel, self._point.channel)).app

    def _stream(self, purpose: str) -> np.random.Generator:
        key = *self._key, _STREAMS.index(purpose)
        return np.random.default_rng(np.random.SeedSequence(self._seed, spawn_key=key))


def _best_fit(channel: Channel, orders: range, stream: np.random.Generator) -> tuple[int, Channel]:
    """Fit each order to one record of noise, and keep the fit that best predicts another."""
    training, unseen = channel.transmit(np.zeros((2, _TRAINING_BITS)), seed=stream).hard_bits
    fits = {order: siso.fit_markov(training, order) for order in orders}

    def likelihood(order: int) -> float:
        windows = np.convolve(unseen, 1 << np.arange(order + 1))[orders[-1] : len(unseen)]
        return float(np.log(np.c_[1 - fits[order], fits[order]]).ravel()[windows].sum())

    best = max(orders, key=likelihood)
    return best, BinaryMarkov(p_one=fits[best])
