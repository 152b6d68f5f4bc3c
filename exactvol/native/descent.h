// Volume by a memoised descent through the faces (Bueler, Enge and Fukuda; Bruns and Ichim).
#pragma once

#include "integer.h"
#include "job.h"

namespace exactvol {

// d! times the volume of a full-dimensional polytope, from homogeneous points and inequalities.
// Either list may have redundant members.
mpq_class descent_volume(const Matrix& points, const Matrix& rows, Job& job);

}  // namespace exactvol
