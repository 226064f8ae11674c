#include "pisa/guided/encodings/block_simdbp/list.hpp"

#include <array>
#include <numeric>

#include "pisa/guided/encodings/block_simdbp/interpolative.hpp"

namespace pisa::guided::simdbp {

namespace {

using Values = std::array<std::uint32_t, block_size>;

/// Base 128, with the high bit set on the last byte: the opposite of protobuf's.
void write_number(std::uint32_t number, Buffer& out) {
    for (; number >= 0x80; number >>= 7) out.push_back(std::uint8_t(number & 0x7F));
    out.push_back(std::uint8_t(number | 0x80));
}

/// Returns the number's end, or null if it is cut off or too long.
const std::uint8_t* read_number(const std::uint8_t* at, const std::uint8_t* end,
                                std::uint32_t& number) {
    number = 0;
    for (unsigned shift = 0; shift < 32 && at != end; shift += 7) {
        number |= std::uint32_t(*at & 0x7F) << shift;
        if (*at++ >= 0x80) return at;
    }
    return nullptr;
}

/// Writes the running sums of the values but the last, which the reader knows.
void write_sums(std::span<std::uint32_t> values, Buffer& out) {
    std::partial_sum(values.begin(), values.end(), values.begin());
    InterpolativeWriter(out).write(values.first(values.size() - 1), 0, values.back());
}

/// Returns the end of the sums, or null if they are cut off.
const std::uint8_t* read_sums(Bytes bytes, std::span<std::uint32_t> sums, std::uint32_t total) {
    InterpolativeReader reader(bytes);
    reader.read(sums.first(sums.size() - 1), 0, total);
    sums.back() = total;
    return reader.bytes_read() <= bytes.size() ? bytes.data() + reader.bytes_read() : nullptr;
}

std::size_t directory_size(std::size_t blocks) { return (2 * blocks - 1) * sizeof(std::uint32_t); }

bool holds_packed_block(const std::uint8_t* at, const std::uint8_t* end) {
    return at != end && *at <= max_width && packed_size(*at) <= std::size_t(end - at);
}

}  // namespace

void write_list(std::span<const DocId> docs, std::span<const std::uint32_t> freqs, Buffer& out) {
    write_number(std::uint32_t(docs.size()), out);
    const std::size_t blocks = divide_up(docs.size(), block_size), directory = out.size();
    const std::size_t data = directory + directory_size(blocks);
    out.resize(data);
    auto set_directory = [&](std::size_t slot, std::size_t value) {
        if (value > UINT32_MAX)
            fail<Error>("a list has more than the 4 GB that block_simdbp can hold");
        std::memcpy(&out[directory + slot * sizeof(std::uint32_t)], &value, sizeof(std::uint32_t));
    };
    DocId first = 0;
    Values gaps, counts;
    for (std::size_t block = 0; block < blocks; ++block) {
        const std::size_t start = block * block_size;
        const std::size_t size = std::min<std::size_t>(block_size, docs.size() - start);
        for (std::size_t i = 0; i < size; ++i) {
            gaps[i] = docs[start + i] - first;
            first = docs[start + i] + 1;
            counts[i] = freqs[start + i] - 1;
        }
        set_directory(block, first - 1);
        if (block > 0) set_directory(blocks + block - 1, out.size() - data);
        if (size == block_size) {
            pack(gaps.data(), out);
            pack(counts.data(), out);
            continue;
        }
        auto total = std::accumulate(counts.begin(), counts.begin() + size, std::uint64_t(0));
        if (total >= UINT32_MAX)
            fail<Error>("the last freqs of a list sum to ", total,
                        ", more than block_simdbp can hold");
        write_sums(std::span(gaps).first(size), out);
        write_number(std::uint32_t(total), out);
        write_sums(std::span(counts).first(size), out);
    }
}

List::List(Bytes bytes) : end_(bytes.data() + bytes.size()) {
    lasts_ = read_number(bytes.data(), end_, size_);
    blocks_ = divide_up(size_, block_size);
    data_ = lasts_ + directory_size(blocks_);
}

std::size_t List::offset(std::uint32_t block) const {
    std::size_t slot = std::size_t(blocks_) + block - 1;
    return block == 0 ? 0 : load<std::uint32_t>(lasts_ + slot * sizeof(std::uint32_t));
}

const std::uint8_t* List::decode_docs(std::uint32_t block, DocId* docs) const {
    const std::uint8_t* at = data_ + offset(block);
    const std::uint32_t size = size_of(block), first = first_possible(block);
    if (size == block_size) {
        at = unpack(at, docs);
        accumulate_gaps(docs, first);
        return at;
    }
    at = read_sums({at, end_}, {docs, size}, last(block) - first - (size - 1));
    for (std::uint32_t i = 0; i < size; ++i) docs[i] += first + i;
    return at;
}

const std::uint8_t* List::decode_freqs_less_one(std::uint32_t block, const std::uint8_t* at,
                                                std::uint32_t* freqs) const {
    const std::uint32_t size = size_of(block);
    if (size == block_size) return unpack(at, freqs);
    std::uint32_t total = 0;
    at = read_number(at, end_, total);
    if (at == nullptr) return nullptr;
    at = read_sums({at, end_}, {freqs, size}, total);
    std::adjacent_difference(freqs, freqs + size, freqs);
    return at;
}

std::optional<std::size_t> read_list(Bytes bytes, DocId documents, Postings* postings) {
    const std::uint8_t* end = bytes.data() + bytes.size();
    std::uint32_t length = 0;
    const std::uint8_t* at = read_number(bytes.data(), end, length);
    if (at == nullptr || length == 0 || length > documents ||
        directory_size(divide_up(length, block_size)) > std::size_t(end - at))
        return std::nullopt;
    if (postings != nullptr) {
        postings->docs.resize(length);
        postings->freqs.resize(length);
    }

    const List list(bytes);
    at = list.data_;
    Values docs, freqs;
    for (std::uint32_t block = 0; block < list.blocks(); ++block) {
        const std::uint32_t size = list.size_of(block), first = list.first_possible(block);
        const bool packed = size == block_size;
        if (list.offset(block) != std::size_t(at - list.data_) || list.last(block) >= documents ||
            (packed && !holds_packed_block(at, end)))
            return std::nullopt;
        at = list.decode_docs(block, docs.data());
        if (at == nullptr || (packed && !holds_packed_block(at, end))) return std::nullopt;
        at = list.decode_freqs_less_one(block, at, freqs.data());
        unsigned disorder = docs[0] < first || docs[size - 1] != list.last(block);
        for (std::uint32_t i = 1; i < size; ++i) disorder |= docs[i - 1] >= docs[i];
        if (at == nullptr || disorder != 0) return std::nullopt;
        if (postings == nullptr) continue;
        std::copy_n(docs.begin(), size, &postings->docs[block * block_size]);
        std::transform(freqs.begin(), freqs.begin() + size, &postings->freqs[block * block_size],
                       [](std::uint32_t less_one) { return less_one + 1; });
    }
    return std::size_t(at - bytes.data());
}

}  // namespace pisa::guided::simdbp
