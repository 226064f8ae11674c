#pragma once

#include <array>

// The flat files of a segment. The Python package keeps the manifest beside them.
namespace pisa::guided::files {

constexpr const char* terms = "terms.bin";          ///< a `StringTable`, in byte order
constexpr const char* documents = "documents.bin";  ///< a `StringTable` of external ids
constexpr const char* ids = "ids.bin";              ///< an `IdTable`; format version 1 has none
constexpr const char* lengths = "lengths.bin";      ///< a u32 for each document
constexpr const char* lists = "lists.bin";        ///< a `ListEntry` for each term, and an end mark
constexpr const char* postings = "postings.bin";  ///< the encoded lists, then padding
constexpr const char* aids = "aids.bin";          ///< an `AidsFile`, from format version 4
constexpr const char* records =
    "records.bin";                            ///< with --store or --filter-fields; Python reads it
constexpr const char* fields = "fields.bin";  ///< a `Column` for each filter field
constexpr const char* hashes = "hashes.bin";  ///< a u64 for each document, unless all are unknown
constexpr const char* passages = "passages.bin";  ///< with --passages; Python reads it
constexpr const char* forward = "forward.bin";    ///< with --approximate; see encodings/cells.hpp
constexpr const char* cells = "cells.bin";        ///< the same
/// The same, from format version 4. Without it, the two above have an older layout and are unused.
constexpr const char* efforts = "efforts.bin";

/// Every file that a segment may have.
inline constexpr std::array all{terms,  documents, lengths, lists,  postings, ids,  records,
                                fields, forward,   cells,   hashes, passages, aids, efforts};

}  // namespace pisa::guided::files
