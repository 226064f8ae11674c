"""Feather files as pyarrow's `write_feather` makes them. Versions 24 and 25 warn of that one."""

import pyarrow as pa


def write_feather(table, sink):
    options = pa.ipc.IpcWriteOptions(compression="lz4", unify_dictionaries=True)
    with pa.ipc.new_file(sink, table.schema, options=options) as file:
        file.write_table(table, max_chunksize=1 << 16)
