"""A check that pyarrow works, before a file is read with it."""

from twogti.errors import TwogtiError


def require_pyarrow() -> None:
    """From version 26 it needs NumPy 2, and does not tell pip. A cap would shut out the rest."""
    try:
        import pyarrow  # noqa: F401
    except ImportError as error:
        raise TwogtiError(
            f"cannot import pyarrow ({error}); beside NumPy 1, run pip install 'pyarrow<26'"
        ) from None
