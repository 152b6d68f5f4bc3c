// The placing triangulation of points, walked as a tree, so that neither facets nor simplices are kept.
//
// J. A. De Loera, J. Rambau and F. Santos, "Triangulations: Structures for Algorithms and Applications", Springer,
// 2010, section 4.3.
// W. Bruns, B. Ichim and C. Söger, "The power of pyramid decomposition in Normaliz", Journal of Symbolic Computation
// 74, 2016.
#pragma once

#include "placing/estimate.h"

namespace exactvol {

// A simplex's size is its determinant over `index`. Its volume is that over the points' denominators.
class Placing {
public:
    // The points must span their space. `index` must divide every determinant of them.
    Placing(const Matrix& points, const Integer& index, Job& job);

    PlacingEstimate estimate;
    long size_bits() const { return first_.size.bits(); }

    // One of `parts` shares of d! times the volume, over the index. The subtrees that hang from the column
    // `split` on are dealt out among them.
    mpq_class volume(int split, long part, long parts, Job& job) const;
    // For each pair of points, the sizes of the simplices that have both. Without `has_pairs`, the diagonal alone.
    std::vector<std::vector<mpz_class>> sizes_by_corners(bool has_pairs, Job& job) const;
    // Every simplex with its size. It throws OverBudget beyond `most` of them.
    std::pair<std::vector<std::vector<int>>, std::vector<mpz_class>> simplex_list(size_t most, Job& job) const;

private:
    template <class Visitor>
    void walk(std::vector<Visitor>& visitors, int split, long part, long parts, const char* stage, Job& job) const;

    FirstSimplex first_;
    Vector denominators_;
};

}  // namespace exactvol
