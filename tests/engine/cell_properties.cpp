// cell_properties SEEDS [SEGMENT] checks approximate search against its plain twin, for every
// instruction set: each kernel alone, or else whole searches of the segment in that folder.
#include <fcntl.h>

#include <cstdio>
#include <string>

#include "cases.hpp"
#include "instruction_sets.hpp"
#include "pisa/guided/cells/search.hpp"
#include "plain_cell_kernels.hpp"

namespace pisa::guided::test {
namespace {

using kernels::CellKernels;

void expect(bool holds, const char* what) {
    if (!holds) fail(what);
}

/// A random cell: the level of every member in every column, and the same as it is stored.
struct StoredCell {
    std::uint32_t size;
    std::vector<std::uint8_t> own;
    std::vector<std::vector<std::uint16_t>> levels, words;
    std::vector<kernels::Column> dense, sparse;
    std::vector<std::uint16_t> units;

    explicit StoredCell(Random& random)
        : size(cells::padded(random.among<std::uint32_t>({1, 64, 65, 700, 4096}))) {
        for (std::uint32_t place = 0; place < size + cells::padding; ++place)
            own.push_back(std::uint8_t(random.below(121)));
        const std::uint32_t columns = random.below(9);
        words.reserve(columns);
        for (std::uint32_t column = 0; column < columns; ++column) add_column(random);
    }

  private:
    void add_column(Random& random) {
        const bool is_dense = random.below(3) == 0;
        const double density = random.among({0.0, 0.003, 0.1, 1.0});
        auto& plain = levels.emplace_back(size);
        auto& stored = words.emplace_back(is_dense ? cells::dense_words(size) : 0);
        for (std::uint32_t place = 0; place < size; ++place) {
            if (random.uniform() >= density) continue;
            const auto level = plain[place] = std::uint16_t(random.below(16));
            if (is_dense)
                reinterpret_cast<std::uint8_t*>(stored.data())[place / 64 * 32 + place % 32] |=
                    std::uint8_t(level << (place % 64 < 32 ? 0 : 4));
            else
                stored.push_back(std::uint16_t(place << 4 | level));
        }
        const std::size_t length = stored.size();
        // What follows a column looks like entries, and must not be added.
        stored.resize(length + cells::padding / 2, 0x000F);
        units.push_back(std::uint16_t(random.below(200)));
        (is_dense ? dense : sparse)
            .push_back({stored.data(), stored.data() + length, units.back()});
    }
};

void estimates_agree(const CellKernels& fast, Random& random) {
    StoredCell cell(random);
    const auto own_unit = std::uint16_t(random.below(400));
    std::vector<std::int16_t> sums(cells::cell_size, 77);
    std::vector<std::uint32_t> found(cells::cell_size);
    for (std::uint32_t begin = 0, end; begin < cell.size; begin = end) {
        end = std::min(cell.size, begin + 64 * (1 + random.below(20)));
        const auto target = std::int16_t(random.among({0U, random.below(9000)}));
        const std::size_t count = fast.estimate(
            {begin, end, cell.own.data(), own_unit, cell.dense.data(), cell.sparse.data(),
             std::uint32_t(cell.dense.size()), std::uint32_t(cell.sparse.size())},
            target, sums.data(), found.data());
        std::vector<std::uint32_t> wanted;
        for (std::uint32_t place = begin; place < end; ++place) {
            int sum = 0;
            for (std::size_t column = 0; column < cell.levels.size(); ++column)
                sum += cell.levels[column][place] * cell.units[column];
            expect(sums[place] == sum, "a sum differs");
            const int estimate = sum + cell.own[place] * own_unit / 8;
            if (estimate >= target) wanted.push_back(std::uint32_t(estimate) << 16 | place);
        }
        expect(std::ranges::equal(wanted, std::span(found).first(count)), "the estimates differ");
    }
    const auto least = std::int16_t(random.below(3000));
    expect(fast.count_from(sums.data(), cell.size, least) ==
               std::count_if(sums.begin(), sums.begin() + cell.size,
                             [=](int sum) { return sum >= least; }),
           "the counts differ");
}

void tags_agree(const CellKernels& fast, Random& random) {
    cells::Line line;
    for (auto& tag : line.tags) tag = std::uint16_t(random.below(8) * 0x1101);
    const auto tag = line.ends[0] = std::uint16_t(random.below(9) * 0x1101);
    expect(fast.find_tag(line, tag) == plain_cell_kernels.find_tag(line, tag), "the tags differ");
}

/// Kernels that cannot sieve pass every posting. Returns whether these did sieve.
bool sieves_agree(const CellKernels& fast, Random& random) {
    kernels::TermSieve sieve;
    for (auto& set : sieve.groups)
        for (auto& half : set)
            for (auto& groups : half) groups = std::uint8_t(random.below(256) & random.below(256));
    const std::size_t size = random.among<std::size_t>({1, 63, 64, 65, 200});
    Buffer row(2 * size + cells::padding);
    for (auto& byte : row) byte = std::uint8_t(random.below(256));
    std::vector<std::uint64_t> bits(divide_up(size, 64), 5), wanted(bits.size()), all(bits.size());
    for (std::size_t at = 0; at < size; ++at) {
        const std::uint8_t low = row[at], high = row[size + at];
        bool passes = false;
        for (const auto& set : sieve.groups)
            passes |=
                (set[0][low % 16] & set[1][low / 16] & set[2][high % 16] & set[3][high / 16]) != 0;
        wanted[at / 64] |= std::uint64_t(passes) << at % 64;
        all[at / 64] |= std::uint64_t(1) << at % 64;
    }
    fast.sieve(row.data(), row.data() + size, size, sieve, bits.data());
    expect(bits == wanted || bits == all, "the sieves differ");
    return bits != all;
}

/// Whether the cells answered. The query is one of the documents.
bool searches_agree(const Segment& segment, const kernels::InstructionSet& set, Random& random) {
    const cells::Index index(segment, segment.cell_files()->forward, segment.cell_files()->cells);
    const DocId documents = segment.documents().size();
    const cells::Row row = index.forward().row(random.below(documents));
    std::vector<cells::Term> terms;
    row.for_each_term([&](TermId term, std::uint32_t learned) {
        const ListEntry& entry = segment.entry(term);
        terms.push_back(
            {term, {random.below(2), 100 * Score(learned)}, entry.size, entry.maxima()});
    });
    std::ranges::sort(terms, {}, &cells::Term::id);
    Buffer allowed = random_filter(random, documents);
    const cells::Options options{random.among<std::size_t>({1, 10, 30}),
                                 random.among({0.7, 0.25, 0.1}),
                                 {allowed.empty() ? nullptr : allowed.data()}};
    kernels::choose(set);
    const auto hits = cells::search(index, terms, options);
    kernels::chosen.cells = &plain_cell_kernels;
    expect(hits == cells::search(index, terms, options), "the hits differ");
    if (!hits) return false;

    std::vector<Score> totals(documents);
    for (const cells::Term& term : terms) {
        const StoredList stored = segment.list(term.id);
        const DualList list = tiled::decode(stored.entry, stored.bytes, segment.collection());
        for (std::size_t at = 0; at < list.docs.size(); ++at)
            totals[list.docs[at]] += term.learned_unit() * list.learned[at];
    }
    for (Hit hit : *hits)
        expect(hit.score == totals[hit.doc] && options.filter.allows(hit.doc),
               "a hit is not what the lists give");
    return true;
}

bool kernels_agree(const CellKernels& fast, Random& random) {
    estimates_agree(fast, random);
    tags_agree(fast, random);
    return sieves_agree(fast, random);
}

}  // namespace
}  // namespace pisa::guided::test

/// Prints how many cases ran a real sieve, or were answered by the cells.
int main(int count, char** argv) {
    using namespace pisa::guided;
    std::optional<Segment> segment;
    if (count > 2) segment.emplace(::open(argv[2], O_RDONLY), argv[2], Encoding::tiled, Bm25());
    int applied = 0;
    for (int seed = 0; seed < std::stoi(argv[1]); ++seed)
        for (const kernels::InstructionSet& set : kernels::available()) {
            test::Random random(seed);
            try {
                applied += segment ? test::searches_agree(*segment, set, random)
                                   : test::kernels_agree(*set.kernels->cells, random);
            } catch (const Error& error) {
                std::fprintf(stderr, "%s: seed %d, %s\n", error.what(), seed, set.name.data());
                return 1;
            }
        }
    std::printf("%d\n", applied);
}
