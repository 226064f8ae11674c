"""Room for what may be too much to hold in memory."""

import tempfile

from twogti.errors import TwogtiError

_HELD_BYTES = 32 << 20


class ScratchFile(tempfile.SpooledTemporaryFile[bytes]):
    """Stays in memory while it is small, and moves to the folder for temporary files after."""

    def __init__(self) -> None:
        super().__init__(_HELD_BYTES, buffering=0)  # a buffer would hide a full disk until later

    def write(self, data: bytes) -> int:  # type: ignore[override]
        try:
            written = super().write(data)
            while written < len(data):
                written += super().write(data[written:])
        except OSError as error:
            raise TwogtiError(
                f"{tempfile.gettempdir()}: {error.strerror}; a large run passes through this "
                "folder, so free some space there, or name another in TMPDIR"
            ) from None
        return written
