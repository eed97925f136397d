"""Failing frames, kept as captures that `decode` replays."""

import io
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from _tcsogrand.arguments import Reals
from _tcsogrand.bits import Bits
from _tcsogrand.files.atomic import atomic_writes
from siso import Energy
from tcsogrand._runs.links.link import Condition
from tcsogrand._runs.rare.driven import receive
from tcsogrand._runs.rare.replay import Replay
from tcsogrand._runs.rare.splitting import Particles
from tcsogrand._runs.rare.trials import Trials

_A_REPLICA, _MOST_FRAMES = 8, 100


class Failure(NamedTuple):
    capture: NDArray[Any]  # LLRs, or where the model has memory, what was received
    word: Bits


class Reservoir:
    """A few of the failures that it is offered, each with a chance in proportion to its rate."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._kept: list[tuple[float, Bits, NDArray[np.float32]]] = []

    def offer(self, particles: Particles, rates: Reals) -> None:
        rows = np.flatnonzero(rates)
        keys = np.log(self._rng.standard_exponential(len(rows))) - np.log(rates[rows])
        for key, row in sorted(zip(keys, rows, strict=True))[:_A_REPLICA]:
            if not any(np.array_equal(particles["noise"][row], kept[2]) for kept in self._kept):
                self._kept.append(
                    (key, particles["word"][row].copy(), particles["noise"][row].copy())
                )
        self._kept = sorted(self._kept, key=lambda kept: kept[0])[:_A_REPLICA]

    def failures(self, trials: Trials, condition: Condition) -> list[Failure]:
        kept = self._kept[: 1 if trials.link.is_stream else None]
        return [Failure(_capture(trials, condition, *each[1:]), each[1]) for each in kept]


def _capture(trials: Trials, condition: Condition, word: Bits, noise: Any) -> NDArray[Any]:
    received = receive(condition, trials.sent(word[None]), noise[None])
    evidence = trials.evidence(condition.model, received)
    if not isinstance(evidence, Energy):
        return np.asarray(evidence[0])
    if not evidence.order:
        return evidence.marginals()[0]
    return received.samples[0] if condition.model.crossover is None else received.hard_bits[0]


class Archive:
    """A folder with two .npy files for each point, and the commands that replay them.

    A file holds up to 100 frames, or one piece of a stream with a period in each row.
    """

    def __init__(self, folder: Path, trials: Trials, condition: Condition, options: Any) -> None:
        self._folder, self._trials = folder, trials
        received = receive(condition, *_silence(trials))
        self._has_memory = bool(getattr(condition.model.energy(received), "order", 0))
        link = trials.link
        if trials.streams == 2 or (self._has_memory and link.interleaver != "none"):
            raise ValueError(
                "decode cannot undo this interleaver; leave out either --failures or --interleave"
            )
        if folder.exists() and not folder.is_dir():
            raise ValueError(f"{folder} is a file; name a folder for the failures")
        folder.mkdir(parents=True, exist_ok=True)
        self._kept: dict[str, list[Failure]] = {}
        self._replay = Replay(folder, link, options)

    def add(self, condition: Condition, failures: list[Failure], *, is_first: bool) -> None:
        """Add to a point's files, which after its first replica may hold earlier frames.

        A run that was killed may have saved frames of replicas that it now runs again.
        """
        stem = "".join(
            x if x.isalnum() or x in ".-" else "_" for x in condition.name.replace(" ", "")
        )
        paths = [self._folder / f"{stem}{kind}.npy" for kind in ("", ".sent")]
        most, rows = 1 if self._trials.link.is_stream else _MOST_FRAMES, self._trials.periods
        if stem not in self._kept:
            self._kept[stem] = [] if is_first else self._stored(paths)
        kept = self._kept[stem]
        known = {each.capture.tobytes() + each.word.tobytes() for each in kept}
        fresh = {each.capture.tobytes() + each.word.tobytes(): each for each in failures}
        failures = [each for content, each in fresh.items() if content not in known]
        if len(kept) >= most or not failures:
            return
        kept += failures[: most - len(kept)]
        text = self._replay.text(condition, paths[0].name, has_memory=self._has_memory)
        with atomic_writes() as create:
            for path, arrays in zip(paths, zip(*kept, strict=True), strict=True):
                # On a full disk, numpy's own writing raises an error without a cause or a name.
                flat, content = np.concatenate(arrays), io.BytesIO()
                np.save(content, flat if len(flat) % rows else flat.reshape(len(kept) * rows, -1))
                create(path).write(content.getbuffer())
            create(self._folder / f"{stem}.txt").write(text.encode())

    def _stored(self, paths: list[Path]) -> list[Failure]:
        try:
            captures, words = (np.load(path) for path in paths)
            count = words.size // self._trials.n
            return list(
                map(Failure, captures.reshape(count, -1), words.reshape(count, self._trials.n))
            )
        except (OSError, ValueError, EOFError):
            return []


def _silence(trials: Trials) -> tuple[Bits, NDArray[np.float32]]:
    noise = np.ones((1, trials.shape[0] * trials.shape[1]), np.float32)
    return np.zeros((1, trials.sent_count), np.uint8), noise
