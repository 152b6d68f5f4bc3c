// Volume by a memoised descent through the faces (Bueler, Enge and Fukuda; Bruns and Ichim).
#pragma once

#include "integer.h"
#include "job.h"

namespace exactvol {

// d! times the volume of a full-dimensional polytope, from homogeneous points and inequalities.
// Either list may have redundant members. Throws OverBudget after `budget` faces, unless that is 0.
mpq_class descent_volume(const Matrix& points, const Matrix& rows, long budget, Job& job);

}  // namespace exactvol
