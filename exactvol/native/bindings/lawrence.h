// Binds Lawrence's sums, both exact and in balls.
#pragma once

#include "bindings/common.h"
#include "lawrence/ball/sums.h"
#include "lawrence/modular/distribution.h"
#include "lawrence/modular/moments.h"
#include "lawrence/modular/volume.h"
#include "lawrence/vertex_cones.h"

namespace exactvol::bindings {

inline void bind_vertex_cones(py::module_& module) {
    py::class_<VertexCones>(module, "VertexCones")
        .def(py::init<const Matrix&, const std::vector<std::vector<int>>&, int, Job&>(), Unlocked())
        .def_readonly("generators", &VertexCones::generators)
        .def("cut", &VertexCones::cut, Unlocked());
}

inline void bind_modular_sums(py::module_& module) {
    py::class_<LawrenceSum>(module, "LawrenceSum")
        .def_static("of", [](const Dictionary& root, std::vector<int> multiplicities, int attempt,
                             std::vector<int> variable_order, Job& job) {
            return std::make_unique<LawrenceSum>(root, multiplicities, attempt, variable_order, job);
        }, Unlocked())
        .def_readonly("variable_order", &LawrenceSum::variable_order)
        .def_readonly("denominator_bound", &LawrenceSum::denominator_bound)
        .def_readonly("bits", &LawrenceSum::bits)
        .def("is_by_primes", &LawrenceSum::is_by_primes)
        .def("residues", &LawrenceSum::residues, Unlocked())
        .def("chunk", &LawrenceSum::chunk, Unlocked());
    module.def("missing_groups", &missing_groups);
    module.def("crt_reconstruct", [](const std::vector<std::pair<long, long>>& residues, const Integer& denominator_bound,
                                     long bits, Job& job) {
        Residues table;
        for (const auto& [prime, value] : residues) table.primes.push_back(prime), table.values.push_back({value});
        return crt_reconstruct(std::move(table), denominator_bound.big(), bits, job)[0];
    }, Unlocked());
    module.def("lawrence_moments", &lawrence_moments, Unlocked());
    module.def("lawrence_distribution", [](const Dictionary& root, std::vector<int> multiplicities,
                                           Vector coefficients, Job& job) {
        std::vector<std::tuple<mpq_class, std::vector<mpz_class>, mpz_class>> knot_terms;
        for (KnotTerm& knot_term : lawrence_distribution(root, multiplicities, coefficients, job))
            knot_terms.emplace_back(knot_term.knot, std::move(knot_term.numerators), knot_term.denominator);
        return knot_terms;
    }, Unlocked());
}

inline void bind_ball_sums(py::module_& module) {
    py::class_<Tails>(module, "Tails").def(py::init<Vector, int, Integer, Vector>());
    module.attr("CELLS_LIKE_A_BASIS") = cells_like_a_basis;
    module.def("enclose_volume", [](const Tableau& root, std::vector<int> multiplicities, int limbs, int attempt,
                                    std::vector<Path> subtrees, double seconds, Job& job) {
        VolumePart part = enclose_volume(root, multiplicities, limbs, attempt, {std::move(subtrees), seconds}, job);
        return std::tuple(part.sum, part.left, part.work, part.first_cost);
    }, Unlocked());
    module.def("enclose_moments", &enclose_moments, Unlocked());
    module.def("enclose_tails", &enclose_tails, Unlocked());
    module.def("favours_lower_tails", &favours_lower_tails, Unlocked());
    module.def("enclose_cones", &enclose_cones, Unlocked());
}

}  // namespace exactvol::bindings
