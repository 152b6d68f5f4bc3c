// The orbits of sets under a group of permutations.
//
// Á. Seress, "Permutation Group Algorithms", Cambridge University Press, 2003, chapter 4.
// S. Linton, "Finding the smallest image of a set", Proceedings of ISSAC, 2004.
#pragma once

#include "arithmetic/bitset.h"
#include "job.h"

namespace exactvol {

using Permutation = std::vector<int>;

class Orbits {
public:
    Orbits(const std::vector<Permutation>& generators, Job& job);

    // The image of a set under some element of the group. Sets of one orbit nearly always get the same image.
    // Where they do not, a face is only measured twice.
    Bitset representative(const Bitset& set, long& work) const;

private:
    // One step of the chain of stabilisers.
    struct Level {
        std::vector<Permutation> generators;
        std::vector<int> orbit;            // it starts with the point that the next level fixes
        std::vector<Permutation> to_base;  // for each point of the orbit, an element that takes it to the first
    };

    void colour_pairs(const std::vector<Permutation>& generators, Job& job);
    bool sift(Permutation element, Job& job);
    void grow_orbit(Level& level, Job& job) const;

    size_t degree_;
    std::vector<uint32_t> colours_;  // a random number for each orbit of pairs
    std::vector<Level> levels_;
};

}  // namespace exactvol
