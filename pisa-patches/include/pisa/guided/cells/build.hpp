#pragma once

#include <string>

#include "pisa/guided/cells/index.hpp"
#include "pisa/guided/cells/sample.hpp"

namespace pisa::guided::cells {

/// Writes `forward.bin` for a segment of the `tiled` encoding into the folder.
void write_forward_index(const Segment& segment, const std::string& folder,
                         const indexing::Job& job);

/// Writes `cells.bin`, with as many members as the sample's hits need.
void write_cells(const Segment& segment, const ForwardIndex& forward,
                 std::span<const SampleQuery> sample, const std::string& folder,
                 const indexing::Job& job);

/// Measures what the cells find of the sample's hits, and at what cost.
Trials try_cells(const Segment& segment, const Index& index, std::span<const SampleQuery> sample,
                 const indexing::Job& job);

/// Writes all that approximate search needs. The bytes depend on the segment alone, not on the job.
void build(const Segment& segment, const std::string& folder, const indexing::Job& job);

}  // namespace pisa::guided::cells
