"""One query's hits, for a person to read."""

import shutil

from twogti.files.terminal import format_table, printable
from twogti.search.documents import text_to_show
from twogti.search.request import SearchRequest

_LEAST_TEXT, _WIDTH_OF_A_FILE = 40, 200  # in characters


def hit_table(request: SearchRequest) -> str:
    """`request` has one query."""
    results, manifest = request.run(), request.searcher.manifest
    if not (hits := results.rankings.hits(0, tuple)):
        return "No hits."
    header = ["rank", "docid", "score"]
    rows = [[str(n), docid, f"{score:.10g}"] for n, (docid, score) in enumerate(hits, 1)]
    width = shutil.get_terminal_size((_WIDTH_OF_A_FILE, 0)).columns
    if manifest.passage_tokens:
        from twogti.cli.passage_view import passage_views

        first, *lines = format_table(header, rows, left={1}).split("\n")
        shown = passage_views(request, results, max(_LEAST_TEXT, width))
        return f"{first}\n" + "\n\n".join(map("\n".join, zip(lines, shown, strict=True)))
    if manifest.store:
        room = max(_LEAST_TEXT, width - len(format_table(header, rows).partition("\n")[0]) - 2)
        header.append("text")
        for row, record in zip(rows, results.records(0), strict=True):
            text = printable(text_to_show(record or {}))
            row.append(text if len(text) <= room else f"{text[: room - 3]}...")
    return format_table(header, rows, left={1, 3})
