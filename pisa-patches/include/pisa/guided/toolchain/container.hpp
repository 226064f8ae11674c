#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "pisa/guided/support/checksum.hpp"
#include "pisa/guided/support/output_file.hpp"
#include "pisa/guided/toolchain/scorer.hpp"

// The frame of the two files that only these tools read, WAND data and a tiled index: a mark,
// each term's bytes, the documents' lengths, a record for each term, and a trailer.
namespace pisa::guided::toolchain {

struct FileKind {
    std::string_view mark;  ///< 15 characters; the format's version follows
    std::string_view what, tool;
};

struct Trailer {
    ScorerSettings settings;
    /// What holds in a search for a flag that is not given. Its scorer is `gt`, except after
    /// `--quantize`, when these are the settings whose scores were quantised.
    ScorerSettings defaults;
    std::uint64_t body_size = 0;
    std::uint32_t documents = 0, terms = 0;
    std::uint32_t lengths_checksum = 0, records_checksum = 0;
    std::uint64_t own_checksum = 0;

    std::uint32_t compute_checksum() const {
        return checksum(bytes_of(std::span(this, 1)).first(offsetof(Trailer, own_checksum)));
    }
};

namespace container {
constexpr std::uint8_t version = 1;
constexpr std::size_t header_size = 16;
constexpr std::uint64_t aligned(std::uint64_t size) { return divide_up(size, 8) * 8; }
}  // namespace container

inline void begin_container(OutputFile& out, const FileKind& kind) {
    out.write(kind.mark);
    out.write_value(container::version);
}

template <typename Record>
void end_container(OutputFile& out, std::span<const std::uint32_t> lengths,
                   const std::vector<Record>& records, const ScorerSettings& settings,
                   const ScorerSettings& defaults) {
    auto align = [&] { out.write(Buffer(container::aligned(out.size()) - out.size())); };
    align();
    Trailer trailer{settings,
                    defaults,
                    out.size(),
                    std::uint32_t(lengths.size()),
                    std::uint32_t(records.size()),
                    checksum(bytes_of(lengths)),
                    checksum(bytes_of(records))};
    trailer.own_checksum = trailer.compute_checksum();
    out.write(lengths);
    align();
    out.write(records);
    out.write_value(trailer);
}

/// A view of such a file, with all but the terms' bytes checked. The bytes are aligned to eight.
template <typename Record>
class Container {
  public:
    Container(Bytes bytes, std::string name, const FileKind& kind)
        : name_(std::move(name)), tool_(kind.tool) {
        if (bytes.size() < container::header_size || !text_of(bytes).starts_with(kind.mark))
            fail(name_, ": not ", kind.what, "; write one with twogti's ", tool_);
        if (unsigned found = bytes[kind.mark.size()]; found != container::version)
            fail<IncompatibleIndexError>(
                name_, ": has format version ", found, ", and this tool reads version ",
                unsigned(container::version), "; write it again with ", tool_);
        if (bytes.size() < container::header_size + sizeof trailer_) damaged();
        const std::size_t size = bytes.size() - sizeof trailer_;
        trailer_ = load<Trailer>(&bytes[size]);
        const std::uint64_t lengths = trailer_.body_size;
        const std::uint64_t records = container::aligned(lengths + trailer_.documents * 4ULL);
        if (trailer_.own_checksum != trailer_.compute_checksum() || !trailer_.settings.valid() ||
            !trailer_.defaults.valid() || lengths > size || lengths % 8 != 0 ||
            records + trailer_.terms * std::uint64_t(sizeof(Record)) != size)
            damaged();
        body_ = bytes.first(lengths);
        lengths_ = {reinterpret_cast<const std::uint32_t*>(&bytes[lengths]), trailer_.documents};
        records_ = {reinterpret_cast<const Record*>(&bytes[records]), trailer_.terms};
        if (checksum(bytes_of(lengths_)) != trailer_.lengths_checksum ||
            checksum(bytes_of(records_)) != trailer_.records_checksum)
            damaged();
    }

    const std::string& name() const { return name_; }
    const ScorerSettings& settings() const { return trailer_.settings; }
    const ScorerSettings& defaults() const { return trailer_.defaults; }
    std::span<const std::uint32_t> lengths() const { return lengths_; }
    DocId documents() const { return trailer_.documents; }
    std::size_t size() const { return records_.size(); }

  protected:
    const Record& record(std::size_t term) const { return records_[term]; }

    /// A term's bytes, of which `padding` more may be read.
    Bytes part(std::uint64_t offset, std::uint64_t size, std::size_t padding = 0) const {
        if (offset % 4 != 0 || offset > body_.size() || size > body_.size() - offset ||
            padding > body_.size() - offset - size)
            damaged();
        return body_.subspan(offset, size);
    }

    [[noreturn]] void damaged() const {
        fail<CorruptIndexError>(name_, ": cut or damaged; copy it again, or write it again with ",
                                tool_);
    }

  private:
    std::string name_;
    std::string_view tool_;
    Trailer trailer_;
    Bytes body_;
    std::span<const std::uint32_t> lengths_;
    std::span<const Record> records_;
};

}  // namespace pisa::guided::toolchain
