"""Writes SciPy's CSR matrices of float32 in other people's formats."""

import struct


def big_ann(matrix):
    arrays = matrix.indptr.astype("<i8"), matrix.indices.astype("<i4"), matrix.data.astype("<f4")
    return struct.pack("<3q", *matrix.shape, matrix.nnz) + b"".join(map(bytes, arrays))


def seismic(matrix):
    spans = map(slice, matrix.indptr, matrix.indptr[1:])
    rows = (
        struct.pack("<I", at.stop - at.start) + bytes(matrix.indices[at]) + bytes(matrix.data[at])
        for at in spans
    )
    return struct.pack("<I", matrix.shape[0]) + b"".join(rows)
