// Annealed importance sampling of the normal laws exp(-precision |x|^2 / 2) in {x : 1 + normals x >= 0}.
//
// The walk is a billiard whose paths bend towards the origin, and are straight where the precision is 0.
// exactvol/montecarlo/estimation/cooling.py cites the methods.
#pragma once

#include <cstdint>

#include "job.h"

namespace exactvol {

// Each row of a matrix is padded with zeros, as singles.h says.
struct CoolingPlan {
    int walls, dimension;
    const float* normals;  // walls x dimension
    const float* columns;  // their transpose
    const float* gram;     // walls x walls, or null if each row is to be worked out when it is needed
    double first_precision, last_precision;
    double duration;  // the mean of a trajectory at precision 0
    long steps;       // each lowers the precision by the same amount, and then follows one trajectory
};

// `positions` (chains x dimension) holds the starts and receives the ends. Each chain has four words of `seeds`, and
// receives the logarithm of its weight. Returns the number of reflections.
long run_cooling(const CoolingPlan& plan, int chains, double* positions, const uint64_t* seeds, double* log_weights,
                 Job& job);

}  // namespace exactvol
