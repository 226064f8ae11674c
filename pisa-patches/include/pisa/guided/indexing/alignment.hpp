#pragma once

#include <cmath>

#include "pisa/guided/encodings/norms.hpp"
#include "pisa/guided/formats/postings.hpp"

namespace pisa::guided::indexing {

/// Where B comes from for a learned posting that the BM25 side lacks.
enum class Fill { zero, one, scaled, scaled_weight };

/// Merges one term's two lists, given what is known of the whole collection.
struct Alignment {
    Fill fill = Fill::scaled;
    bool has_bm25 = false;
    bool keep_bm25_only = false;
    bool impacts = false;  ///< the BM25 side holds B itself
    double ratio = 0;      ///< mean tf, or mean B, over mean L
    Collection collection;
    DocId earlier_documents = 0;  ///< of the index that is added to

    /// Both lists are in the merged numbering, and `bm25` is used up. Returns how many postings
    /// are in both. `earlier_df` is the length of the term's lists in the index that is added to.
    std::size_t merge(const Postings& learned, Postings& bm25, std::uint64_t earlier_df,
                      DualList& out) const {
        std::size_t matched =
            keep_bm25_only ? unite(learned, bm25, out) : look_up(learned, bm25, out);
        out.codes.assign(out.docs.size(), 0);
        out.bm25_unit = 0;
        const double unit =
            collection.bm25.unit(double(earlier_df + out.docs.size()),
                                 double(earlier_documents) + collection.documents());
        if (has_bm25 && !impacts && fill != Fill::scaled_weight) {
            code_frequencies(out, unit);
            return matched;
        }
        if (has_bm25 && !out.docs.empty()) code_weights(out, unit);
        out.frequencies.clear();
        return matched;
    }

    /// B for a posting of the BM25 side, in a list whose unit is given.
    static double weight(std::uint32_t tf, float norm, double unit) {
        return unit * Bm25::max_code * tf / (tf + double(norm));
    }

  private:
    static std::size_t look_up(const Postings& learned, Postings& bm25, DualList& out) {
        std::size_t size = learned.size(), matched = 0;
        out.docs.resize(size);
        out.learned.resize(size);
        out.frequencies.resize(size);
        for (std::size_t at = 0; at < size; ++at) {
            out.docs[at] = learned[at].doc;
            out.learned[at] = std::uint16_t(learned[at].value);
        }
        // No branch depends on the documents: which list is ahead is a coin toss.
        bm25.push_back({UINT32_MAX, 0});
        const Posting* next = bm25.data();
        const DocId* docs = out.docs.data();
        std::uint32_t* frequencies = out.frequencies.data();
        for (std::size_t at = 0; at < size;) {
            DocId mine = docs[at], theirs = next->doc;
            std::uint32_t same = mine == theirs;
            frequencies[at] = next->value & (0 - same);
            matched += same;
            at += mine <= theirs;
            next += theirs <= mine;
        }
        return matched;
    }

    static std::size_t unite(const Postings& learned, Postings& bm25, DualList& out) {
        out.docs.clear();
        out.learned.clear();
        out.frequencies.clear();
        auto add = [&](DocId doc, std::uint32_t impact, std::uint32_t value) {
            out.docs.push_back(doc);
            out.learned.push_back(std::uint16_t(impact));
            out.frequencies.push_back(value);
        };
        auto next = bm25.begin();
        for (auto [doc, impact] : learned) {
            for (; next != bm25.end() && next->doc < doc; ++next) add(next->doc, 0, next->value);
            add(doc, impact, next != bm25.end() && next->doc == doc ? next++->value : 0);
        }
        for (; next != bm25.end(); ++next) add(next->doc, 0, next->value);
        return learned.size() + bm25.size() - out.docs.size();
    }

    void code_frequencies(DualList& list, double unit) const {
        list.bm25_unit = unit;
        double slope = fill == Fill::scaled ? ratio : 0, base = fill == Fill::one ? 1.5 : 0.5;
        std::uint32_t* frequencies = list.frequencies.data();
        const std::uint16_t* learned = list.learned.data();
        std::uint8_t* codes = list.codes.data();
        std::vector<float> norms = gather_norms(collection, list.docs);
        const float* norm = norms.data();
        std::size_t size = list.docs.size();
        slope = std::min(slope, 32767.0);  // the product then fits a signed integer
        for (std::size_t at = 0; at < size; ++at) {
            auto filled = std::uint32_t(std::int32_t(learned[at] * slope + base));
            frequencies[at] |= filled & (0U - (frequencies[at] == 0));
        }
        for (std::size_t at = 0; at < size; ++at) codes[at] = Bm25::code(frequencies[at], norm[at]);
    }

    /// Eight bits of the list's largest weight.
    void code_weights(DualList& list, double list_unit) const {
        double slope = fill == Fill::zero ? 0 : ratio, largest = 0;
        std::vector<float> norms =
            impacts ? std::vector<float>() : gather_norms(collection, list.docs);
        auto weight_at = [&](std::size_t at) {
            std::uint32_t value = list.frequencies[at];
            if (value == 0) return list.learned[at] * slope;
            return impacts ? value : weight(value, norms[at], list_unit);
        };
        bool whole = true;
        for (std::size_t at = 0; at < list.docs.size(); ++at) {
            largest = std::max(largest, weight_at(at));
            whole &= list.frequencies[at] != 0 || slope == 0;
        }
        if (largest == 0) return;
        list.bm25_unit = largest / Bm25::max_code;
        // A unit of 1, or 1/n where there are fills to resolve, keeps small impacts as they are.
        if (impacts && largest <= Bm25::max_code)
            list.bm25_unit = whole ? 1 : 1 / std::floor(Bm25::max_code / largest);
        double steps = 1 / list.bm25_unit;
        for (std::size_t at = 0; at < list.docs.size(); ++at)
            list.codes[at] = std::uint8_t(weight_at(at) * steps + 0.5);
    }
};

}  // namespace pisa::guided::indexing
