// The size of a placing triangulation's tree, from a sample of it in floats. It ranks plans, and decides no result.
//
// P. C. Chen, "Heuristic sampling: a method for predicting the performance of tree searching programs", SIAM Journal
// on Computing 21, 1992.
#pragma once

#include "placing/path.h"

namespace exactvol {

struct PlacingEstimate {
    double simplices = 0;
    double steps = 0;  // of about a nanosecond each, to walk it
    double simplex_facets = 0;  // facets that are simplices and miss the last point
    // The simplices whose points all come before this column are few, and their subtrees many.
    int split_column = 0;
};

PlacingEstimate estimate_tree(const FirstSimplex& first, Job& job);

}  // namespace exactvol
