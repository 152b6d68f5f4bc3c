// Binds the placing triangulation.
#pragma once

#include "bindings/common.h"
#include "placing/placing.h"

namespace exactvol::bindings {

inline void bind_placing(py::module_& module) {
    py::class_<Placing>(module, "Placing")
        .def(py::init<const Matrix&, const Integer&, Job&>(), Unlocked())
        .def_property_readonly("simplices", [](const Placing& tree) { return tree.estimate.simplices; })
        .def_property_readonly("simplex_facets", [](const Placing& tree) { return tree.estimate.simplex_facets; })
        .def_property_readonly("steps", [](const Placing& tree) { return tree.estimate.steps; })
        .def_property_readonly("split_column", [](const Placing& tree) { return tree.estimate.split_column; })
        .def("size_bits", &Placing::size_bits)
        .def("volume", &Placing::volume, Unlocked())
        .def("sizes_by_corners", &Placing::sizes_by_corners, Unlocked())
        .def("simplex_list", &Placing::simplex_list, Unlocked());
}

}  // namespace exactvol::bindings
