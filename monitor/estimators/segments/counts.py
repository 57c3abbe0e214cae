"""The running bootstrap's Poisson(1) counts, which depend on the seed and a segment's place alone.

Each segment has a generator of its own, seeded with those two numbers, so its counts can be drawn
again when it leaves the window.
"""

import math
from collections import OrderedDict
from collections.abc import Callable, Iterator, Sequence
from itertools import permutations
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISeedSequence
from numpy.typing import NDArray

Counts = NDArray[np.uint8]
_Words = NDArray[Any]  # of 32 bits, which wrap around

_MANY = 12  # segments; for fewer, numpy's own seeding is the quicker
KEPT_SEGMENTS = 512
_KEPT_COUNTS = 32_000
_CDF = np.cumsum([math.exp(-1) / math.factorial(count) for count in range(12)])
_BY_16_BITS = np.searchsorted(_CDF, (np.arange(2**16) + 0.5) / 2**16).astype(np.uint8)
# By seed, first beat and size. They are one bed's window, so a segment that leaves costs less.
_kept: OrderedDict[tuple[int, int, int], Counts] = OrderedDict()


def poisson_counts(seed: int, first_beats: Sequence[int], sizes: Sequence[int]) -> Iterator[Counts]:
    """So many counts for each of the segments that start at these beats."""
    are_many = len(first_beats) >= _MANY and max(first_beats) < 2**32
    states = _states(seed, first_beats) if are_many else None
    for at, (beat, size) in enumerate(zip(first_beats, sizes, strict=True)):
        if (counts := _kept.get((seed, beat, size))) is None:
            seeding: Any = [seed, beat] if states is None else _Given(states[at])
            bits = np.random.PCG64(seeding).random_raw(size // 4 + 1)
            counts = _BY_16_BITS.take(bits.view(np.uint16)[:size])
            if size <= _KEPT_COUNTS:
                _kept[seed, beat, size] = counts
            if len(_kept) > KEPT_SEGMENTS:
                _kept.popitem(last=False)
        yield counts


class _Given(ISeedSequence):
    def __init__(self, state: NDArray[np.uint64]) -> None:
        self._state = state

    def generate_state(self, n_words: int, dtype: object = None) -> NDArray[np.uint64]:
        return self._state


def _states(seed: int, first_beats: Sequence[int]) -> NDArray[np.uint64]:
    """What numpy's `SeedSequence([seed, beat])` gives, for all the beats at once.

    Seeding one by one takes longer than the draws. The hash is O'Neill's, which numpy keeps fixed.
    """
    seed_words = [seed] if seed < 2**32 else [seed % 2**32, seed >> 32]
    given = np.zeros((4, len(first_beats)), np.uint32)
    given[: len(seed_words)].T[:], given[len(seed_words)] = seed_words, first_beats
    hashed = _hasher(0x43B0D7E5, 0x931E8875)
    pool = [hashed(words) for words in given]
    for source, target in permutations(range(4), 2):
        mixed = 0xCA01F9DD * pool[target] - 0x4973F715 * hashed(pool[source])
        pool[target] = mixed ^ mixed >> 16
    hashed = _hasher(0x8B51F9DD, 0x58F38DED)
    halves = np.column_stack([hashed(words) for words in 2 * pool]).astype(np.uint64)
    return np.asarray(halves[:, ::2] | halves[:, 1::2] << 32, np.uint64)


def _hasher(key: int, factor: int) -> Callable[[_Words], _Words]:
    """A hash whose key moves on with each use."""

    def hashed(words: _Words) -> _Words:
        nonlocal key
        words, key = words ^ key, key * factor % 2**32
        words *= key
        return words ^ words >> 16

    return hashed
