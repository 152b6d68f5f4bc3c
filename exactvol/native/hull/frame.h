// A large simplex among the vectors, and every vector in its coordinates, as doubles with a proven error.
// In those coordinates it does not matter how far, thin or tilted a cloud is.
#pragma once

#include "hull/vectors.h"
#include "job.h"

namespace exactvol {

// As many independent vectors as there are.
std::vector<int> spanning_vectors(const Vectors& vectors, Job& job);

class Frame {
public:
    // The basis must span the whole space.
    Frame(const Vectors& vectors, std::vector<int> basis, Job& job);

    // In an order that makes their determinant positive.
    const std::vector<int>& basis() const { return basis_; }
    const double* place(size_t index) const { return &places_[index * (width_ + 2)]; }
    // How far a place is from a positive multiple of the true one, as a sum over its coordinates. It also
    // has a share of the rounding of any determinant of places.
    double error(size_t index) const { return place(index)[width_]; }
    // At least the sum of the sizes of its coordinates, plus the error.
    double size(size_t index) const { return place(index)[width_ + 1]; }

private:
    int width_;
    std::vector<int> basis_;
    std::unique_ptr<double[]> places_;
};

}  // namespace exactvol
