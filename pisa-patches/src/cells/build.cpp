#include "pisa/guided/cells/build.hpp"

#include "pisa/guided/support/output_file.hpp"

namespace pisa::guided::cells {

void build(const Segment& segment, const std::string& folder, const indexing::Job& job) {
    if (segment.encoding() != Encoding::tiled)
        fail<UsageError>("approximate search needs the tiled encoding");
    auto stage = [&](double from, double to) {
        indexing::Job part = job;
        part.report = [&job, from, to](double done) {
            job.poll(done < 0 ? done : from + done * (to - from));
        };
        return part;
    };
    write_forward_index(segment, folder, stage(0, 0.15));
    const MappedFile rows(folder + "/" + files::forward);
    rows.prefer_huge_pages();
    const ForwardIndex forward(rows, segment.collection().documents());
    const std::vector<SampleQuery> sample = sample_queries(segment, forward, stage(0.15, 0.18));
    write_cells(segment, forward, sample, folder, stage(0.18, 0.92));

    const MappedFile cells(folder + "/" + files::cells);
    OutputFile out(folder + "/" + files::efforts);
    out.write_value(try_cells(segment, Index(segment, rows, cells), sample, stage(0.92, 1)));
    out.close();
}

}  // namespace pisa::guided::cells
