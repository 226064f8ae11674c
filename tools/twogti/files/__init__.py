"""Bytes in and out: opening, unpacking, decoding, limits, and output that appears whole."""
