// Between the two descriptions of a full-dimensional polytope, in homogeneous integer coordinates.
#pragma once

#include <optional>

#include "arithmetic/integer.h"
#include "job.h"

namespace exactvol {

// The extreme rays of the pointed cone {x : row . x >= 0}: the vertices if the rows are
// inequalities, the facets if they are points.
Matrix extreme_rays(Matrix rows, Job& job);

// The vertices of a set that is bounded and has an interior. Nothing for any other, or where the numbers are so long
// that linear programs would tell that sooner.
std::optional<Matrix> vertices_if_solid(const Matrix& rows, Job& job);

// The positions of the rows that no others imply, given all the extreme rays. No two rows may be proportional.
// With them, for each ray, the places in that list that are tight on it.
std::pair<std::vector<int>, std::vector<std::vector<int>>> extreme_among(const Matrix& rows, const Matrix& rays, Job& job);

// The primal-dual method: grow the hull of the vertices found until
// each of its facets is a given row. It is fast exactly where cutting is slow, on few vertices
// with many facets, and gives up as soon as the polytope proves to be of the other kind.
//
// D. Bremner, K. Fukuda and A. Marzetta, "Primal-dual methods for vertex and facet enumeration", Discrete &
// Computational Geometry 20, 1998.
std::optional<Matrix> vertices_by_hull(const Matrix& rows, const Vector& interior_point, Job& job);

}  // namespace exactvol
