// The cost in Lawrence's sum. Any is right that is constant on no edge; a balanced one cancels least.
#pragma once

#include "enumeration/tableau.h"
#include "job.h"

namespace exactvol {

struct CostIsNotGeneric {};

// Positive, so that no vertex has cost 0. An edge of constant cost is found and the cost redrawn.
template <class Work>
auto with_generic_cost(size_t types, const Work& work) {
    gmp_randclass random(gmp_randinit_lc_2exp_size, 64);
    for (unsigned bits = 24;; bits += 12) {
        Vector costs;
        for (size_t t = 0; t < types; ++t) costs.emplace_back(mpz_class(random.get_z_bits(bits) + 1));
        try {
            return work(costs);
        } catch (const CostIsNotGeneric&) {
        }
    }
}

// Weighs each variable by its range, and puts 0 midway between the least and the greatest cost.
class BalancedCosts {
public:
    BalancedCosts(const Tableau& root, Job& job);
    int append_to(Tableau& root, const Vector& costs, Job& job) const;

private:
    std::vector<long> range_bits_;
};

}  // namespace exactvol
