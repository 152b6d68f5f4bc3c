// The volume of a full-dimensional polytope by a memoised descent through its faces.
//
// W. Bruns and B. Ichim, "Polytope volume by descent in the face lattice and applications in social choice",
// Mathematical Programming Computation 13, 2021.
#pragma once

#include "arithmetic/integer.h"
#include "descent/orbits.h"
#include "job.h"

namespace exactvol {

// The pyramids from one point over the facets. Those that are summed later reuse the faces of earlier ones.
class Descent {
public:
    // The points must include the vertices, and the rows the facets. Unless `bits` is 0, each term is rounded down
    // twice a dimension, by less than 2^-bits of itself.
    static std::unique_ptr<Descent> of(Matrix points, Matrix rows, long bits, Job& job);
    // Measures one face of each orbit, exactly. The points must be the vertices, over one denominator, and `lattice` a
    // basis of what their differences generate. Its cell is the unit of volume. The generators must be affine
    // symmetries, given as permutations of the rows if `moves_rows`, and else of the points.
    static std::unique_ptr<Descent> of_orbits(Matrix points, Matrix rows, const Matrix& lattice,
                                              const std::vector<Permutation>& generators, bool moves_rows, Job& job);
    virtual ~Descent() = default;

    virtual size_t pyramids() const = 0;
    // Their share of d! times the volume. Several threads may ask at once.
    virtual mpq_class sum(size_t first, size_t count, Job& job) = 0;
};

}  // namespace exactvol
