#pragma once

#include <bit>
#include <cmath>
#include <numeric>
#include <span>
#include <vector>

#include "pisa/guided/cells/forward_index.hpp"
#include "pisa/guided/cells/tuning.hpp"

namespace pisa::guided::cells {

struct Member {
    DocId doc;
    std::uint16_t learned;
};

/// Inverts the rows of a cell's members, and keeps the postings that a query is likeliest to miss.
/// Each thread has one.
class CellEncoder {
  public:
    static constexpr std::size_t bytes_per_term = 4;

    /// `scales` has each term's levels for one unit of L. A cell keeps about `entries` postings of
    /// each member, and none whose L is below `least_weight`.
    CellEncoder(const ForwardIndex& forward, std::span<const float> scales, double entries,
                std::uint32_t least_weight)
        : forward_(forward),
          scales_(scales),
          entries_(entries),
          least_weight_(least_weight),
          numbers_(scales.size()) {}

    /// Appends the cell to `out`. Without `with_columns` it only lists its members.
    CellRecord encode(std::uint32_t own_term, std::span<const Member> members, bool with_columns,
                      Buffer& out) {
        const auto size = std::uint32_t(members.size());
        columns_.clear();
        lines_.clear();
        words_.clear();
        if (with_columns) {
            gather(own_term, members);
            number_columns();
            choose_entries(size);
            lay_out(size);
            fill();
        }
        const CellRecord record{out.size(), std::uint32_t(lines_.size()),
                                std::uint32_t(words_.size())};
        append(out, lines_);
        const float own_scale = scales_[own_term] * (1 << own_extra_bits);
        for (Member member : members)
            out.push_back(std::uint8_t(
                std::min<float>(member.learned * own_scale + 0.5F, top_level << own_extra_bits)));
        out.resize(out.size() + padded(size) - size);
        for (Member member : members) append(out, std::span(&member.doc, 1));
        append(out, words_);
        out.resize(divide_up(out.size(), sizeof(Line)) * sizeof(Line));
        return record;
    }

  private:
    struct Posting {
        std::uint32_t column;  ///< its term, until the columns are numbered
        std::uint16_t place;
        std::uint16_t learned;
    };

    enum class Kind : std::uint8_t { dropped, sparse, dense };

    struct Column {
        std::uint32_t term;
        std::uint32_t next;  ///< where its next entry goes, or where its levels start
        float likelihood;    ///< how much a unit of its weight matters to the cell's queries
        Kind kind;
    };

    /// A directory's mean load, of 15 slots. The few columns that overflow a line are dropped.
    static constexpr double columns_per_line = 13;
    /// Only the heaviest postings of a very long document are considered, to bound the memory.
    static constexpr std::size_t most_candidates = 512;

    void gather(std::uint32_t own_term, std::span<const Member> members) {
        constexpr std::size_t ahead = 4;
        std::size_t held = 0;
        for (std::size_t place = 0; place < members.size(); ++place) {
            if (place + 2 * ahead < members.size())
                forward_.prefetch_start(members[place + 2 * ahead].doc);
            if (place + ahead < members.size()) forward_.prefetch_row(members[place + ahead].doc);
            const Row row = forward_.row(members[place].doc);
            const std::uint32_t least = least_weight(row);
            if (storage_.size() <= held + row.size()) storage_.resize(2 * held + row.size() + 1);
            Posting* out = storage_.data();
            const std::size_t full = held + most_candidates;
            // A query that also has one of the document's heavier terms meets it in that term's
            // cell, so this one needs only the lighter postings.
            const std::pair<std::uint32_t, std::uint32_t> own{members[place].learned, own_term};
            row.for_each_term([&](std::uint32_t term, std::uint32_t learned) {
                out[held] = {term, std::uint16_t(place), std::uint16_t(learned)};
                held += (std::pair(learned, term) < own) & (learned >= least) & (held < full);
            });
            member_worths_[place] = std::sqrt(float(own.first));
        }
        postings_ = {storage_.data(), held};
    }

    std::uint32_t least_weight(const Row& row) {
        if (row.size() <= most_candidates) return least_weight_;
        chosen_.resize(row.size());
        for (std::size_t at = 0; at < row.size(); ++at) chosen_[at] = row.learned(at);
        std::ranges::nth_element(chosen_, chosen_.begin() + most_candidates - 1, std::greater());
        return std::max(least_weight_, chosen_[most_candidates - 1]);
    }

    /// Queries resemble documents, so a term that is heavy in this cell's documents is likely to be
    /// heavy in the queries that visit it.
    void number_columns() {
        const std::size_t most = std::min(postings_.size(), scales_.size()) + 1;
        if (chosen_.size() < most) chosen_.resize(most);
        energies_.assign(most, 0);
        std::uint32_t *terms = chosen_.data(), *numbers = numbers_.data(), count = 0;
        for (Posting& posting : postings_) {
            const std::uint32_t known = numbers[posting.column];
            terms[count] = posting.column;
            count += known == 0;
            const std::uint32_t number = known | (count & -std::uint32_t(known == 0));
            numbers[posting.column] = number;
            posting.column = number - 1;
            energies_[number - 1] += float(posting.learned) * float(posting.learned);
        }
        columns_.resize(count);
        for (std::uint32_t number = 0; number < count; ++number) {
            numbers[terms[number]] = 0;
            const float likelihood = std::pow(energies_[number], float(tuning::energy_exponent));
            columns_[number] = {terms[number], 0, likelihood, Kind::dropped};
        }
    }

    /// Finds the least worth that keeps about the wanted number of entries, from a sample.
    void choose_entries(std::size_t members) {
        const std::size_t stride = 1 + postings_.size() / 1024;
        sample_.clear();
        for (std::size_t at = 0; at < postings_.size(); at += stride)
            sample_.push_back(worth_of(postings_[at]));
        const auto wanted = std::size_t(entries_ * double(members) / double(stride));
        least_worth_ = 0;
        if (wanted < sample_.size()) {
            std::ranges::nth_element(sample_, sample_.begin() + std::ptrdiff_t(wanted),
                                     std::greater());
            least_worth_ = sample_[wanted];
        }
        counts_.assign(columns_.size(), 0);
        surpluses_.assign(columns_.size(), 0);
        for (const Posting& posting : postings_) {
            const float surplus = worth_of(posting) - least_worth_;
            counts_[posting.column] += surplus >= 0;
            surpluses_[posting.column] += std::max(surplus, 0.F);
        }
    }

    float worth_of(const Posting& posting) const {
        return member_worths_[posting.place] * float(posting.learned) *
               columns_[posting.column].likelihood;
    }

    /// Gives each column a slot and its words. A line that is full drops its least likely columns.
    void lay_out(std::uint32_t size) {
        std::size_t used = 0;
        for (std::uint32_t number = 0; number < columns_.size(); ++number) {
            chosen_[used] = number;
            used += counts_[number] > 0 && surpluses_[number] >= tuning::column_cost * least_worth_;
        }
        const std::span numbers(chosen_.data(), used);
        const auto lines = std::uint32_t(std::ceil(double(used) / columns_per_line));
        std::vector<std::uint32_t> ends(lines), by_line(used);
        for (std::uint32_t number : numbers) ++ends[line_of(columns_[number].term, lines)];
        std::exclusive_scan(ends.begin(), ends.end(), ends.begin(), 0U);
        for (std::uint32_t number : numbers)
            by_line[ends[line_of(columns_[number].term, lines)]++] = number;

        std::uint32_t words = 0, begin = 0;
        for (std::uint32_t end : ends) {
            const std::span rivals(by_line.data() + begin, end - begin);
            begin = end;
            if (rivals.size() > Line::slots)
                std::ranges::sort(rivals, std::greater(), [&](std::uint32_t number) {
                    return std::pair(columns_[number].likelihood, number);
                });
            Line& line = lines_.emplace_back();
            line.start = words;
            for (unsigned slot = 0; slot < Line::slots; ++slot) {
                if (slot < rivals.size()) {
                    Column& column = columns_[rivals[slot]];
                    const std::uint32_t count = counts_[rivals[slot]];
                    const bool dense = count * tuning::dense_spacing >= padded(size);
                    column.kind = dense ? Kind::dense : Kind::sparse;
                    column.next = words;
                    words += dense ? dense_words(size) : count;
                    line.tags[slot] = std::uint16_t(column.term);
                }
                line.ends[slot] = std::uint16_t(words - line.start);
            }
        }
        words_.resize(words);
    }

    void fill() {
        // Sorting the postings out first saves a missed branch for each.
        if (for_dense_.size() <= postings_.size()) for_dense_.resize(postings_.size() + 1);
        std::size_t sparse = 0, dense = 0;
        for (const Posting posting : postings_) {
            const Kind kind = columns_[posting.column].kind;
            postings_[sparse] = for_dense_[dense] = posting;
            sparse += (kind == Kind::sparse) & (worth_of(posting) >= least_worth_);
            dense += kind == Kind::dense;
        }
        for (const Posting& posting : postings_.first(sparse))
            words_[columns_[posting.column].next++] =
                std::uint16_t(posting.place << level_bits | level_of(posting));
        constexpr std::uint32_t half = block_size / 2;
        auto* bytes = reinterpret_cast<std::uint8_t*>(words_.data());
        for (const Posting& posting : std::span(for_dense_).first(dense)) {
            const std::uint32_t place = posting.place;
            bytes[2 * columns_[posting.column].next + place / block_size * half + place % half] |=
                std::uint8_t(level_of(posting) << (place / half % 2 * level_bits));
        }
    }

    unsigned level_of(const Posting& posting) const {
        const float scale = scales_[columns_[posting.column].term];
        return unsigned(std::min(int(posting.learned * scale + 0.5F), int(top_level)));
    }

    const ForwardIndex& forward_;
    std::span<const float> scales_;
    double entries_;
    std::uint32_t least_weight_;
    std::vector<std::uint32_t> numbers_;  ///< of each term's column, plus one; zero between cells
    std::vector<Posting> storage_, for_dense_;
    std::span<Posting> postings_;
    std::vector<Column> columns_;
    std::vector<float> energies_;        ///< each column's sum of squared weights
    std::vector<std::uint32_t> counts_;  ///< of each column's entries
    std::vector<float> surpluses_;       ///< what its entries are worth beyond the least
    std::array<float, cell_size> member_worths_;
    std::vector<float> sample_;
    float least_worth_ = 0;
    std::vector<std::uint32_t> chosen_;  ///< scratch
    std::vector<Line> lines_;
    std::vector<std::uint16_t> words_;
};

}  // namespace pisa::guided::cells
