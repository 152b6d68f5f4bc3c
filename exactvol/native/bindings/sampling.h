// Binds the sampler and its diagnostics.
#pragma once

#include "bindings/common.h"
#include "sampling/billiard.h"
#include "sampling/cooling.h"
#include "sampling/diagnostics.h"
#include "sampling/sampler.h"
#include "sampling/singles.h"

namespace exactvol::bindings {

using SingleArray = py::array_t<float, py::array::c_style>;

template <class Item>
std::vector<Item> items_of(py::handle array) {
    auto typed = py::array_t<Item, py::array::c_style | py::array::forcecast>::ensure(array);
    return {typed.data(), typed.data() + typed.size()};
}

inline SparseLines lines_of(py::handle matrix) {
    return {items_of<int>(matrix.attr("indptr")), items_of<int>(matrix.attr("indices")),
            items_of<double>(matrix.attr("data"))};
}

inline Reals sample(py::object slacks, py::object rates, py::object offsets, py::object outputs, bool classic, long burn_in,
                    long thin, long draws, Reals positions, py::array_t<uint64_t, py::array::c_style> seeds, Job& job) {
    const WalkPlan plan{items_of<double>(slacks), lines_of(rates), items_of<double>(offsets), lines_of(outputs),
                        classic, burn_in, thin, draws};
    const long chains = positions.shape(0);
    if (positions.shape(1) != plan.rates.size() || seeds.size() != 4 * chains)
        throw std::invalid_argument("the starts and seeds do not fit the walk");
    Reals result({chains, draws, long(plan.outputs.size())});
    double *starts = positions.mutable_data(), *target = result.mutable_data();
    {
        py::gil_scoped_release unlocked;
        run_chains(plan, chains, starts, seeds.data(), target, job);
    }
    return result;
}

// The block points into the arrays, which the caller keeps.
inline BilliardBlock block_of(py::handle block) {
    const py::object given_rates = block.attr("rates"), given_projector = block.attr("projector");
    if (!py::array_t<double, py::array::c_style>::check_(given_rates) || !SingleArray::check_(given_projector))
        throw std::invalid_argument("a block's arrays have the wrong type");
    const auto rates = py::reinterpret_borrow<py::array_t<double>>(given_rates);
    const auto projector = py::reinterpret_borrow<SingleArray>(given_projector);
    BilliardBlock found{items_of<int>(block.attr("walls")), int(rates.shape(0)), rates.data(), projector.data()};
    const long walls = found.walls.size(), padded = singles::padded(walls);
    if (rates.shape(0) + rates.shape(1) != walls || projector.shape(0) != walls || projector.shape(1) != padded)
        throw std::invalid_argument("a block's arrays do not fit its walls");
    return found;
}

inline py::tuple sample_billiards(py::iterable partitions, py::object offsets, py::object outputs, double duration,
                                  long burn_in, long thin, long draws, Reals slacks,
                                  py::array_t<uint64_t, py::array::c_style> seeds, Job& job) {
    BilliardPlan plan{{}, items_of<double>(offsets), lines_of(outputs), duration, burn_in, thin, draws};
    for (py::handle partition : partitions) {
        auto& blocks = plan.partitions.emplace_back();
        for (py::handle block : partition) blocks.push_back(block_of(block));
    }
    const long chains = slacks.shape(0), walls = slacks.shape(1);
    if (plan.partitions.empty() || seeds.size() != 4 * chains) throw std::invalid_argument("the seeds do not fit the walk");
    Reals result({chains, draws, long(plan.outputs.size())});
    double *starts = slacks.mutable_data(), *target = result.mutable_data(), reflections;
    {
        py::gil_scoped_release unlocked;
        reflections = run_billiards(plan, chains, walls, starts, seeds.data(), target, job);
    }
    return py::make_tuple(result, reflections);
}

inline py::tuple cool(SingleArray normals, SingleArray columns, SingleArray gram, double first_precision,
                      double last_precision, double duration, long steps, Reals positions,
                      py::array_t<uint64_t, py::array::c_style> seeds, Job& job) {
    const long walls = normals.shape(0), dimension = columns.shape(0), chains = positions.shape(0);
    if (normals.shape(1) != singles::padded(dimension) || columns.shape(1) != singles::padded(walls) ||
        (gram.size() && gram.size() != walls * columns.shape(1)))
        throw std::invalid_argument("the matrices do not fit one another");
    if (positions.shape(1) != dimension || seeds.size() != 4 * chains || steps < 1)
        throw std::invalid_argument("the starts, seeds and steps do not fit the walk");
    const CoolingPlan plan{int(walls), int(dimension), normals.data(), columns.data(), gram.size() ? gram.data() : nullptr,
                           first_precision, last_precision, duration, steps};
    Reals log_weights(chains);
    double *starts = positions.mutable_data(), *target = log_weights.mutable_data();
    long reflections;
    {
        py::gil_scoped_release unlocked;
        reflections = run_cooling(plan, chains, starts, seeds.data(), target, job);
    }
    return py::make_tuple(log_weights, reflections);
}

inline Reals diagnose_draws(py::array_t<double> draws, std::vector<long> variables, Reals scores, Job& job) {
    const DrawTable table{draws.data(), draws.shape(0), draws.shape(1),
                          draws.strides(0) / 8, draws.strides(1) / 8, draws.strides(2) / 8};
    if (scores.size() && scores.size() != table.chains * (table.length / 2 * 2))
        throw std::invalid_argument("the scores do not fit");
    const double* ranked = scores.size() ? scores.data() : nullptr;
    std::vector<Diagnostics> results;
    {
        py::gil_scoped_release unlocked;
        results = diagnose(table, variables, ranked, job);
    }
    return Reals({results.size(), sizeof(Diagnostics) / 8}, reinterpret_cast<const double*>(results.data()));
}

inline void bind_sampling(py::module_& module) {
    module.def("run_chains", &sample);
    module.def("run_billiards", &sample_billiards);
    module.def("run_cooling", &cool);
    module.def("diagnose", &diagnose_draws);
}

}  // namespace exactvol::bindings
