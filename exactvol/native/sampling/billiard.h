// The billiard walk in {y : slacks + rates y >= 0}, on one block of coordinates at a time.
//
// B. T. Polyak and E. N. Gryazina, "Billiard walk - a new sampling algorithm for control and optimization",
// IFAC Proceedings Volumes 47, 2014.
#pragma once

#include <cstdint>
#include <vector>

#include "job.h"
#include "sampling/sampler.h"

namespace exactvol {

// Some coordinates, and the other slacks that move with them. The first slacks of the body are its coordinates.
struct BilliardBlock {
    std::vector<int> walls;  // the block's coordinates come first
    int coordinates;
    const double* rates;     // coordinates x other walls
    const float* projector;  // walls x padded walls: onto the changes of these slacks that the block can make
};

struct BilliardPlan {
    std::vector<std::vector<BilliardBlock>> partitions;  // of the coordinates; the sweeps take them in turn
    std::vector<double> offsets;                         // a draw is offsets + outputs (slacks - 1)
    SparseLines outputs;
    double duration;  // the mean of a trajectory
    long burn_in, thin, draws;
};

// `slacks` (chains x walls) holds the starts and receives the ends. Each chain has four words of `seeds`, and `draws` is
// chains x plan.draws x outputs. Returns the mean number of reflections in a trajectory, for each of its coordinates.
double run_billiards(const BilliardPlan& plan, int chains, size_t walls, double* slacks, const uint64_t* seeds,
                     double* draws, Job& job);

}  // namespace exactvol
