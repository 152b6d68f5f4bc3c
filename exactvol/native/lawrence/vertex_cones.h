// The cones at a polytope's feasible bases. Cut off by one plane, they are simplices whose signed sum is the polytope.
#pragma once

#include <optional>

#include "arithmetic/integer.h"
#include "job.h"

namespace exactvol {

class VertexCones {
public:
    VertexCones(const Matrix& rows, const std::vector<std::vector<int>>& bases, int dimension, Job& job);

    // For each cone, its vertex and then its edges. All are homogeneous, and on one scale.
    std::vector<Matrix> generators;

    // The corners of all the simplices, each starting at its vertex, and d! times their signed volumes. Nothing if the
    // plane is parallel to an edge.
    std::optional<std::pair<Matrix, std::vector<mpq_class>>> cut(const Vector& plane, Job& job) const;
};

}  // namespace exactvol
