#pragma once

#include <functional>
#include <map>
#include <mutex>

#include "pisa/guided/store/id_table.hpp"
#include "pisa/guided/store/list_writer.hpp"
#include "pisa/guided/store/string_table.hpp"
#include "pisa/guided/support/strings.hpp"

namespace pisa::guided::indexing {

struct IndexCounts {
    std::uint32_t documents = 0, terms = 0;
    std::uint64_t postings = 0;
};

/// Writes an index's flat files, from tasks that finish in any order and on any thread.
class IndexWriter {
  public:
    using Lists = std::vector<std::pair<std::string_view, EncodedList>>;

    explicit IndexWriter(std::string directory)
        : directory_(std::move(directory)), lists_(directory_) {}

    /// Tasks are numbered from 0, in the order of their terms.
    void add(std::size_t task, Lists lists) {
        std::lock_guard lock(mutex_);
        waiting_.emplace(task, std::move(lists));
        while (auto next = waiting_.extract(written_)) {
            for (const auto& [term, list] : next.mapped()) {
                terms_.push_back(term);
                lists_.add(list);
                postings_ += list.entry.size;
            }
            ++written_;
        }
    }

    /// `id_of(doc)` gives a document's external id, and `hash_of(doc)` its hash or 0.
    template <typename IdOf, typename HashOf>
    IndexCounts close(std::span<const std::uint32_t> lengths, IdOf id_of, HashOf hash_of) {
        lists_.close();
        auto documents = std::uint32_t(lengths.size());
        StringTable::write(path(files::terms), terms_.size(), [&](auto i) { return terms_[i]; });
        StringTable::write(path(files::documents), documents, id_of);
        write(files::ids, IdTable::make(documents, id_of));
        write(files::lengths, lengths);
        std::vector<std::uint64_t> hashes(documents);
        for (DocId doc = 0; doc < documents; ++doc) hashes[doc] = hash_of(doc);
        if (std::ranges::any_of(hashes, std::identity())) write(files::hashes, hashes);
        return {documents, terms_.size(), postings_};
    }

  private:
    std::string path(const char* name) const { return directory_ + "/" + name; }

    template <typename Numbers>
    void write(const char* name, const Numbers& numbers) const {
        OutputFile out(path(name));
        out.write(numbers);
        out.close();
    }

    std::string directory_;
    ListWriter lists_;
    Strings terms_;
    std::mutex mutex_;
    std::map<std::size_t, Lists> waiting_;
    std::size_t written_ = 0;
    std::uint64_t postings_ = 0;
};

}  // namespace pisa::guided::indexing
