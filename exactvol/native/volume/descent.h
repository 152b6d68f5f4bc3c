// Volume by a memoised descent through the faces (Bueler, Enge and Fukuda; Bruns and Ichim).
#pragma once

#include "arithmetic/bounds.h"
#include "arithmetic/integer.h"
#include "job.h"

namespace exactvol {

// d! times the volume of a full-dimensional polytope, from homogeneous points and inequalities.
// Either list may have redundant members.
mpq_class descent_volume(const Matrix& points, const Matrix& rows, Job& job);
// The same, to within 2^-bits of itself.
Bounds enclose_descent(const Matrix& points, const Matrix& rows, long bits, Job& job);

}  // namespace exactvol
