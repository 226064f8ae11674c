"""Sparse matrices in files, a block of rows at a time: Big-ANN's, Seismic's and NumPy's npz."""

import struct
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from twogti.files.source import Source

BLOCK_ENTRIES = 1 << 19
_DAMAGE_TO_AN_NPZ = zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError
_BYTES_TO_SORT_AN_ENTRY = 128  # with room for the rest of a build


class Rows(NamedTuple):
    """Consecutive rows. Row i has the entries from `starts[i]` up to `starts[i + 1]`."""

    starts: NDArray[np.int64]
    columns: NDArray[np.int64]
    weights: NDArray[np.float64]


def rows_of(starts: Any, columns: Any, weights: Any) -> Rows:
    """Arrays of any numeric type as `Rows`, whose first start is 0."""
    return Rows(
        np.asarray(starts, np.int64) - int(starts[0]),
        np.ascontiguousarray(columns, np.int64),
        np.ascontiguousarray(weights, np.float64),
    )


def read_matrix(source: Source, scratch: Path | None, memory: int) -> Generator[Rows, None, None]:
    """The rows of a source whose `binary_form` is "big-ann", "seismic" or "npz".

    A compressed or piped file that has to be read in several places at once is first copied to
    the folder `scratch`.
    """
    if source.binary_form == "seismic":
        yield from _seismic_rows(source)
        return
    with source.regular_file(scratch) as path, ExitStack() as files:
        if source.binary_form == "big-ann":
            yield from _big_ann_rows(source, path, files)
            return
        try:
            yield from _npz_rows(source, files.enter_context(zipfile.ZipFile(path)), memory)
        except _DAMAGE_TO_AN_NPZ as error:
            raise source.error(f"not a whole npz file ({error}); save or copy it again") from None


class _Array:
    """The numbers of one array, read from front to back."""

    def __init__(self, source: Source, file: IO[bytes], dtype: Any, size: int) -> None:
        self._source, self._file, self._dtype = source, file, np.dtype(dtype)
        self.left = size

    def take(self, count: int) -> NDArray[Any]:
        count = min(count, self.left)
        data = self._file.read(count * self._dtype.itemsize)
        if len(data) < count * self._dtype.itemsize:
            raise self._source.error("the file is cut; copy or write it again")
        self.left -= count
        return np.frombuffer(data, self._dtype)


def _csr_rows(source: Source, starts: _Array, columns: _Array, weights: _Array) -> Iterator[Rows]:
    damaged = source.error("the row starts do not fit the entries; write the file again")
    held = starts.take(1).astype(np.int64)
    if held.tolist() != [0] or columns.left != weights.left:
        raise damaged
    while starts.left:
        held = np.concatenate([held, starts.take(BLOCK_ENTRIES // 8 + 1).astype(np.int64)])
        if (held[1:] < held[:-1]).any() or held[-1] - held[0] > columns.left:
            raise damaged
        while len(held) > 1:
            rows = max(1, int(np.searchsorted(held, held[0] + BLOCK_ENTRIES, "right")) - 1)
            count = int(held[rows] - held[0])
            yield rows_of(held[: rows + 1], columns.take(count), weights.take(count))
            held = held[rows:]
    if columns.left:
        raise damaged


def _big_ann_rows(source: Source, path: Path, files: ExitStack) -> Iterator[Rows]:
    rows, _, entries = struct.unpack("<3q", files.enter_context(path.open("rb")).read(24))
    arrays, offset = [], 24
    for dtype, size in (("<i8", rows + 1), ("<i4", entries), ("<f4", entries)):
        file = files.enter_context(path.open("rb"))
        file.seek(min(offset, path.stat().st_size))
        arrays.append(_Array(source, file, dtype, size))
        offset += size * np.dtype(dtype).itemsize
    if offset != path.stat().st_size:
        raise source.error(
            f"a Big-ANN matrix of {rows:,} rows and {entries:,} entries takes {offset:,} bytes, "
            f"and this has {path.stat().st_size:,}; copy or write it again"
        )
    return _csr_rows(source, *arrays)


def _seismic_rows(source: Source) -> Iterator[Rows]:
    total = left = int.from_bytes(source.read(4), "little")
    while left:
        data = source.peek(8 * BLOCK_ENTRIES)
        words = np.frombuffer(data, "<u4", len(data) // 4)
        lengths, columns, weights, at = [0], [], [], 0
        while left and at < len(words) and at + 2 * (length := words.item(at)) < len(words):
            columns.append(words[at + 1 : at + 1 + length])
            weights.append(words[at + 1 + length : at + 1 + 2 * length])
            lengths.append(length)
            at, left = at + 1 + 2 * length, left - 1
        if not columns:
            raise source.error(
                f"the file is cut or damaged in vector {total - left + 1:,} of {total:,}; "
                "copy or write it again"
            )
        source.read(4 * at)
        values = np.concatenate(weights).view("<f4")
        yield rows_of(np.cumsum(lengths), np.concatenate(columns), values)
    if source.peek(1):
        raise source.error(f"bytes follow the last of its {total:,} vectors; write the file again")


def _npz_rows(source: Source, archive: zipfile.ZipFile, memory: int) -> Iterator[Rows]:
    """SciPy's `save_npz` names its `format`. lsr-benchmark's files are CSR without saying so."""
    names = [name.removesuffix(".npy") for name in archive.namelist()]

    def array(name: str, kinds: str = "iu") -> _Array:
        if name not in names:
            raise source.error(
                f"it has the arrays {', '.join(names)}, and no `{name}`; "
                "write a sparse matrix with scipy.sparse.save_npz"
            )
        file = archive.open(f"{name}.npy")
        npy = np.lib.format
        is_old = npy.read_magic(file) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if is_old else npy.read_array_header_2_0)(file)
        size = int(np.prod(shape))
        if size and (dtype.kind not in kinds or len(shape) > 1 + (name == "coords")):
            raise source.error(f"`{name}` is no list of numbers, but {dtype} of the shape {shape}")
        return _Array(source, file, dtype, size)

    form = array("format", "SU").take(1).astype(str).item() if "format" in names else "csr"
    if form == "csr":
        return _csr_rows(source, array("indptr"), array("indices"), array("data", "biuf"))
    if form not in ("csc", "coo"):
        raise source.error(f"the matrix is in SciPy's {form} format; save `matrix.tocsr()`")

    def entries() -> Iterator[tuple[Any, Any, Any]]:
        weights = array("data", "biuf")
        if form == "coo":
            rows, columns = array("row"), array("col")
            while weights.left:
                yield (
                    rows.take(BLOCK_ENTRIES),
                    columns.take(BLOCK_ENTRIES),
                    weights.take(BLOCK_ENTRIES),
                )
            return
        first = 0
        for block in _csr_rows(source, array("indptr"), array("indices"), weights):
            lengths = np.diff(block.starts)
            yield block.columns, first + np.repeat(np.arange(len(lengths)), lengths), block.weights
            first += len(lengths)

    height, width = array("shape").take(2).tolist()
    return _sorted_rows(entries, height, width, memory // _BYTES_TO_SORT_AN_ENTRY)


def _sorted_rows(
    entries: Callable[[], Iterator[tuple[Any, Any, Any]]], height: int, width: int, most: int
) -> Iterator[Rows]:
    """Rows from entries in any order, with a pass over them all for each `most` entries."""
    from scipy import sparse

    starts = np.zeros(height + 1, np.int64)
    for rows, _, _ in entries():
        if len(rows) and not 0 <= rows.min() <= rows.max() < height:
            raise ValueError("a row's number is out of range")
        np.add.at(starts[1:], rows, 1)
    starts = starts.cumsum()
    first = 0
    while first < height:
        end = max(first + 1, int(np.searchsorted(starts, starts[first] + most, "right")) - 1)
        kept = [[np.zeros(0, np.int64)] * 3]
        for rows, columns, weights in entries():
            inside = (rows >= first) & (rows < end)
            kept.append([rows[inside] - first, columns[inside], weights[inside]])
        rows, columns, weights = (np.concatenate(parts) for parts in zip(*kept, strict=True))
        del kept
        yield from csr_blocks(sparse.csr_array((weights, (rows, columns)), (end - first, width)))
        first = end


def csr_blocks(matrix: Any) -> Iterator[Rows]:
    """The rows of SciPy's `csr_array`. As in SciPy, entries in the same place add up."""
    height = matrix.shape[0]
    step = max(1, BLOCK_ENTRIES * height // max(1, matrix.nnz, 8 * height))
    for first in range(0, height, step):
        block = matrix[first : first + step].astype(np.float64)
        block.sum_duplicates()
        yield rows_of(block.indptr, block.indices, block.data)
