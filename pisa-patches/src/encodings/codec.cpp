#include "pisa/guided/encodings/block_simdbp/codec.hpp"

namespace pisa::guided::simdbp {

namespace {

/// With 16 bits of L, 127 such freqs still sum to less than the 32 bits of a last block.
constexpr std::uint32_t max_upper = Bm25::max_code;

bool frequencies_give_codes(const DualList& list, const Collection& collection) {
    if (list.frequencies.empty()) return false;
    for (std::size_t i = 0; i < list.docs.size(); ++i)
        if (std::uint32_t tf = list.frequencies[i];
            tf > max_upper || Bm25::code(tf, collection.norm(list.docs[i])) != list.codes[i])
            return false;
    return true;
}

}  // namespace

void encode(const DualList& list, const Collection& collection, ListEntry& entry, Buffer& out) {
    const bool as_frequency = frequencies_give_codes(list, collection);
    entry.layout = as_frequency ? upper_frequency : upper_code;
    const auto shift = std::bit_width(entry.max_learned);
    std::vector<std::uint32_t> freqs(list.docs.size());
    for (std::size_t i = 0; i < freqs.size(); ++i) {
        std::uint32_t upper = as_frequency ? list.frequencies[i] : list.codes[i];
        freqs[i] = (upper << shift | list.learned[i]) + 1;
    }
    write_list(list.docs, freqs, out);
    if (!as_frequency)
        for (std::uint32_t tf : list.frequencies) append_varint(out, tf);
}

bool check(const ListEntry& entry, Bytes bytes, DocId documents) {
    Postings postings;
    if (entry.layout > upper_frequency || !read_list(bytes, documents, &postings)) return false;
    std::uint32_t all = 0;
    for (std::uint32_t freq : postings.freqs) all |= freq - 1;
    return postings.docs.size() == entry.size &&
           all >> std::bit_width(entry.max_learned) <= max_upper;
}

DualList decode(const ListEntry& entry, Bytes bytes, const Collection& collection) {
    Postings postings;
    Bytes rest = bytes.subspan(read_list(bytes, collection.documents(), &postings).value());
    const std::size_t size = postings.docs.size();
    DualList list{std::move(postings.docs), std::vector<std::uint16_t>(size),
                  std::vector<std::uint8_t>(size),
                  std::vector<std::uint32_t>(entry.has_frequencies ? size : 0), entry.bm25_unit};
    const Unpack unpack(entry, collection, true), split(entry, collection, false);
    const std::uint8_t* at = rest.data();
    for (std::size_t i = 0; i < size; ++i) {
        Weights weights = unpack(list.docs[i], postings.freqs[i]);
        list.learned[i] = std::uint16_t(weights.learned);
        list.codes[i] = std::uint8_t(weights.bm25);
        if (!entry.has_frequencies) continue;
        std::uint64_t tf = split(list.docs[i], postings.freqs[i]).bm25;
        if (entry.layout == upper_code) read_varint(at, rest.data() + rest.size(), tf);
        list.frequencies[i] = std::uint32_t(tf);
    }
    return list;
}

}  // namespace pisa::guided::simdbp
