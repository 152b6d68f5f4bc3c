// The series whose coefficients are a simplex's moments: 1 / prod (1 - v.t) over its corners v.
//
// V. Baldoni, N. Berline, J. A. De Loera, M. Köppe and M. Vergne, "How to integrate a polynomial over a simplex",
// Mathematics of Computation 80, 2011.
#pragma once

#include "arithmetic/integer.h"
#include "job.h"

namespace exactvol {

// A monomial in t, as each of its variables with the position of the monomial that is left without it.
using Divisors = std::vector<std::pair<int, int>>;

// The sum over the simplices of their volumes, times the sum of their series' coefficients with these weights.
// Monomials come in order of degree, from 1, and their variables are the forms. Corners are homogeneous, and simplices
// that start alike share work.
mpq_class simplex_series(const std::vector<Divisors>& monomials, const Vector& weights, const Matrix& forms,
                         const Matrix& corners, const std::vector<std::vector<int>>& simplices,
                         const std::vector<std::pair<Integer, Integer>>& volumes, Job& job);

}  // namespace exactvol
