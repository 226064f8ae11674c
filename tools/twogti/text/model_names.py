"""From what a user gives as a model to a name that an index can remember."""

import os
import shutil
import tempfile
from pathlib import Path
from typing import Any

from twogti.errors import TwogtiError, UsageError
from twogti.resources import cache_folder
from twogti.text.model_cache import fill_once
from twogti.text.model_version import version_of

TOKENS_ONLY = "tokens:"


class Model:
    """A folder, a name on the hub, or a `SparseEncoder` in memory.

    The last may have been trained since it was loaded. So it is saved to a temporary folder, and
    read from there as any other model is.
    """

    def __init__(self, given: Any) -> None:
        self._copy: tempfile.TemporaryDirectory[str] | None = None
        self.device: str | None = None  # where a model in memory was
        self.is_tokens_only = False
        if isinstance(given, str | os.PathLike):
            source = os.fspath(given).removeprefix(TOKENS_ONLY)
            if not source:
                raise UsageError("name a model, or its folder")
            self.is_tokens_only = source != os.fspath(given)
            self.source = str(Path(source).resolve()) if Path(source).is_dir() else source
        elif any(kind.__name__ == "SparseEncoder" for kind in type(given).__mro__):
            self._copy = tempfile.TemporaryDirectory(prefix="twogti-")
            self.source, self.device = self._copy.name, str(given.device)
            given.save(self.source, create_model_card=False)
        else:
            raise UsageError(
                f"a model is a name, a folder or a SparseEncoder, not a {type(given).__name__}"
            )

    @property
    def name(self) -> str:
        """It means the same model in any working folder, and in any later process."""
        if self._copy is None:
            return TOKENS_ONLY * self.is_tokens_only + self.source
        kept = cache_folder() / "saved" / version_of(self.source)["sha256"][:32]
        try:
            if not kept.is_dir():
                fill_once(kept, lambda new: shutil.copytree(self.source, new, dirs_exist_ok=True))
        except OSError as error:
            raise TwogtiError(
                f"{kept}: cannot keep the model there ({error}); save it, and name its folder"
            ) from None
        return str(kept)
