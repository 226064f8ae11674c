"""`build_index`, a thin face over `indexing` and `cluster`."""

from twogti.files.source import StrPath
from twogti.indexing.build import build
from twogti.indexing.keywords import with_keywords_of
from twogti.indexing.options import BuildOptions
from twogti.indexing.report import BuildReport


@with_keywords_of(BuildOptions)
def build_index(output: StrPath, options: BuildOptions) -> BuildReport:
    """Builds an index in the folder `output`, which appears whole or not at all.

    It raises `UsageError` if the arguments are out of range or do not go together, `InputError`
    if a source is faulty, and `IndexLockedError` if another process is writing `output`.
    """
    run_shards = options.run_shards
    if options.scheduler:
        from twogti.cluster.dask import shard_runner

        run_shards = shard_runner(options.scheduler)
    return build(output, options, run_shards)
