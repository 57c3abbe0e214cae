"""The running bootstrap's Poisson(1) counts, which depend on the seed and a segment's place alone.

Each segment has a generator of its own, seeded with those two numbers, so its counts can be drawn
again when it leaves the window.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import permutations

import numpy as np
from numpy.random.bit_generator import ISeedSequence
from numpy.typing import NDArray

Counts = NDArray[np.uint8]
_Words = NDArray[np.uint32]

_MANY = 12  # segments; for fewer, numpy's own seeding is the quicker
_MOST_AHEAD = 100
_KEPT_COUNTS = 32_000
_CDF = np.cumsum([math.exp(-1) / math.factorial(count) for count in range(12)])
_BY_16_BITS = np.searchsorted(_CDF, (np.arange(2**16) + 0.5) / 2**16).astype(np.uint8)


def poisson_counts(seed: int, first_beats: Sequence[int], sizes: Sequence[int]) -> Iterator[Counts]:
    """So many counts for each of the segments that start at these beats."""
    if len(first_beats) < _MANY or max(first_beats) >= 2**32:
        for beat, size in zip(first_beats, sizes, strict=True):
            yield (_kept if size <= _KEPT_COUNTS else _seeded)(seed, beat, size)
    else:
        for state, size in zip(_states(seed, first_beats), sizes, strict=True):
            yield _drawn(np.random.PCG64(_Given(state)), size)  # type: ignore[arg-type]


def draw_ahead(seed: int, first_beats: Sequence[int], sizes: Sequence[int]) -> None:
    """Keep the counts of segments that are about to come one by one. In a row they cost half."""
    if 1 < len(first_beats) <= _MOST_AHEAD and max(sizes) <= _KEPT_COUNTS:
        for beat, size in zip(first_beats, sizes, strict=True):
            _kept(seed, beat, size)


def _drawn(generator: np.random.PCG64, size: int) -> Counts:
    return _BY_16_BITS.take(generator.random_raw(size // 4 + 1).view(np.uint16)[:size])


def _seeded(seed: int, first_beat: int, size: int) -> Counts:
    return _drawn(np.random.PCG64([seed, first_beat]), size)


_kept = lru_cache(700)(_seeded)  # one bed's window, so a segment that leaves costs less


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
    return halves[:, ::2] | halves[:, 1::2] << 32


def _hasher(key: int, factor: int) -> Callable[[_Words], _Words]:
    """A hash whose key moves on with each use."""

    def hashed(words: _Words) -> _Words:
        nonlocal key
        words, key = words ^ key, key * factor % 2**32
        words *= key
        return words ^ words >> 16

    return hashed
