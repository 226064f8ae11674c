from helpers.fixtures import build, saved  # noqa: F401
