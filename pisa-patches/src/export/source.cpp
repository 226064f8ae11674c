#include "pisa/guided/export/source.hpp"

#include "pisa/guided/formats/merged_freq.hpp"

namespace pisa::guided::exporting {

Source::Source(const Snapshot& snapshot, Side side, bool rescale, Poll poll)
    : live_(snapshot, poll), side_(side), rescale_(rescale), poll_(std::move(poll)) {
    if (side == Side::merged) choose_impact_factor();
}

void Source::choose_impact_factor() {
    std::uint32_t most = 0;
    for (std::size_t term = 0; term < live_.terms(); ++term, poll_()) {
        std::uint32_t stored = 0;
        live_.for_each_range(term, term + 1, [&](const Segment& segment, TermId id, TermId) {
            stored = std::max<std::uint32_t>(stored, segment.list(id).entry.max_learned);
        });
        // The stored maximum may be that of a deleted document.
        if (stored <= std::max(most, merged_freq::max_value)) continue;
        for (const DualList& piece : live_.pieces(term))
            most = std::max<std::uint32_t>(most, std::ranges::max(piece.learned));
    }
    if (most <= merged_freq::max_value) return;
    if (!rescale_)
        fail<Error>(
            "the largest impact is ", most, ", and the merged format has nine bits, for up to ",
            "511; export with --rescale to scale the impacts down, or with --side learned to ",
            "write them alone and unchanged");
    impact_factor_ = double(merged_freq::max_value) / most;
}

std::uint32_t Source::length(DocId doc) const {
    if (side_ == Side::learned || side_ == Side::bm25_impacts)
        return std::uint32_t(std::min<std::uint64_t>(sums_[doc], UINT32_MAX));
    return live_.length(doc);
}

void Source::for_each_list(const ListUser& use) {
    sums_.assign(documents(), 0);
    lowered_ = 0;
    simdbp::Postings list;
    for (std::size_t term = 0; term < live_.terms(); ++term, poll_()) {
        list.docs.clear();
        list.freqs.clear();
        for (const DualList& piece : live_.pieces(term)) append(piece, live_.term(term), list);
        if (!list.docs.empty()) use(live_.term(term), list);
    }
}

void Source::append(const DualList& list, std::string_view name, simdbp::Postings& out) {
    const StoredValue stored = side_ == Side::learned        ? StoredValue::learned
                               : side_ == Side::bm25_impacts ? StoredValue::bm25_impact
                                                             : StoredValue::frequency;
    for (std::size_t i = 0; i < list.docs.size(); ++i) {
        std::uint32_t value = value_at(list, i, stored);
        if (side_ == Side::merged) value = pack(value, list.learned[i], name);
        if (value == 0) continue;
        out.docs.push_back(list.docs[i]);
        out.freqs.push_back(value);
        sums_[out.docs.back()] += value;
    }
}

std::uint32_t Source::pack(std::uint32_t tf, std::uint32_t impact, std::string_view term) {
    if (tf > merged_freq::max_value) {
        if (!rescale_)
            fail<Error>(
                "the term '", term, "' has a tf of ", tf, ", and the merged format has nine ",
                "bits, for up to 511; export with --rescale to lower such a tf to 511, or with ",
                "--side to write one side alone and unchanged");
        tf = merged_freq::max_value;
        ++lowered_;
    }
    // No impact becomes 0, which would take its posting away.
    if (impact_factor_ != 1 && impact > 0)
        impact = std::max(1U, std::uint32_t(impact * impact_factor_ + 0.5));
    return merged_freq::pack(tf, impact);
}

}  // namespace pisa::guided::exporting
