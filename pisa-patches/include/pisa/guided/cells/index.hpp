#pragma once

#include "pisa/guided/cells/forward_index.hpp"
#include "pisa/guided/store/segment.hpp"

namespace pisa::guided::cells {

/// One stored cell. Its parts lie within the file, but a directory's content is not yet checked.
struct Cell {
    const Line* lines;
    const std::uint8_t* own;
    const DocId* docs;
    const std::uint16_t* columns;
    std::uint32_t line_count;
    std::uint32_t words;
    std::uint32_t members;
};

/// Reads a segment's files for approximate search. Opening reads no cell. Every number
/// that leads to an address is checked at each use, which costs less than reading a cell whole to
/// check it once. Safe to share between threads.
class Index {
  public:
    /// The segment and its two files outlive this.
    Index(const Segment& segment, const MappedFile& forward, const MappedFile& cells)
        : forward_(forward, segment.documents().size()), file_(cells) {
        const Bytes bytes = file_.bytes();
        if (bytes.size() < sizeof footer_) damaged();
        footer_ = load<CellsFooter>(bytes.last(sizeof footer_).data());
        const std::uint64_t records = footer_.cell_bytes + padding;
        const std::uint64_t cell_records = records + segment.terms().size() * sizeof(TermRecord);
        if (footer_.cell_bytes > bytes.size() || footer_.cell_bytes % sizeof(Line) != 0 ||
            footer_.cells > bytes.size() ||
            cell_records + footer_.cells * sizeof(CellRecord) + sizeof footer_ != bytes.size())
            damaged();
        terms_ = reinterpret_cast<const TermRecord*>(bytes.data() + records);
        cells_ = reinterpret_cast<const CellRecord*>(bytes.data() + cell_records);
    }

    const ForwardIndex& forward() const { return forward_; }
    const TermRecord& term(std::uint32_t number) const { return terms_[number]; }

    /// Starts to load what `cell` reads for the term's first cell.
    void prefetch_cell(const TermRecord& term) const {
        __builtin_prefetch(cells_ + std::min<std::uint64_t>(term.first_cell, footer_.cells));
    }

    /// The cell that holds the term's member at `depth`, which is below `term.members`.
    Cell cell(const TermRecord& term, std::uint32_t depth) const {
        const std::uint64_t number = std::uint64_t(term.first_cell) + depth / cell_size;
        if (number >= footer_.cells) damaged();
        const CellRecord& record = cells_[number];
        const std::uint32_t members =
            std::min(cell_size, term.members - depth / cell_size * cell_size);
        const CellLayout layout(record, members);
        if (record.offset % sizeof(Line) != 0 || record.offset > footer_.cell_bytes ||
            layout.end > footer_.cell_bytes - record.offset)
            damaged();
        const std::uint8_t* start = file_.bytes().data() + record.offset;
        return {reinterpret_cast<const Line*>(start),
                start + layout.own,
                reinterpret_cast<const DocId*>(start + layout.docs),
                reinterpret_cast<const std::uint16_t*>(start + layout.columns),
                record.lines,
                record.words,
                members};
    }

    [[noreturn]] void damaged() const { cells::damaged(file_); }

  private:
    ForwardIndex forward_;
    const MappedFile& file_;
    CellsFooter footer_;
    const TermRecord* terms_;
    const CellRecord* cells_;
};

}  // namespace pisa::guided::cells
