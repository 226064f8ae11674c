"""What a build tells its user: how the two sides met, and where that bodes ill."""

from dataclasses import dataclass, field
from pathlib import Path

from twogti import _core
from twogti.errors import InputError, warn
from twogti.indexing.sides import Input
from twogti.store.manifest import Manifest
from twogti.text.languages import LUCENE, LUCENE_WITH_STOP_WORDS

# Shares below which a join is poor. A model's expansions are rarely absent from a whole corpus,
# and a side with the same tokeniser has a third or more of the learned postings.
_FEW_DOCUMENTS, _FEW_TERMS, _FEW_POSTINGS = 0.9, 0.7, 0.05
_MANY_NEW_TERMS = 20


@dataclass(frozen=True)
class BuildReport:
    """The outcome of `build_index`. `str()` gives the report that `twogti index` prints."""

    path: Path
    manifest: Manifest
    seconds: float
    fields: dict[str, str] = field(default_factory=dict, compare=False)  # for each source
    kinds: dict[str, dict[str, int]] = field(default_factory=dict, compare=False)  # of filters

    def __str__(self) -> str:
        m, counts = self.manifest, self.manifest.alignment
        rows = [(f"{role} source", fields) for role, fields in self.fields.items()]
        rows += [("documents", f"{m.documents:,}"), ("terms", f"{m.terms:,}")]
        if m.passage_tokens:
            rows.insert(-1, ("passages", f"{m.passages:,}, of up to {m.passage_tokens:,} tokens"))
        rows.append(("postings", f"{m.postings:,}"))
        if counts:
            for what in ("documents", "terms"):
                share = _share(counts[f"shared_{what}"], counts[f"learned_{what}"])
                named = "passages" if m.passage_tokens and what == "documents" else what
                rows.append((f"{named} matched", f"{share} learned"))
            lacking = counts["learned_postings"] - counts["shared_postings"]
            how = f", by `{m.fill}`" if m.fill else ""
            how += ", in the source index" * (counts["learned_postings"] > m.postings)
            rows.append(("postings filled", _share(lacking, counts["learned_postings"]) + how))
            only = counts["bm25_postings"] - counts["shared_postings"]
            rows.append(
                ("BM25-only postings", f"{only:,} {'kept' if m.keep_bm25_only else 'dropped'}")
            )
        else:
            rows.append(("sides", "learned only" if m.has_learned else "BM25 only"))
        if m.tokenizer in (LUCENE, LUCENE_WITH_STOP_WORDS):
            stop_words = "dropped" if m.tokenizer == LUCENE else "kept"
            rows.append(("text queries", f"as in Pyserini: Porter stems, stop words {stop_words}"))
        if m.scale != 1:
            rows.append(("learned weights", f"multiplied by {m.scale:g}"))
        if m.prune:
            rows.append(("pruned by", m.prune))
        if m.bm25_impacts and m.bm25_scale != 1:
            rows.append(("BM25 impacts", f"multiplied by {m.bm25_scale:g}"))
        for name, kinds in self.kinds.items():
            rows.append(
                (f"filter {name} ", ", ".join(f"{n:,} {kind}" for kind, n in kinds.items()))
            )
        if m.shards:
            rows.append(("shards", str(len(m.shards))))
        each = m.size / max(1, m.postings)
        rows.append(("size", f"{format_size(m.size)}, {each:.2f} bytes a posting"))
        lines = [f"  {name:<20}{value}" for name, value in rows]
        return "\n".join([f"Built {self.path} in {self.seconds:.1f} s", *lines])


def format_size(size: int) -> str:
    power = min(4, (len(str(size)) - 1) // 3)
    return f"{size / 1000**power:.1f} {' kMGT'[power]}B" if power else f"{size} bytes"


def alignment_counts(learned: Input, bm25: Input, join: _core.JoinCounts) -> dict[str, int]:
    if not (learned.side.documents and bm25.side.documents):
        return {}
    return {
        "learned_documents": learned.side.documents,
        "bm25_documents": bm25.side.documents,
        "shared_documents": join.documents,
        "learned_terms": join.learned_terms,
        "shared_terms": join.terms,
        "learned_postings": join.learned_postings,
        "bm25_postings": bm25.totals.postings,
        "shared_postings": join.postings,
    }


def check_weights(source: Input, option: str) -> None:
    lost, kept = source.side.rounded_to_zero, source.totals.postings
    if kept == 0:
        raise InputError(
            f"{source.name}: all {lost:,} weights round to zero at a scale of "
            f"{source.side.scale:g}; pass a larger {option}"
            if lost
            else f"{source.name}: none of its {source.side.documents:,} documents has a term, "
            "so there is nothing to index"
        )
    if lost:
        warn_of_lost_weights(source, f"a larger {option} keeps them")


def warn_of_lost_weights(source: Input, remedy: str) -> None:
    lost, kept = source.side.rounded_to_zero, source.totals.postings
    warn(
        f"{source.name}: {_share(lost, lost + kept)} weights round to zero at a scale of "
        f"{source.side.scale:g}, and are left out; {remedy}"
    )


def warn_of_foreign_terms(batch: Input, count: int) -> None:
    """For an added batch whose `count` terms are all new. A few may be so by chance."""
    if count >= _MANY_NEW_TERMS:
        warn(
            f"{batch.name}: none of its {count:,} terms is in the index. Are they of the same "
            "model, and in the same form: both tokens, or both numbers?"
        )


def warn_of_documents_left_out(learned: Input, bm25: Input, count: int) -> None:
    """For an added batch, which has no report to show it."""
    if count:
        warn(
            f"{_share(count, bm25.side.documents)} documents of {bm25.name} have no vector in "
            f"{learned.name}, so they are neither added nor replaced"
        )


def warn_of_poor_join(learned: Input, bm25: Input, join: _core.JoinCounts) -> None:
    documents = learned.side.documents
    if join.documents < _FEW_DOCUMENTS * documents:
        warn(
            f"only {_share(join.documents, documents)} documents of {learned.name} match one in "
            f"{bm25.name}. The sides are joined by id, and theirs look like "
            f"{learned.side.document_id(0)!r} and {bm25.side.document_id(0)!r}: do they "
            "use other ids?"
        )
    # A few documents lack most of their expansions, even with the right tokeniser.
    few_terms = join.postings_of_shared_terms < _FEW_TERMS * join.learned_postings
    if few_terms and not bm25.has_right_tokens:
        warn(
            f"only {_share(join.terms, join.learned_terms)} terms of {learned.name} match one in "
            f"{bm25.name}. Was that made with another tokeniser? The BM25 side must use the "
            "model's own tokens, as --text with the model's --vocab does"
        )
    elif join.documents >= _FEW_DOCUMENTS * documents and (
        join.postings < _FEW_POSTINGS * min(join.learned_postings, bm25.totals.postings)
    ):
        warn(
            f"only {_share(join.postings, join.learned_postings)} postings of {learned.name} "
            f"match one in {bm25.name}, though ids and terms do. Do the same ids stand for "
            "other documents there?"
        )


def warn_that_nothing_is_encoded() -> None:
    warn(
        "this index will have a BM25 side only: --encoder alone names the model for queries. To "
        "have it encode the text too, pass --encode (in Python, encode=True)"
    )


def warn_of_unknown_analysis(source: Input) -> None:
    warn(
        f"{source.name}: its terms are not those of Pyserini's default analysis, so text queries "
        "will be searched as lower-case words. Name its tokeniser with --vocab or --analyzer, or "
        "give queries in its own terms"
    )


def _share(part: int, whole: int) -> str:
    return f"{part:,} of {whole:,} ({part / max(1, whole):.1%})"
