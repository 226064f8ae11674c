"""Prints one of Pyserini's tables as JSON, in a process of its own: `python -m THIS KIND`.

Up to Pyserini 2.3 the tables are partly in Anserini's jar. Later ones download them.
"""

import importlib
import json
import re
import sys
import types
import urllib.request
from typing import Any

from twogti.files.download import mirrored
from twogti.sources.lucene import find_jar


class _JavaClass:
    """Starts the JVM only if the class is used. Later versions of Pyserini merely import some."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, member: str) -> Any:
        if "jnius" not in sys.modules:
            import jnius_config

            jnius_config.set_classpath(str(find_jar()))
        return getattr(importlib.import_module("jnius").autoclass(self._name), member)


class _Mirror(urllib.request.BaseHandler):
    handler_order = 0  # before a proxy is chosen

    def https_request(self, request: urllib.request.Request) -> urllib.request.Request:
        request.full_url = mirrored(request.full_url)
        request.timeout = 60
        return request


def _stand_in(module: str, **members: object) -> None:
    sys.modules[module] = types.ModuleType(module)
    vars(sys.modules[module]).update(members)


def _indexes() -> dict[str, Any]:
    info = importlib.import_module("pyserini.prebuilt_index_info")
    return {
        name: {"urls": [*entry["urls"]], "md5": entry["md5"], "file": entry.get("filename")}
        for table in (info.IMPACT_INDEX_INFO, info.TF_INDEX_INFO)
        for name in table
        if (entry := table.get(name))  # an alias may lead nowhere
    }


def _files(kind: str) -> dict[str, Any]:
    """An entry without addresses is one whose folder has moved since this Pyserini came out."""
    base = importlib.import_module("pyserini.search._base")
    if folder := getattr(base, f"{kind.upper()}_BASE_URL", None):
        table = getattr(base, f"_get_{kind}_mapping")()
        files = {
            name: entry["path"] if kind == "topics" else entry for name, entry in table.items()
        }
        return {name: {"urls": [folder + file], "file": file} for name, file in files.items()}
    known = (base.JTopics if kind == "topics" else base.JQrels).values()
    # Later versions name each set after its file, and those names work here too.
    files = {re.sub(r"^\w+\.|\.(txt|tsv|jsonl)(\.gz)?$", "", e.path): e.path for e in known}
    files |= {name: entry.path for name, entry in getattr(base, f"{kind}_mapping").items()}
    return {name: {"urls": [], "file": file} for name, file in files.items()}


def main(kind: str) -> None:
    urllib.request.install_opener(urllib.request.build_opener(_Mirror))
    # The real ones need a gigabyte of libraries, and the tables use none of them.
    _stand_in("pyserini.pyclass", autoclass=_JavaClass)
    _stand_in("pyserini.util", get_cache_home=None)
    try:
        table = _indexes() if kind == "indexes" else _files(kind)
    except Exception as error:  # from the network, from Java, or from a later Pyserini
        sys.exit(" ".join(f"{getattr(error, 'url', '')} {error}".split()))
    print(json.dumps(table))


if __name__ == "__main__":
    main(sys.argv[1])
