#pragma once

#include <array>
#include <optional>
#include <ranges>

#include "pisa/guided/formats/protobuf.hpp"
#include "pisa/guided/formats/side.hpp"

namespace pisa::guided::indexing {

/// The two counts that a CIFF's layout depends on, and the size of the whole collection.
struct CiffHeader {
    std::int64_t lists = 0, documents = 0, total_documents = 0;

    /// Takes the header off the start of a file; nothing if the file is no CIFF.
    static std::optional<CiffHeader> take(Bytes& rest) {
        using namespace protobuf;
        Bytes message;
        if (!take_delimited(rest, message) || message.empty()) return std::nullopt;
        CiffHeader header;
        bool known = false;
        for (Field field; !message.empty();) {
            if (!take_field(message, field)) return std::nullopt;
            std::uint64_t number = field.tag >> 3;
            if (number <= 6 && field.tag != tag(number, varint)) return std::nullopt;
            if (number == 2) header.lists = field.int32();
            if (number == 3) header.documents = field.int32();
            if (number == 5) header.total_documents = field.int32();
            known |= number <= 3;
        }
        return known ? std::optional(header) : std::nullopt;
    }
};

/// A file in the Common Index File Format: a header, postings lists, then document records.
class CiffSide : public Side {
  public:
    /// The bytes must outlive the side.
    CiffSide(Bytes bytes, std::string name, const Job& job) : Side(std::move(name)) {
        scan(bytes, job);
    }

    CiffSide(std::unique_ptr<StreamedFile> file, std::string name, const Job& job)
        : Side(std::move(name)), file_(std::move(file)) {
        scan(file_->bytes(), job);
    }

    std::uint64_t estimate(std::uint32_t term) const override { return lists_[term].size() / 6; }

    void read(std::uint32_t term, Postings& out) const override {
        using namespace protobuf;
        Bytes rest = lists_[term];
        out.resize(rest.size() / 4 + 1);  // a posting with a tf takes four bytes or more
        Posting* next = out.data();
        std::uint64_t doc = 0;
        bool first = true;
        for (Field field; !rest.empty();) {
            if (!take_field(rest, field)) bad_list(term, "is damaged");
            if (field.tag != tag(4, delimited)) continue;
            auto [gap, tf] = parse_posting(term, field.bytes);
            if (gap < 0 || (gap == 0 && !first))
                bad_list(term, "has postings out of order, or one document twice");
            if (tf < 0) bad_list(term, "has a negative weight");
            first = false;
            doc += saturate(std::uint64_t(gap));
            if (tf > 0) *next++ = {DocId(doc), saturate(std::uint64_t(tf))};
            take_usual_postings(rest, doc, next);
            if (doc >= limit_) out_of_range(term, doc);
        }
        out.resize(std::size_t(next - out.data()));
        if (!numbers_.empty()) renumber(term, out);
        if (file_) file_->note_read(lists_[term].size());
    }

  private:
    /// A posting as writers usually spell it, if it fits a word: 22 size 08 gap 10 tf.
    struct Form {
        std::uint64_t fixed_bits = 0, fixed_values = 1;  // no word matches these
        std::uint32_t gap_mask = 0, tf_mask = 0, tf_shift = 0;
    };

    /// The top bits of a word's bytes 3 to 6, which say how long the gap and the tf are.
    static constexpr std::uint32_t form_number(std::uint64_t word) {
        return (std::uint32_t(word >> 31) & 0x01010101) * 0x01020408 >> 24 & 15;
    }

    static constexpr std::array<Form, 16> usual_forms() {
        std::array<Form, 16> forms;
        for (auto [gap, tf] : {std::pair(1U, 1U), {2, 1}, {3, 1}, {1, 2}, {2, 2}}) {
            auto low_bytes = [](unsigned count) { return (std::uint64_t(1) << 8 * count) - 1; };
            constexpr std::uint64_t digits = 0x7F7F7F, continued = 0x808080;
            Form form{.gap_mask = std::uint32_t(digits & low_bytes(gap)),
                      .tf_mask = std::uint32_t(digits & low_bytes(tf)),
                      .tf_shift = 8 * (4 + gap)};
            form.fixed_values = 0x080022 | (2 + gap + tf) << 8 |
                                (continued & low_bytes(gap - 1)) << 24 |
                                (0x10 | (continued & low_bytes(tf - 1)) << 8) << 8 * (3 + gap);
            form.fixed_bits =
                UINT64_MAX >> 8 * (4 - gap - tf) & ~(std::uint64_t(form.gap_mask) << 24 |
                                                     std::uint64_t(form.tf_mask) << form.tf_shift);
            forms[form_number(form.fixed_values)] = form;
        }
        return forms;
    }

    /// Takes postings while they have a usual form and no zero. `parse_posting` reads any form.
    static void take_usual_postings(Bytes& rest, std::uint64_t& last_doc, Posting*& out) {
        static constexpr std::array<Form, 16> forms = usual_forms();
        const std::uint8_t *at = rest.data(), *end = at + rest.size();
        std::uint64_t doc = last_doc;
        Posting* next = out;
        while (end - at >= 8) {
            auto word = load<std::uint64_t>(at);
            const Form& form = forms[form_number(word)];
            std::uint32_t gap = std::uint32_t(word >> 24) & form.gap_mask;
            std::uint32_t tf = std::uint32_t(word >> form.tf_shift) & form.tf_mask;
            if ((word & form.fixed_bits) != form.fixed_values || gap == 0 || tf == 0) break;
            // Closes the holes that the continuation bits leave.
            doc += gap - (gap >> 8 << 7) - (gap >> 16 << 14);
            *next++ = {DocId(doc), tf - (tf >> 8 << 7)};
            at += at[1] + 2;
            __builtin_prefetch(at + 512);
        }
        rest = {at, end};
        last_doc = doc;
        out = next;
    }

    std::pair<std::int64_t, std::int64_t> parse_posting(std::uint32_t term, Bytes message) const {
        using namespace protobuf;
        std::int64_t gap = 0, tf = 0;
        for (Field field; !message.empty();) {
            if (!take_field(message, field)) bad_list(term, "is damaged");
            if (field.tag == tag(1, varint))
                gap = field.int32();
            else if (field.tag == tag(2, varint))
                tf = field.int32();
            else if (field.tag >> 3 <= 2)
                bad_list(term, "has a posting whose fields are not integers");
        }
        return {gap, tf};
    }

    void scan(Bytes rest, const Job& job) {
        std::optional<CiffHeader> header = CiffHeader::take(rest);
        if (!header) fail(name, ": not a CIFF file, or cut in its header");
        const std::int64_t lists = header->lists, documents = header->documents;
        if (lists < 0 || documents < 0 || lists > max_terms || documents > max_documents ||
            std::uint64_t(lists + documents) > rest.size())
            fail(name, ": its header claims ", lists, " lists and ", documents, " documents, but ",
                 rest.size(), " bytes follow; it is cut or damaged, so copy or export it again");
        for (std::int64_t list = 0; list < lists; ++list) {
            job.tick(std::uint64_t(list));
            add_list(take(rest, "postings list", list, lists));
        }
        add_documents(rest, documents, job);
        if (!rest.empty())
            fail(name, ": ", rest.size(), " bytes follow the ", documents,
                 " document records that ",
                 "its header announces; it is damaged, or several files joined: put those in a ",
                 "folder instead");
    }

    Bytes take(Bytes& rest, const char* what, std::int64_t number, std::int64_t count) const {
        Bytes message;
        if (!protobuf::take_delimited(rest, message))
            fail(name, ": cut short in ", what, " ", number + 1, " of ", count,
                 "; copy or export it again");
        constexpr std::size_t mapped_by_a_fault = 2 << 20;
        if (file_) file_->note_read(std::min(message.size(), mapped_by_a_fault));
        return message;
    }

    void add_list(Bytes message) {
        using namespace protobuf;
        auto place = [&] { return name + ", postings list " + std::to_string(terms.size() + 1); };
        std::string_view term;
        Bytes rest = message;
        for (Field field; !rest.empty() && term.empty();) {
            if (!take_field(rest, field) || field.tag == tag(1, varint) ||
                field.tag == tag(2, delimited))
                fail(place(), ": damaged, or the header counts more lists than there are; ",
                     "export the file again");
            if (field.tag == tag(1, delimited)) term = text_of(field.bytes);
        }
        if (const char* fault = term_fault(term))
            fail(place(), ": the term ", quote(term), " ", fault);
        terms.push_back(term);
        lists_.push_back(message);
    }

    void add_documents(Bytes& rest, std::int64_t count, const Job& job) {
        using namespace protobuf;
        struct Record {
            std::string_view id;
            std::int64_t doc = 0;
            std::uint32_t length = 0, number = 0;
        };
        auto place = [&](const Record& record) {
            return name + ", document record " + std::to_string(record.number + 1);
        };
        std::vector<Record> records;
        for (std::int64_t number = 0; number < count; ++number) {
            job.tick(std::uint64_t(number));
            Record& record = records.emplace_back();
            record.number = std::uint32_t(number);
            Bytes message = take(rest, "document record", number, count);
            for (Field field; !message.empty();) {
                if (!take_field(message, field) || field.tag == tag(1, delimited))
                    fail(place(record), ": damaged, or the header counts fewer lists than there ",
                         "are; export the file again");
                if (field.tag == tag(1, varint)) record.doc = field.int32();
                if (field.tag == tag(2, delimited)) record.id = text_of(field.bytes);
                if (field.tag != tag(3, varint)) continue;
                if (field.int32() < 0) fail(place(record), ": a negative length; export it again");
                record.length = saturate(field.number);
            }
            if (record.doc < 0 || record.doc > max_documents)
                fail(place(record), ": the number ", record.doc, " is out of range");
            if (record.id.empty()) fail(place(record), ": no collection_docid; export it with ids");
        }
        if (!std::ranges::is_sorted(records, {}, &Record::doc))
            std::ranges::stable_sort(records, {}, &Record::doc);
        limit_ = records.empty() ? 0 : std::uint64_t(records.back().doc) + 1;
        ids.reserve(records.size());
        for (std::size_t at = 0; at < records.size(); ++at) {
            job.tick(at);
            ids.prefetch(records | std::views::transform(&Record::id), at);
            const Record& record = records[at];
            if (at > 0 && record.doc == records[at - 1].doc)
                fail(place(record), ": a second record for document ", record.doc,
                     "; export the file again");
            add_document(record.id, record.length, [&] { return place(record); });
            if (limit_ != records.size()) numbers_.push_back(DocId(record.doc));
        }
    }

    void renumber(std::uint32_t term, Postings& postings) const {
        auto at = numbers_.begin();
        for (Posting& posting : postings) {
            // Numbers are distinct, so the one sought is no further on than it is larger.
            auto reach = std::min<std::ptrdiff_t>(numbers_.end() - at, posting.doc - *at);
            at = std::lower_bound(at, at + reach, posting.doc);
            if (*at != posting.doc) out_of_range(term, posting.doc);
            posting.doc = DocId(at - numbers_.begin());
        }
    }

    [[noreturn]] void out_of_range(std::uint32_t term, std::uint64_t doc) const {
        bad_list(term, "has a posting out of range: none of the " + std::to_string(ids.size()) +
                           " document records has the number " + std::to_string(doc) +
                           " (CIFF stores gaps between numbers)");
    }

    [[noreturn]] void bad_list(std::uint32_t term, std::string_view cause) const {
        fail(name, ", postings list ", term + 1, ": the list of ", quote(terms[term]), " ", cause,
             "; export the file again");
    }

    std::unique_ptr<StreamedFile> file_;
    std::vector<Bytes> lists_;
    std::vector<DocId> numbers_;  ///< the file's document numbers, if they are not 0, 1, 2, ...
    std::uint64_t limit_ = 0;     ///< one past the largest of them
};

}  // namespace pisa::guided::indexing
