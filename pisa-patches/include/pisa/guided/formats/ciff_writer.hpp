#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string_view>
#include <utility>

#include "pisa/guided/support/bytes.hpp"
#include "pisa/guided/support/error.hpp"

namespace pisa::guided {

/// Takes an output's bytes, piece by piece.
using Sink = std::function<void(Bytes)>;

/// Writes a CIFF file: call `header`, then `list` for each term, `document` for each document, and
/// `flush`.
class CiffWriter {
  public:
    explicit CiffWriter(Sink sink) : sink_(std::move(sink)) {}

    void header(std::uint64_t lists, std::uint64_t documents, std::uint64_t total_length,
                std::string_view description) {
        if (lists > INT32_MAX || documents > INT32_MAX)
            fail<Error>("CIFF holds at most ", INT32_MAX, " terms and as many documents");
        for (unsigned field = 0; auto value : {version, lists, documents, lists, documents})
            number(++field, value);
        number(6, total_length);
        if (total_length > 0) {
            double average = double(total_length) / double(documents);
            message_.push_back(7 << 3 | fixed64);
            append(message_, std::span(&average, 1));
        }
        text(8, description);
        end_message();
    }

    void list(std::string_view term, std::span<const std::uint32_t> docs,
              std::span<const std::uint32_t> tfs) {
        std::uint64_t total = 0;
        for (std::uint32_t tf : tfs) total += tf;
        text(1, term);
        number(2, docs.size());
        number(3, total);
        for (std::size_t i = 0; i < docs.size(); ++i) {
            message_.push_back(4 << 3 | delimited);
            message_.push_back(0);  // a posting's size always fits one byte
            std::size_t start = message_.size();
            number(1, i == 0 ? docs[0] : docs[i] - docs[i - 1]);
            number(2, tfs[i]);
            message_[start - 1] = std::uint8_t(message_.size() - start);
        }
        end_message();
    }

    void document(std::uint32_t doc, std::string_view id, std::uint32_t length) {
        number(1, doc);
        text(2, id);
        number(3, length);
        end_message();
    }

    void flush() {
        sink_(out_);
        out_.clear();
    }

  private:
    static constexpr std::uint64_t version = 1;
    static constexpr unsigned fixed64 = 1, delimited = 2;  // protobuf's wire types

    // As in any protobuf, a field with its default value is left out.
    void number(unsigned field, std::uint64_t value) {
        if (value == 0) return;
        message_.push_back(std::uint8_t(field << 3));
        append_varint(message_, value);
    }

    void text(unsigned field, std::string_view value) {
        if (value.empty()) return;
        message_.push_back(std::uint8_t(field << 3 | delimited));
        append_varint(message_, value.size());
        append(message_, value);
    }

    void end_message() {
        append_varint(out_, message_.size());
        append(out_, message_);
        message_.clear();
        if (out_.size() >= 1 << 20) flush();
    }

    Sink sink_;
    Buffer message_, out_;
};

}  // namespace pisa::guided
