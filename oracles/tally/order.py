"""Count what depends on the order of the draws. Nothing reaches across the end of a block."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass

import numpy as np

from oracles.arrays import Array, Integers
from oracles.partition import RANKS, Partition

LAGS = 32  # one more column holds the lag of half a block, where antithetic draws hide
TRIPLE_RANKS = 16
OPENINGS = (256, 16_384)  # the lengths of the starts of blocks that are fingerprinted
_MOST_OPENINGS = 64
_MOST_WITNESSES = 4096
_ROWS = 128  # matrix products this small stay on one thread
_HALFWAY_PAIRS = 4096  # the most whose sum float32 holds exactly


@dataclass(frozen=True, eq=False)
class Order:
    # [scores, their sizes] x [products, later terms, earlier terms, pairs] x [lag]
    lagged: Integers
    pairs: Integers  # of ranks, in pairs that do not overlap
    triples: Integers
    equal_neighbours: int
    openings: tuple[tuple[int, bytes], ...]
    witnesses: Array  # every draw in a few thin cells, to find ties between blocks

    @property
    def neighbours(self) -> int:
        return int(self.lagged[0, 3, 0])

    def __add__(self, other: Order) -> Order:
        return Order(
            self.lagged + other.lagged,
            self.pairs + other.pairs,
            self.triples + other.triples,
            self.equal_neighbours + other.equal_neighbours,
            (self.openings + other.openings)[:_MOST_OPENINGS],
            np.concatenate([self.witnesses, other.witnesses])[:_MOST_WITNESSES],
        )


def order_of(values: Array, cells: Integers, partition: Partition) -> Order:
    # One look-up fetches three things: the score, whether the cell is a witness, and the rank.
    watched = (np.arange(partition.size) % 512 == 256) & (not partition.dense)
    codes = (partition.scores << 8 | watched << 7 | partition.ranks).astype(np.int16).take(cells)
    low = codes.astype(np.uint8)
    ranks = low & (RANKS - 1)
    codes >>= 8
    return Order(
        _lagged(codes),
        _pairs(ranks),
        _triples(ranks),
        int(np.count_nonzero(values[1:] == values[:-1])),
        tuple((size, hashlib.sha256(ranks[:size].data).digest()) for size in OPENINGS if size <= ranks.size),
        values[np.flatnonzero(low > 127)[:_MOST_WITNESSES]],
    )


def _lagged(scores: Array) -> Integers:
    n, stride = scores.size, _ROWS * LAGS
    padded = np.zeros(-(-n // stride) * stride + LAGS, np.float32)
    padded[:n] = scores
    signed = _lagged_sums(padded, n)
    return np.stack([signed, _lagged_sums(np.abs(padded, out=padded), n)]).astype(np.int64)


def _lagged_sums(padded: Array, n: int) -> Array:
    """All 32 lags at once: cut into rows of 32, and multiply each row by itself and by the next."""
    rows = padded[:-LAGS].reshape(-1, _ROWS, LAGS)
    columns = rows.transpose(0, 2, 1)
    next_rows = padded[LAGS:].reshape(rows.shape)
    # In two halves, or NumPy would choose its routine for symmetric products, which is slower here.
    own = [(columns @ rows[:, :, part]).sum(axis=0) for part in (slice(LAGS // 2), slice(LAGS // 2, None))]
    grid = np.hstack([*own, (columns @ next_rows).sum(axis=0)]).astype(np.float64)
    place, lags = np.arange(LAGS)[:, None], np.arange(1, LAGS + 1)
    sums = np.empty((4, LAGS + 1))
    sums[0, :LAGS] = grid[place, place + lags].sum(axis=0)
    total = float(padded.sum())
    sums[1, :LAGS] = total - np.cumsum(padded[:LAGS])
    sums[2, :LAGS] = total - np.cumsum(padded.take(n - lags, mode="wrap"))  # wraps into the padding
    sums[3, :LAGS] = np.maximum(n - lags, 0)
    half = n // 2 if n > 2 * LAGS else 0
    earlier = padded[: min(half, _HALFWAY_PAIRS)]
    later = padded[half : half + earlier.size]
    sums[:, LAGS] = earlier @ later, later.sum(), earlier.sum(), earlier.size
    return sums


def _pairs(ranks: Array) -> Integers:
    both = ranks[: ranks.size // 2 * 2].view("<u2")
    return np.bincount((both & 255) * RANKS + (both >> 8), minlength=RANKS**2).reshape(RANKS, RANKS)


def _triples(ranks: Array) -> Integers:
    coarse = (ranks[: ranks.size // 3 * 3] // (RANKS // TRIPLE_RANKS)).astype(np.uint16)
    codes = (coarse[:-2] * TRIPLE_RANKS + coarse[1:-1]) * TRIPLE_RANKS + coarse[2:]
    return np.bincount(codes[::3], minlength=TRIPLE_RANKS**3).reshape((TRIPLE_RANKS,) * 3)
