// A set of small numbers whose capacity is chosen at run time.
#pragma once

#include <stddef.h>

#include <cstdint>
#include <vector>

namespace exactvol {

struct Bitset {
    std::vector<uint64_t> words;

    explicit Bitset(size_t capacity = 0) : words((capacity + 63) / 64) {}

    void insert(size_t item) { words[item / 64] |= uint64_t(1) << item % 64; }
    bool operator==(const Bitset& other) const { return words == other.words; }

    int size() const { return size_of_intersection(*this); }
    int size_of_intersection(const Bitset& other) const {
        int count = 0;
        for (size_t i = 0; i < words.size(); ++i) count += __builtin_popcountll(words[i] & other.words[i]);
        return count;
    }
    void assign_intersection(const Bitset& a, const Bitset& b) {
        words.resize(a.words.size());
        for (size_t i = 0; i < words.size(); ++i) words[i] = a.words[i] & b.words[i];
    }
    bool contains(size_t item) const { return words[item / 64] >> item % 64 & 1; }
    bool is_subset_of(const Bitset& other) const {
        for (size_t i = 0; i < words.size(); ++i)
            if (words[i] & ~other.words[i]) return false;
        return true;
    }
    template <class Visit>
    void for_each(const Visit& visit) const {
        for (size_t i = 0; i < words.size(); ++i)
            for (uint64_t word = words[i]; word; word &= word - 1) visit(64 * i + __builtin_ctzll(word));
    }

    struct Hash {
        size_t operator()(const Bitset& set) const {
            uint64_t hash = 0;
            for (uint64_t word : set.words) {
                hash = (hash ^ word) * 0x9e3779b97f4a7c15;
                hash ^= hash >> 29;
            }
            return hash;
        }
    };
};

}  // namespace exactvol
