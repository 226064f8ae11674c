"""The files of a folder that hold its data, as Spark, Hive and pyarrow lay them out."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from twogti.errors import InputError, warn
from twogti.files.arrow_library import require_pyarrow

_NOT_DATA = re.compile(
    r"(readme|licen[cs]e|copying|notice|thumbs\.db|desktop\.ini|_success|dataset_infos?\.json)"
    r"(\.\w+)?|.*\.(crc|md5|sha\d*)|.*_\$folder\$"
    r"|state\.json|dataset_dict\.json|cache-\w+\.arrow"  # Hugging Face's datasets
    r"|_(common_)?metadata|_(started|committed)_\w+",  # Spark's
    re.IGNORECASE,
)
_SELDOM_DATA = re.compile(r".*(\.(md|log|py|sh|bak)|~)", re.IGNORECASE)
_UNFINISHED = re.compile(
    r"_(temporary|tmp|impala_insert_staging)\b[^=]*|.*\.(tmp|inprogress|incomplete|crdownload"
    r"|_COPYING_)|.*\.\w+\.part(ial)?"
)
# These tables keep the files of deleted and rewritten rows. Only their logs say which count.
_TABLE_LOGS = {
    "_delta_log": "a Delta table",
    "metadata/*.metadata.json": "an Iceberg table",
    "schema/schema-0": "a Paimon table",
    ".hoodie": "a Hudi table",
    "_spark_metadata": "the output of a Spark stream",
    "_committed_*": "the output of Databricks",
}
_REFUSED_TABLES = re.compile("Delta|Iceberg|Paimon")
_EXPORT = "read it with its own library, and pass that table or save it as plain Parquet"


@dataclass(frozen=True)
class Part(os.PathLike[str]):
    """A file in a folder. One below `lang=fr/` has that field in its `partition`."""

    path: Path
    partition: dict[str, Any] = field(default_factory=dict, compare=False)

    def __fspath__(self) -> str:
        return str(self.path)

    __str__ = __fspath__


def files_below(folder: Path, gaps: list[str] | None = None) -> list[Part]:
    """With numbers in their names in order; without hidden or unfinished files, or a README.

    `gaps` gets a note of each unfinished one, which may stand for records.
    """
    unfinished: list[Path] = []
    tables = [f"a part of {t}" for above in folder.resolve().parents[:3] if (t := _table_at(above))]
    files = sorted(_walk(folder, unfinished, tables, ()), key=lambda file: _natural(str(file)))
    if gaps is not None:
        gaps += [f"{file}: it is unfinished" for file in unfinished]
    if skipped := [file.name for file in files if _SELDOM_DATA.fullmatch(file.name)]:
        files = [file for file in files if not _SELDOM_DATA.fullmatch(file.name)]
        warn(
            f"{folder}: skipped {len(skipped):,} files by their names: {', '.join(skipped[:5])}"
            f"{', ...' * (len(skipped) > 5)}. To read one that holds records, name it by itself"
        )
    if tables:
        warn(
            f"{folder}: this is {tables[0]}, and all its files are read, also those of deleted or "
            f"uncommitted rows. If it has any, {_EXPORT}"
        )
    if any(file.suffix == ".parquet" for file in files):  # pyarrow's rule for a table
        hidden = re.compile(r"(^|/)_[^=/]*(/|$)")
        shown = [file for file in files if not hidden.search(str(file.relative_to(folder)))]
        unfinished += sorted({*files} - {*shown}) if shown else []
        files = shown or files
    if unfinished:
        warn(
            f"{folder}: skipped {len(unfinished):,} unfinished or temporary files or folders, such "
            f"as {unfinished[0]}; if the job that wrote them did not finish, rows are missing"
        )
    return [*map(Part, files, _partitions(folder, files))]


def _walk(
    folder: Path, unfinished: list[Path], tables: list[str], parents: tuple[Path, ...]
) -> list[Path]:
    if (real := folder.resolve()) in parents:
        return []
    if (table := _table_at(folder)) and _REFUSED_TABLES.search(table):
        raise InputError(f"{folder}: this is {table}, whose files keep deleted rows; {_EXPORT}")
    tables += [table] if table else []
    files = []
    for entry in folder.iterdir():
        if entry.name.startswith(".") or entry.name in ("__MACOSX", *_TABLE_LOGS):
            continue
        if _UNFINISHED.fullmatch(entry.name):
            unfinished.append(entry)
        elif entry.is_dir():
            files += _walk(entry, unfinished, tables, (*parents, real))
        elif not _NOT_DATA.fullmatch(entry.name):
            files.append(entry)
    return files


def _table_at(folder: Path) -> str | None:
    return next((table for log, table in _TABLE_LOGS.items() if any(folder.glob(log))), None)


def _partitions(folder: Path, files: list[Path]) -> list[dict[str, Any]]:
    """A field is numbers or booleans only if all its values are spelled as such: 007 is text."""
    places = [f"{file.parent.relative_to(folder)}/" for file in files]
    names = dict.fromkeys(re.findall(r"([^/=]+)=[^/]*/", "".join(places)))
    if not names:
        return [{} for _ in files]
    import json

    require_pyarrow()
    import pyarrow as pa
    from pyarrow import dataset

    hive = dataset.HivePartitioning(pa.schema([(name, pa.string()) for name in names]))
    try:
        found = [dataset.get_partition_keys(hive.parse(f"/{place}")) for place in places]
    except pa.ArrowException as error:
        raise InputError(f"{folder}: a partition's name can't be read: {error}") from None
    typed = re.compile(r"-?(0|[1-9]\d*)(\.\d*[1-9]|\.0)?|true|false", re.ASCII)
    for name in names:
        filled = [fields for fields in found if fields.setdefault(name, None) is not None]
        if all(typed.fullmatch(fields[name]) for fields in filled):
            for fields in filled:
                fields[name] = json.loads(fields[name])
    return found


def _natural(name: str) -> list[str | int]:
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"([0-9]+)", name))]
