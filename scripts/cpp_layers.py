"""Fails if a C++ file in the given tree includes a header of a later layer than its own."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

# The folders of include/pisa/guided and of src. docs/ARCHITECTURE.md says what each is for.
LAYERS = [
    "support",
    "encoder",
    "scoring",
    "queues",
    "cursors",
    "encodings",
    "blocks",
    "operators",
    "formats",
    "store",
    "kernels",
    "engine",
    "cells",
    "indexing",
    "search",
    "export",
    "toolchain",
    "workload",
]
INCLUDE = re.compile(r'\s*#\s*include\s*["<](?:pisa/guided/)?((?:\.\./)*)([^">]+)[">]')


def faults(tree: Path) -> Iterator[str]:
    for top in (tree / "include/pisa/guided", tree / "src"):
        # The headers at the top are for PISA's own tools, and come after every layer.
        for path in sorted(top.glob("*/**/*.[ch]pp")):
            layer = path.relative_to(top).parts[0]
            if layer not in LAYERS:
                yield f"{path}: {layer} has no place among the layers in scripts/cpp_layers.py"
                continue
            earlier = LAYERS[: LAYERS.index(layer) + 1]
            for number, line in enumerate(path.read_text("utf-8").splitlines(), 1):
                found = INCLUDE.match(line)
                if not found or not (found[1] or "pisa/guided/" in line):
                    continue
                if (other := found[2].split("/")[0]) not in earlier:
                    yield f"{path}:{number}: {layer} must not include {other}, which comes later"


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(sys.argv[1]))) or None)
