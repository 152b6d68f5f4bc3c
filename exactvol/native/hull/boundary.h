// A hull's vertices, facets and volume, from a triangulation of its boundary that has no other corners.
#pragma once

#include "arithmetic/bounds.h"
#include "hull/quickhull.h"

namespace exactvol {

class Boundary {
public:
    // Nothing where quickhull gives nothing.
    static std::optional<Boundary> of(const Vectors& vectors, double ties, double tie_share, Job& job);

    const std::vector<int>& sources() const { return surface_.sources; }
    const Matrix& vertices() const { return surface_.vectors; }
    size_t simplex_count() const { return surface_.facet_of.size(); }
    // The vertices on each facet, in ascending order.
    std::vector<std::vector<int>> members() const;
    // The shortest inward normal of each facet.
    Matrix facets(Job& job) const;

    // The rest is for points. These simplices fill their hull; each starts with the first vertex.
    std::vector<std::vector<int>> cones() const;
    // Times d!.
    mpq_class volume(Job& job) const;
    Bounds enclose_volume(long bits, Job& job) const;

private:
    explicit Boundary(Surface surface) : surface_(std::move(surface)), width_(surface_.vectors[0].size()) {}

    const int* corners(size_t simplex) const { return &surface_.corners[simplex * (width_ - 1)]; }
    std::vector<int> extreme_corners() const;
    std::vector<int> far_simplices() const;
    std::optional<mpq_class> volume_over_one_denominator(Job& job) const;
    std::vector<mpq_class> unreduced_terms(Job& job) const;

    Surface surface_;
    int width_;
};

}  // namespace exactvol
