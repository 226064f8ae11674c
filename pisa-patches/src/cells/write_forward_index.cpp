#include <numeric>

#include "pisa/guided/cells/build.hpp"
#include "pisa/guided/cells/postings.hpp"
#include "pisa/guided/encodings/cells.hpp"
#include "pisa/guided/support/output_file.hpp"

namespace pisa::guided::cells {
namespace {

/// Turns lists into rows, a range of documents at a time.
class Transposer {
  public:
    Transposer(const Segment& segment, const indexing::Job& job)
        : segment_(segment), starts_(segment.collection().documents() + std::size_t(1)) {
        layout_.wide_terms = segment.terms().size() > 1U << 16;
        // The rows are counted both ways, with weights in parts and whole, and the smaller wins.
        std::vector<std::uint32_t> whole(starts_.size());
        for (TermId term = 0; term < segment.terms().size(); ++term) {
            for_each_posting(segment, term, [&](DocId doc, Weights weights) {
                starts_[doc + 1] += divide_up(weights.learned, 255);
                whole[doc + 1] += weights.learned > 0;
            });
            if (term % 256 == 0) job.poll();
        }
        const std::uint64_t parts = std::reduce(starts_.begin(), starts_.end());
        const auto postings = std::accumulate(whole.begin(), whole.end(), std::uint64_t(0));
        layout_.wide_weights = parts * layout_.planes() > postings * (layout_.planes() + 1);
        if (layout_.wide_weights) std::ranges::copy(whole, starts_.begin());
        std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
        layout_.postings = starts_.back();
    }

    const ForwardFooter& layout() const { return layout_; }
    const std::vector<std::uint64_t>& starts() const { return starts_; }

    /// The borders of ranges that take about `bytes` each, and hold at least one document.
    std::vector<DocId> borders(std::uint64_t bytes) const {
        std::vector<DocId> borders{0};
        for (DocId doc = 1; doc < starts_.size(); ++doc) {
            const std::uint64_t held = (starts_[doc] - starts_[borders.back()]) * layout_.planes() +
                                       (doc - borders.back()) * sizeof(std::uint32_t);
            if (held >= bytes || doc + 1 == starts_.size()) borders.push_back(doc);
        }
        return borders;
    }

    void fill(DocId begin, DocId end, Buffer& rows) const {
        const unsigned planes = layout_.planes();
        rows.resize((starts_[end] - starts_[begin]) * planes);
        std::vector<std::uint32_t> filled(end - begin);
        // A posting's bytes go side by side at first, so that writing it misses the cache once.
        for (TermId term = 0; term < segment_.terms().size(); ++term)
            for_each_posting(segment_, term, begin, end, [&](DocId doc, Weights weights) {
                for (std::uint32_t left = weights.learned, part; left > 0; left -= part) {
                    part = layout_.wide_weights ? left : std::min(left, 255U);
                    const std::uint64_t at = starts_[doc] - starts_[begin] + filled[doc - begin]++;
                    write_posting(term, part, &rows[at * planes]);
                }
            });
        Buffer postings;
        for (DocId doc = begin; doc < end; ++doc) {
            std::uint8_t* row = rows.data() + (starts_[doc] - starts_[begin]) * planes;
            const std::size_t size = filled[doc - begin];
            postings.assign(row, row + size * planes);
            for (unsigned plane = 0; plane < planes; ++plane)
                for (std::size_t at = 0; at < size; ++at)
                    row[plane * size + at] = postings[at * planes + plane];
        }
    }

  private:
    void write_posting(TermId term, std::uint32_t learned, std::uint8_t* out) const {
        *out++ = std::uint8_t(term);
        *out++ = std::uint8_t(term >> 8);
        *out++ = std::uint8_t(learned);
        if (layout_.wide_weights) *out++ = std::uint8_t(learned >> 8);
        if (layout_.wide_terms) {
            *out++ = std::uint8_t(term >> 16);
            *out = std::uint8_t(term >> 24);
        }
    }

    const Segment& segment_;
    ForwardFooter layout_;
    std::vector<std::uint64_t> starts_;
};

}  // namespace

void write_forward_index(const Segment& segment, const std::string& folder,
                         const indexing::Job& whole_job) {
    const Transposer transposer(segment, whole_job);
    // A small range stays in the cache, but each range opens every list again.
    const std::uint64_t wanted = std::max<std::uint64_t>(8 << 20, 64 * segment.terms().size());
    const indexing::Job job = whole_job.with_threads_of(wanted);
    const std::vector<DocId> borders = transposer.borders(std::min(wanted, job.memory / 2));

    OutputFile out(folder + "/" + files::forward);
    out.write(transposer.starts());
    std::vector<Buffer> rows(job.threads);
    const std::size_t ranges = borders.size() - 1;
    for (std::size_t first = 0; first < ranges; first += job.threads) {
        const std::size_t count = std::min(job.threads, ranges - first);
        parallel_for(count, job.threads, {}, [&](std::size_t i, std::size_t) {
            transposer.fill(borders[first + i], borders[first + i + 1], rows[i]);
        });
        for (std::size_t i = 0; i < count; ++i) out.write(rows[i]);
        job.poll(double(first + count) / double(ranges));
    }
    out.write(Buffer(padding));
    out.write_value(transposer.layout());
    out.close();
}

}  // namespace pisa::guided::cells
