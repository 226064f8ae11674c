"""The largest inputs that twogti takes. docs/formats.md lists them for users."""

MAX_DOCUMENTS = 2**31 - 1  # CIFF numbers them in an int32
MAX_TERM_BYTES = 65_535  # twice Lucene's limit
MAX_ID_BYTES = 65_535
MAX_LINE_BYTES = 64 << 20  # also one JSON record
MAX_FILE_BYTES = 10 << 20  # of a file that is one document; JSON may spell a byte with six
MAX_EMPTY_BYTES = 64 << 20  # in a row; a spreadsheet may end in a million rows of commas
MAX_JSON_DEPTH = 64
MAX_QUERY_TERMS = 1_000_000  # distinct terms of one query
MAX_K = 2**31 - 1

# Past the free allowance, a compressed file may grow by this ratio at most. Queries written as
# repeated tokens are the most compressible real input, at a few hundred to one.
FREE_UNPACKED_BYTES = 32 << 20
MAX_UNPACK_RATIO = 1000
