#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "pisa/guided/support/mapped_file.hpp"
#include "pisa/guided/support/output_file.hpp"

namespace pisa::guided {

/// Numbered strings in a file: u32 count, u32 width of an offset (4 or 8), count + 1 offsets,
/// then the bytes.
class StringTable {
  public:
    explicit StringTable(MappedFile file) : file_(std::move(file)) {
        file_.prefer_huge_pages();
        Bytes bytes = file_.bytes();
        if (bytes.size() < header) damaged();
        size_ = load<std::uint32_t>(&bytes[0]);
        width_ = load<std::uint32_t>(&bytes[4]);
        std::size_t text_start = header + (std::size_t(size_) + 1) * width_;
        if ((width_ != 4 && width_ != 8) || text_start > bytes.size()) damaged();
        text_ = text_of(bytes.subspan(text_start));
        if (offset(size_) != text_.size()) damaged();
    }

    std::uint32_t size() const { return size_; }

    /// Requires `number < size()`.
    std::string_view operator[](std::uint32_t number) const {
        std::uint64_t start = offset(number), end = offset(number + 1);
        if (start > end || end > text_.size()) damaged();
        return {text_.data() + start, end - start};
    }

    /// Calls `use(string)` for each of the numbers. A string costs two cache misses, which overlap
    /// with those of others if they are asked for early.
    template <typename Use>
    void for_each(std::span<const std::uint32_t> numbers, Use use) const {
        constexpr std::size_t ahead = 24;
        for (std::size_t i = 0; i < numbers.size() + 2 * ahead; ++i) {
            if (i < numbers.size()) __builtin_prefetch(offset_at(numbers[i]));
            if (i - ahead < numbers.size()) __builtin_prefetch((*this)[numbers[i - ahead]].data());
            if (i >= 2 * ahead) use((*this)[numbers[i - 2 * ahead]]);
        }
    }

    /// For a table in byte order.
    std::optional<std::uint32_t> find(std::string_view text) const {
        return find_all({&text, 1})[0];
    }

    /// `find` for many strings. Their searches keep in step, so that the cache misses overlap.
    std::vector<std::optional<std::uint32_t>> find_all(
        std::span<const std::string_view> texts) const {
        std::vector<std::optional<std::uint32_t>> numbers(texts.size());
        if (size_ == 0) return numbers;
        std::vector<std::uint32_t> lows(texts.size());
        for (std::uint32_t left = size_; left > 1; left -= left / 2) {
            const std::uint32_t half = left / 2, next = (left - half) / 2;
            for (std::uint32_t low : lows) {
                __builtin_prefetch(text_.data() +
                                   std::min<std::uint64_t>(offset(low + half), text_.size()));
                __builtin_prefetch(offset_at(low + next));
                __builtin_prefetch(offset_at(low + half + next));
            }
            for (std::size_t i = 0; i < texts.size(); ++i)
                lows[i] += half * ((*this)[lows[i] + half] <= texts[i]);
        }
        for (std::size_t i = 0; i < texts.size(); ++i)
            if ((*this)[lows[i]] == texts[i]) numbers[i] = lows[i];
        return numbers;
    }

    /// `string_at(number)` gives each of `count` strings, several times over.
    template <typename StringAt>
    static void write(const std::string& path, std::uint32_t count, StringAt string_at) {
        std::uint64_t total = 0;
        for (std::uint32_t i = 0; i < count; ++i) total += string_at(i).size();
        std::uint32_t width = total > UINT32_MAX ? 8 : 4;
        OutputFile out(path);
        out.write_value(count);
        out.write_value(width);
        std::uint64_t offset = 0;
        for (std::uint64_t i = 0; i <= count; ++i) {
            out.write(bytes_of(std::span(&offset, 1)).first(width));
            if (i < count) offset += string_at(std::uint32_t(i)).size();
        }
        for (std::uint32_t i = 0; i < count; ++i) out.write(string_at(i));
        out.close();
    }

    std::size_t file_size() const { return file_.bytes().size(); }

  private:
    static constexpr std::size_t header = 8;

    const std::uint8_t* offset_at(std::size_t number) const {
        return file_.bytes().data() + header + number * width_;
    }

    std::uint64_t offset(std::size_t number) const {
        const std::uint8_t* at = offset_at(number);
        return width_ == 4 ? load<std::uint32_t>(at) : load<std::uint64_t>(at);
    }

    [[noreturn]] void damaged() const {
        fail<CorruptIndexError>(file_.path(), ": damaged; build the index again");
    }

    MappedFile file_;
    std::uint32_t size_ = 0, width_ = 0;
    std::string_view text_;
};

}  // namespace pisa::guided
