"""Finds and runs the examples of the manual's pages. It needs only the standard library.

A block fenced as `sh` or `python` needs only twogti. CONTRIBUTING.md lists the notes that may
follow the language, such as `extra=serve` and `stand-in=model`.
"""

import os
import re
import subprocess
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCED = re.compile(r"^( *)```(.*)\n((?:.*\n)*?)\1```$", re.MULTILINE)


@dataclass(frozen=True)
class Block:
    language: str
    note: str  # what follows the language on the fence
    code: str

    @property
    def extra(self) -> str | None:
        return self.note.removeprefix("extra=") if self.note.startswith("extra=") else None

    @property
    def follows_the_page(self) -> bool:
        """Whether it runs after the page's earlier blocks, and may use what they made."""
        return self.language in ("sh", "python") and (not self.note or self.extra is not None)


def blocks(page: Path) -> list[Block]:
    found = []
    for indent, fence, code in FENCED.findall(page.read_text("utf-8")):
        language, _, note = fence.partition(" ")
        found.append(Block(language, note, re.sub(f"(?m)^{indent}", "", code)))
    return found


def plain_examples(page: Path) -> list[Block]:
    """The blocks that run with no extra."""
    return [block for block in blocks(page) if block.follows_the_page and not block.extra]


def commands_with_examples() -> set[str]:
    """The commands of twogti that some plain example runs."""
    scripts = (b.code for page in PAGES for b in plain_examples(page) if b.language == "sh")
    return set(re.findall(r"(?m)^[^#\n]*?\btwogti ([a-z]+)", "\n".join(scripts)))


def run(examples: Iterable[Block], folder: Path) -> str:
    """Runs them in order, with this Python and its twogti, and returns their standard output.

    Python blocks share their variables until a shell block comes between them.
    """
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    printed = ""
    for language, group in groupby(examples, key=lambda block: block.language):
        script = folder / f".example.{language}"
        script.write_text("\n".join(block.code for block in group), "utf-8")
        runner = ["bash", "-eux"] if language == "sh" else [sys.executable]
        done = subprocess.run(
            [*runner, script],
            cwd=folder,
            env=os.environ | {"PATH": path},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            check=False,
        )
        if done.returncode != 0 or "Traceback" in done.stderr:
            raise AssertionError(f"an example failed:\n{done.stderr}")
        printed += done.stdout
    return printed
