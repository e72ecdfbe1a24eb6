"""Draws as lazy Dask arrays. Needs the extra ``rvcore[dask]``."""

import copy
import inspect
import itertools
import math
from collections import UserDict
from typing import Any

import numpy as np

from rvcore._api import checks
from rvcore._api.distribution import Distribution
from rvcore._api.sampler import Sampler
from rvcore._base import arrays
from rvcore._base.extras import extra
from rvcore._base.types import Array, Shape, Size
from rvcore._core import draw as core
from rvcore._engine import drawing
from rvcore._engine.by_entry import write_unkept
from rvcore._engine.inverter import Inverter
from rvcore._interop.dask_identity import identity
from rvcore._laws.empirical.labelled import Labels
from rvcore._laws.joint.joint_law import JointLaw
from rvcore._laws.law import Law

__all__ = ["sample"]
__dir__ = __all__.copy

Block = tuple[slice, ...]


def sample(sampler: Sampler, size: Size = None, *, chunks: Any = "auto", rng: Any = None) -> Any:
    """A lazy Dask array of draws.

    For a `Distribution` and PCG64 (numpy's default) or PCG64DXSM, it equals
    ``sampler.sample(size, rng=rng)`` for any `chunks`, and a generator moves on just as far.
    That holds for a `Joint` too, with any generator. Otherwise each chunk gets its own
    independent stream, spawned from `rng`.

    Its name is a hash of all that decides the draws, so the same seed gives the same name.

    Parameters
    ----------
    sampler : Sampler
    size, rng
        As for `Sampler.sample`.
    chunks
        As in Dask, for the axes of `size`. A multivariate draw is never split. "auto" counts
        the bytes of a whole draw.
    """
    array, tokenize = extra("dask.array", "dask"), extra("dask.base", "dask").tokenize
    if not isinstance(sampler, Sampler):
        raise TypeError(f"sampler must be an rvcore sampler, not {arrays.shown(sampler)}")
    source = sampler._source
    shape = checks.result_shape(size, None, source.shape, source.event)
    dtype = source.out_dtypes[0]
    source.check_range(dtype)
    lengths = _chunk_lengths(array, sampler, shape, chunks)
    edges = [[0, *itertools.accumulate(axis)] for axis in lengths]
    blocks = {
        index: tuple(slice(*edge[k : k + 2]) for edge, k in zip(edges, index, strict=True))
        for index in np.ndindex(*map(len, lengths))
    }
    token = tokenize(identity(source), lengths)
    bits = checks.bit_generator(rng)

    streams: list[Any]
    origin: Any
    whole = shape + source.event
    if isinstance(source, Inverter) and (stream := core.reserve(bits, math.prod(whole))):
        streams, origin = [stream] * len(blocks), stream.__reduce__()[1]
    elif isinstance(source, JointLaw):
        starts = [_first(whole, block) for block in blocks.values()]
        streams = _Replay(bits).bookmarks(starts, math.prod(whole))
        origin = streams[0].bits.state
    else:
        # From the stream rather than its seed, so that the generator's state decides the draws.
        origin = np.random.Generator(bits).integers(2**63, size=4).tolist()
        streams = np.random.SeedSequence(origin).spawn(len(blocks))
    name = f"rvcore-sample-{tokenize(token, origin)}"
    graph, keys = _Graph(name), []
    for (index, block), uniforms in zip(blocks.items(), streams, strict=True):
        key = (name, *index, *(0 for _ in source.event))
        keys.append(key)
        own = _own_part(source.shape, block)
        part = f"{name}-sampler-{'-'.join(f'{span.start}:{span.stop}' for span in own)}"
        if part not in graph:
            graph[part] = _selected(sampler, own)
        graph[key] = (_draw_block, part, shape, block, uniforms)
    lengths += tuple((n,) for n in source.event)
    if hasattr(array.Array, "expr"):
        # Under array.query-planning an Array is made from an expression.
        expressions: Any = inspect.getmodule(array.Array)
        meta = np.empty((0,) * len(whole), dtype)
        return expressions.from_graph(graph, meta, lengths, keys, "rvcore-sample")
    return array.Array(graph.data, name, lengths, dtype=dtype)


class _Graph(UserDict[Any, Any]):
    """Tasks that Dask knows by their name, so that it need not hash them again."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.name = name

    def __dask_tokenize__(self) -> str:
        return self.name


def _chunk_lengths(array: Any, sampler: Sampler, shape: Shape, chunks: Any) -> tuple[Shape, ...]:
    """Along each axis, as Python's integers: numpy's default ones may wrap at 2**31."""
    source = sampler._source
    parameters = () if isinstance(sampler, Distribution) else source.shape
    unsplit = [n > 1 for n in (1,) * (len(shape) - len(parameters)) + parameters]
    if isinstance(chunks, str) and any(unsplit):
        chunks = tuple(-1 if whole else chunks for whole in unsplit)
    # However short a label is, the task also holds its uniform of 8 bytes.
    size = max(source.out_dtypes[0].itemsize, 8) * math.prod(source.event)
    lengths = array.core.normalize_chunks(chunks, shape, dtype=np.dtype((np.void, size)))
    if any(whole and len(axis) > 1 for whole, axis in zip(unsplit, lengths, strict=False)):
        raise ValueError("chunks may split a Sampler's parameters only for a Distribution")
    return tuple(tuple(map(int, axis)) for axis in lengths[: len(shape)])


def _own_part(parameters: Shape, block: Block) -> Block:
    """The entries of the parameters that a block of draws needs."""
    spans = block[len(block) - len(parameters) :]
    return tuple(slice(0, 1) if n == 1 else span for n, span in zip(parameters, spans, strict=True))


def _selected(sampler: Sampler, own: Block) -> Sampler:
    source = sampler._source
    if own == tuple(slice(0, n) for n in source.shape):
        return sampler
    assert isinstance(source, Law | Labels)
    return Distribution(source.select(source.shape, own))


class _Replay:
    """Stands in for a reserved stream where a generator cannot jump. It only goes forwards."""

    def __init__(self, bits: Any) -> None:
        self.bits, self.position = bits, 0

    def _skip_to(self, position: int) -> None:
        for _ in drawing.tail_blocks(self.bits, position - self.position):
            pass
        self.position = position

    def bookmarks(self, starts: list[int], end: int) -> list["_Replay"]:
        """Run to `end`, and return a copy from each of the `starts`."""
        copies = {}
        for start in sorted(starts):
            self._skip_to(start)
            copies[start] = copy.deepcopy(self)
        self._skip_to(end)
        return [copies[start] for start in starts]

    def draw(self, sink: core.Sink, start: int, count: int, position: int) -> None:
        self._skip_to(position)
        core.open_stream(self.bits, count).draw(sink, start, count, 0)
        self.position += count


def _first(shape: Shape, block: Block) -> int:
    """Where the block begins in the flattened array."""
    return sum(part.start * math.prod(shape[k + 1 :]) for k, part in enumerate(block))


def _tails(stream: core.ReservedStream | _Replay, shape: Shape, block: Block) -> Array:
    """The block's signed tails, taken one contiguous run of the whole array at a time."""
    tails = np.empty([part.stop - part.start for part in block])
    cut = max((k for k, n in enumerate(tails.shape) if n != shape[k]), default=0)
    strides = [math.prod(shape[k + 1 :]) for k in range(len(shape))]
    first, run = _first(shape, block), math.prod(tails.shape[cut:])
    sink = core.Sink(None, tails)
    for done, index in enumerate(np.ndindex(tails.shape[:cut])):
        position = first + sum(i * stride for i, stride in zip(index, strides, strict=False))
        stream.draw(sink, done * run, run, position)
    return tails


def _draw_block(sampler: Sampler, shape: Shape, block: Block, uniforms: Any) -> Array:
    source, size = sampler._source, tuple(part.stop - part.start for part in block)
    if isinstance(uniforms, np.random.SeedSequence):
        return np.asarray(sampler.sample(size, rng=uniforms))
    assert isinstance(source, Inverter)
    event = source.event
    # A copy, so that the task can be run again.
    tails = _tails(copy.deepcopy(uniforms), shape + event, (*block, *(slice(0, n) for n in event)))
    draws = np.empty(tails.shape, source.out_dtypes[0])
    (write_unkept if source.fitting_parts() else type(source).write)(source, draws, tails)
    return draws
