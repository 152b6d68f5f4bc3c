#include "descent/orbits.h"

#include <algorithm>
#include <numeric>
#include <random>
#include <utility>

namespace exactvol {
namespace {

// A chain that is short of some elements only merges fewer faces, so random elements may complete it.
constexpr int sifted_in_a_row = 30;
// No more images than this are followed where points tie.
constexpr size_t most_ties = 8;

Permutation product(const Permutation& first, const Permutation& then) {
    Permutation result(first.size());
    for (size_t i = 0; i < first.size(); ++i) result[i] = then[first[i]];
    return result;
}

}  // namespace

Orbits::Orbits(const std::vector<Permutation>& generators, Job& job) : degree_(generators.at(0).size()) {
    colour_pairs(generators, job);
    for (const Permutation& generator : generators) sift(generator, job);
    // Product replacement gives the random elements.
    std::vector<Permutation> pool;
    while (pool.size() < std::max<size_t>(10, generators.size())) pool.push_back(generators[pool.size() % generators.size()]);
    std::mt19937 random(0);
    Permutation element = pool[0];
    for (int streak = -3 * int(pool.size()); streak < sifted_in_a_row; ++streak) {
        const size_t one = random() % pool.size(), other = (one + 1 + random() % (pool.size() - 1)) % pool.size();
        pool[one] = product(pool[one], pool[other]);
        element = product(element, pool[one]);
        if (!sift(element, job)) streak = std::min(streak, 0);
    }
}

void Orbits::colour_pairs(const std::vector<Permutation>& generators, Job& job) {
    job.reserve(8 * degree_ * degree_);
    colours_.resize(degree_ * degree_);
    std::mt19937 random(0);
    std::vector<std::pair<int, int>> waiting;
    for (size_t cell = 0; cell < colours_.size(); ++cell) {
        if (colours_[cell]) continue;
        job.poll();
        const uint32_t colour = colours_[cell] = random() | 1;
        for (waiting.emplace_back(cell / degree_, cell % degree_); !waiting.empty();) {
            const auto [u, v] = waiting.back();
            waiting.pop_back();
            for (const Permutation& map : generators)
                if (!std::exchange(colours_[map[u] * degree_ + map[v]], colour)) waiting.emplace_back(map[u], map[v]);
        }
    }
}

// Says whether the chain already holds the element. If not, what is left of it joins the chain.
bool Orbits::sift(Permutation element, Job& job) {
    size_t depth = 0;
    for (; depth < levels_.size(); ++depth) {
        const Permutation& back = levels_[depth].to_base[element[levels_[depth].orbit[0]]];
        if (back.empty()) break;
        element = product(element, back);
    }
    if (depth == levels_.size()) {
        int moved = 0;
        while (moved < int(degree_) && element[moved] == moved) ++moved;
        if (moved == int(degree_)) return true;
        levels_.push_back({{}, {moved}, std::vector<Permutation>(degree_)});
        Permutation& identity = levels_.back().to_base[moved] = Permutation(degree_);
        std::iota(identity.begin(), identity.end(), 0);
    }
    for (size_t n = 0; n <= depth; ++n) {
        levels_[n].generators.push_back(element);
        grow_orbit(levels_[n], job);
    }
    return false;
}

void Orbits::grow_orbit(Level& level, Job& job) const {
    for (size_t n = 0; n < level.orbit.size(); ++n)
        for (const Permutation& map : level.generators) {
            const int from = level.orbit[n], to = map[from];
            if (!level.to_base[to].empty()) continue;
            job.poll();
            job.reserve(sizeof(int) * degree_);
            level.orbit.push_back(to);
            level.to_base[to].resize(degree_);
            for (size_t i = 0; i < degree_; ++i) level.to_base[to][map[i]] = level.to_base[from][i];
        }
}

// At each level, the point of the orbit with the best score is moved to the base. A score adds up the colours between
// the point and the set, so it does not depend on which set of the orbit this is.
Bitset Orbits::representative(const Bitset& set, long& work) const {
    thread_local std::vector<int> images, next;  // sets of one size, end to end
    thread_local std::vector<std::pair<size_t, int>> ties;
    thread_local std::vector<uint64_t> hashes;
    images.clear();
    set.for_each([&](size_t member) { images.push_back(member); });
    const size_t size = images.size();
    if (!size) return set;
    uint64_t least = 0;
    size_t chosen = 0;
    for (const Level& level : levels_) {
        uint32_t best = 0;
        ties.clear();
        for (size_t start = 0; start < images.size(); start += size) {
            const int* members = &images[start];
            auto consider = [&](int point) {
                const uint32_t* colours = &colours_[point * degree_];
                uint32_t score = 0;
                for (size_t n = 0; n < size; ++n) score += colours[members[n]];
                work += size;
                if (score > best) best = score, ties.clear();
                if (score == best) ties.emplace_back(start, point);
            };
            // Where the set is the smaller, its own points in the orbit are enough to choose from.
            const long before = work;
            if (size < level.orbit.size())
                for (size_t n = 0; n < size; ++n)
                    if (!level.to_base[members[n]].empty()) consider(members[n]);
            if (work == before) std::for_each(level.orbit.begin(), level.orbit.end(), consider);
        }
        next.clear();
        hashes.clear();
        for (auto [start, point] : ties) {
            uint64_t hash = 0;
            for (size_t n = 0; n < size; ++n) {
                next.push_back(level.to_base[point][images[start + n]]);
                const uint64_t mixed = (next.back() + 1) * 0x9e3779b97f4a7c15;
                hash += (mixed ^ mixed >> 29) * 0xbf58476d1ce4e5b9;
            }
            work += 2 * size;
            if (std::count(hashes.begin(), hashes.end(), hash)) {
                next.resize(next.size() - size);
                continue;
            }
            if (hashes.empty() || hash < least) least = hash, chosen = next.size() - size;
            hashes.push_back(hash);
            if (hashes.size() == most_ties) break;
        }
        std::swap(images, next);
    }
    Bitset image(degree_);
    for (size_t n = 0; n < size; ++n) image.insert(images[chosen + n]);
    return image;
}

}  // namespace exactvol
