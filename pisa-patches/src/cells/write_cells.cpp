#include "pisa/guided/cells/build.hpp"
#include "pisa/guided/cells/cell_encoder.hpp"
#include "pisa/guided/cells/postings.hpp"
#include "pisa/guided/support/output_file.hpp"

namespace pisa::guided::cells {
namespace {

/// Up to this many members of a term are scored in full, which is as fast as estimating.
constexpr std::uint32_t few_members = 8;

/// A term's best postings, best first. None has an L of zero.
std::vector<Member> best_of(const Segment& segment, TermId term, std::size_t limit) {
    const ListEntry& entry = segment.list(term).entry;
    const std::uint32_t largest = entry.max_learned;
    auto weight = [&](Weights weights) {
        return std::uint16_t(std::min(weights.learned, largest));
    };
    std::vector<Member> best;
    if (entry.size <= std::max(largest / 8, 16U)) {
        for_each_posting(segment, term, [&](DocId doc, Weights weights) {
            if (weight(weights) > 0) best.push_back({doc, weight(weights)});
        });
        std::ranges::sort(best, {}, [](Member m) { return std::pair(-m.learned, m.doc); });
        best.resize(std::min(limit, best.size()));
        return best;
    }
    // A counting sort in two passes, so that a long list need not be held in memory.
    std::vector<std::uint32_t> places(largest + 1);
    for_each_posting(segment, term, [&](DocId, Weights weights) { ++places[weight(weights)]; });
    std::exclusive_scan(places.rbegin(), places.rend(), places.rbegin(), 0U);
    best.resize(std::min<std::size_t>(limit, places[0]));
    for_each_posting(segment, term, [&](DocId doc, Weights weights) {
        const std::uint32_t place = places[weight(weights)]++;
        if (place < best.size()) best[place] = {doc, weight(weights)};
    });
    return best;
}

/// The build's settings, all of which come from the segment.
struct BuildSettings {
    double entries = 0;              ///< of each member
    std::uint32_t least_weight = 0;  ///< of an entry
    std::uint32_t most_members = 0;  ///< of one term
    std::uint32_t floor = 0;         ///< members have an L above this
    double share_at_floor = 0;       ///< and this share of the postings that have just this
    std::vector<float> scales;       ///< each term's levels for one unit of L
    std::vector<std::uint16_t> ceilings;

    std::uint32_t members_among(std::span<const Member> best) const {
        best = best.first(std::min<std::size_t>(best.size(), most_members));
        auto count_from = [&](std::uint32_t least) {
            return std::ranges::partition_point(best,
                                                [=](Member m) { return m.learned >= least; }) -
                   best.begin();
        };
        const auto above = count_from(floor + 1), level = count_from(floor) - above;
        return std::uint32_t(above + std::lround(share_at_floor * double(level)));
    }
};

/// The L from which a document has about `wanted` postings, judged by a sample of the documents.
std::uint32_t least_weight(const ForwardIndex& forward, double wanted) {
    const DocId stride = 1 + forward.documents() / 4096;
    std::vector<std::uint64_t> by_weight(UINT16_MAX + 1);
    double room = 0;
    for (std::uint64_t doc = 0; doc < forward.documents(); doc += stride, room += wanted) {
        const Row row = forward.row(DocId(doc));
        row.for_each_term([&](TermId, std::uint32_t learned) { ++by_weight[learned]; });
    }
    std::uint32_t least = UINT16_MAX;
    while (least > 1 && (room -= double(by_weight[least])) > 0) --least;
    return least;
}

/// The L down to which members are needed, so that nearly all of the sample's ten best are
/// members of one of their query's terms. No member of a term has less than its `least_weights`.
std::uint32_t needed_weight(const ForwardIndex& forward, std::span<const SampleQuery> sample,
                            std::span<const std::uint16_t> least_weights) {
    std::vector<std::uint32_t> weights;
    for (const SampleQuery& query : sample)
        for (const Hit hit : query.best(trial_depths.front())) {
            std::uint32_t& best = weights.emplace_back();
            forward.row(hit.doc).for_each_term([&](TermId term, std::uint32_t learned) {
                if (learned < least_weights[term] ||
                    !std::ranges::binary_search(query.terms, term, {}, &Term::id))
                    return;
                best = std::max(best, learned);
            });
        }
    if (weights.empty()) return 0;
    std::ranges::sort(weights);
    return weights[std::size_t((1 - tuning::reachable) * double(weights.size()))];
}

BuildSettings settings_for(const Segment& segment, const ForwardIndex& forward,
                           std::span<const SampleQuery> sample, const indexing::Job& job) {
    const std::size_t terms = segment.terms().size();
    const double documents = forward.documents(), postings = double(forward.layout().postings);
    const double length = postings / std::max(documents, 1.0);
    BuildSettings settings;
    settings.entries =
        std::clamp(length * tuning::entry_share, tuning::fewest_entries, tuning::most_entries);
    settings.least_weight = least_weight(forward, settings.entries * tuning::candidates_per_entry);
    const double cells = std::ceil(documents / tuning::member_spacing / cell_size);
    settings.most_members =
        std::uint32_t(std::clamp<double>(cells * cell_size, cell_size, depths.back()));
    settings.scales.resize(terms);
    settings.ceilings.resize(terms);
    std::vector<std::uint64_t> by_weight(UINT16_MAX + 1);
    std::vector<std::uint16_t> least_weights(terms);
    for (TermId term = 0; term < terms; ++term) {
        const std::vector<Member> best = best_of(segment, term, settings.most_members);
        if (term % 256 == 0) job.poll();
        if (best.empty()) continue;
        least_weights[term] = best.back().learned;
        for (Member member : best) ++by_weight[member.learned];
        // An outlier must not press the levels of all other weights down to zero.
        const std::size_t usual = std::min(best.size() - 1, 1 + best.size() / 256);
        settings.ceilings[term] =
            std::uint16_t(std::min<std::uint32_t>(best[0].learned, 2 * best[usual].learned));
        settings.scales[term] = float(top_level) / settings.ceilings[term];
    }
    const std::uint32_t needed = needed_weight(forward, sample, least_weights);
    auto room = std::uint64_t(postings * tuning::most_member_share);
    for (settings.floor = UINT16_MAX; settings.floor > needed && by_weight[settings.floor] <= room;)
        room -= by_weight[settings.floor--];
    settings.share_at_floor =
        std::min(1.0, double(room) / std::max(1.0, double(by_weight[settings.floor])));
    return settings;
}

/// The cells of some consecutive terms, with numbers and offsets that count from its own start.
struct Part {
    Buffer bytes;
    std::vector<TermRecord> terms;
    std::vector<CellRecord> cells;
};

void add_term(const Segment& segment, TermId term, const BuildSettings& settings,
              CellEncoder& encoder, Part& part) {
    const std::vector<Member> best = best_of(segment, term, settings.most_members + 1);
    TermRecord& record = part.terms.emplace_back();
    record.first_cell = std::uint32_t(part.cells.size());
    record.members = settings.members_among(best);
    record.ceiling = settings.ceilings[term];
    for (std::size_t step = 0; step < depths.size(); ++step) {
        const std::size_t depth = std::min(depths[step], record.members);
        record.remaining[step] = depth < best.size() ? best[depth].learned : 0;
    }
    const std::span members = std::span(best).first(record.members);
    const bool few = members.size() <= few_members;
    record.direct = std::uint32_t(std::ranges::count_if(
        members, [&](Member m) { return few || m.learned > record.ceiling; }));
    for (std::size_t depth = 0; depth < members.size(); depth += cell_size) {
        const std::size_t size = std::min<std::size_t>(cell_size, members.size() - depth);
        part.cells.push_back(encoder.encode(term, members.subspan(depth, size), !few, part.bytes));
    }
}

}  // namespace

void write_cells(const Segment& segment, const ForwardIndex& forward,
                 std::span<const SampleQuery> sample, const std::string& folder,
                 const indexing::Job& whole_job) {
    const BuildSettings settings = settings_for(segment, forward, sample, whole_job);
    const std::size_t terms = segment.terms().size();
    // A member costs about as much as 16 postings of a list.
    const indexing::ListTasks tasks(terms, [&](std::size_t term) {
        return 16 * std::min(segment.list(TermId(term)).entry.size, settings.most_members);
    });
    constexpr std::size_t parts_per_thread = 4;
    const indexing::Job job =
        whole_job.with_threads_of((32 << 20) + terms * CellEncoder::bytes_per_term);
    std::vector<CellEncoder> encoders(
        job.threads, {forward, settings.scales, settings.entries, settings.least_weight});

    OutputFile out(folder + "/" + files::cells);
    std::vector<TermRecord> term_records;
    term_records.reserve(terms);
    std::vector<CellRecord> cell_records;
    for (std::size_t first = 0; first < tasks.size(); first += job.threads * parts_per_thread) {
        std::vector<Part> parts(std::min(job.threads * parts_per_thread, tasks.size() - first));
        parallel_for(parts.size(), job.threads, {}, [&](std::size_t i, std::size_t worker) {
            for (std::size_t term = tasks.begin(first + i); term < tasks.end(first + i); ++term)
                add_term(segment, TermId(term), settings, encoders[worker], parts[i]);
        });
        for (Part& part : parts) {
            for (TermRecord& term : part.terms)
                term.first_cell += std::uint32_t(cell_records.size());
            for (CellRecord& cell : part.cells) cell.offset += out.size();
            term_records.insert(term_records.end(), part.terms.begin(), part.terms.end());
            cell_records.insert(cell_records.end(), part.cells.begin(), part.cells.end());
            out.write(part.bytes);
        }
        job.poll(double(first + parts.size()) / double(tasks.size()));
    }
    const CellsFooter footer{out.size(), cell_records.size()};
    out.write(Buffer(padding));
    out.write(term_records);
    out.write(cell_records);
    out.write_value(footer);
    out.close();
}

}  // namespace pisa::guided::cells
