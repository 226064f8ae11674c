"""Settings that an index can run, but that are unlikely to give what was meant."""

from dataclasses import replace
from pathlib import Path

from twogti.errors import warn
from twogti.search.settings import Settings
from twogti.store.cells import has_cells
from twogti.store.manifest import Manifest
from twogti.store.snapshot import Snapshot

# In a smaller index, either search takes only microseconds.
_DOCUMENTS_WHERE_TIME_COUNTS = 1 << 16


def suited(path: Path, snapshot: Snapshot, settings: Settings) -> Settings:
    """The settings to run on this index, after a warning of each doubt."""
    _warn_of_doubts(path, snapshot, settings)
    manifest = snapshot.manifest
    # Following a factor step by step takes the engine longer than finding the exact hits does.
    if (
        settings.one_mix
        and settings.factor > 1
        and (settings.algorithm, manifest.encoding) == ("auto", "tiled")
        and manifest.engine_documents >= _DOCUMENTS_WHERE_TIME_COUNTS
    ):
        warn(
            f"on {path}, a factor above 1 would make this search both slower and worse, so its "
            "hits are exact. To study the factor, name the algorithm 'maxscore'"
        )
        return replace(settings, factor=1.0)
    return settings


def _warn_of_doubts(path: Path, snapshot: Snapshot, settings: Settings) -> None:
    manifest = snapshot.manifest
    mixes = f"alpha {settings.alpha:g}, beta {settings.beta:g}, gamma {settings.gamma:g}"
    if settings.uses_bm25 and not manifest.has_bm25:
        warn(
            f"{path} has no BM25 side, so all {manifest.postings:,} postings have a BM25 weight of "
            f"0, and a search with {mixes} is guided by nothing. Use the method 'exact', or build "
            "the index with --bm25 or --text"
        )
    if settings.uses_learned and not manifest.has_learned:
        warn(
            f"{path} has no learned side, so all {manifest.postings:,} postings have a learned "
            f"weight of 0, and a search with {mixes} counts those zeros. Use the method 'bm25'"
        )
    if not settings.uses_learned and (note := bm25_note(manifest)):
        warn(note)
    if settings.prune and not settings.uses_learned:
        warn(
            f"the rule {settings.prune} goes by a query's weights, and those of a text for BM25 "
            "are mere counts, so which of its words stay is arbitrary"
        )
    if settings.effort < 1 and manifest.encoding != "tiled":
        warn(f"{path} is not in the encoding 'tiled', so the approximate method runs as exact")
    elif settings.effort < 1 and not manifest.approximate:
        warn(
            f"{path} has no cells, so the approximate method gives exact hits, in exact search's "
            "time. Build the index with --approximate"
        )
    elif settings.effort < 1 and not has_cells(snapshot):
        warn(
            f"{path} has cells of an older format, where the approximate method gives exact hits, "
            "in exact search's time. Run `twogti compact --approximate` to build new ones"
        )
    elif settings.effort < 1 and settings.method != "approximate":
        warn(
            f"with effort {settings.effort:g}, the method {settings.method!r} is not exact, and "
            "may miss hits. Leave effort out, or name the method 'approximate'"
        )
    if settings.by_document and snapshot.segments:
        docid = snapshot.segments[0].native.document_id(0)
        if settings.maxp_separator not in docid:
            warn(
                f"{path} has ids such as {docid!r}, without the {settings.maxp_separator!r} that "
                "follows a document's id in a passage's. Name it with --maxp-separator"
            )


def bm25_note(manifest: Manifest) -> str | None:
    """Why the method `bm25` is no true BM25 on this index. None if it is."""
    if not (manifest.has_learned and manifest.has_bm25):
        return None
    counts = manifest.alignment
    # A merged PISA collection comes aligned, and does not say what that cost.
    came_merged = manifest.fill is None
    is_cut = came_merged or counts["bm25_postings"] > counts["shared_postings"]
    faults = []
    if is_cut and not manifest.keep_bm25_only:
        faults.append("lacks the postings that the learned side lacks")
    if came_merged or (manifest.filled and manifest.fill != "zero"):
        faults.append("counts filled postings")
    if not faults:
        return None
    remedy = "--fill zero" if manifest.keep_bm25_only else "--keep-bm25-only --fill zero"
    return (
        f"on a merged index the method 'bm25' is not true BM25, since it {' and '.join(faults)}. "
        f"For a BM25 baseline, index that side alone, or build with {remedy}"
    )
