// Binds the descent through the faces.
#pragma once

#include "bindings/common.h"
#include "descent/descent.h"

namespace exactvol::bindings {

inline void bind_descent(py::module_& module) {
    py::class_<Descent>(module, "Descent")
        .def_static("of", &Descent::of, Unlocked())
        .def_static("of_orbits", &Descent::of_orbits, Unlocked())
        .def("pyramids", &Descent::pyramids)
        .def("sum", &Descent::sum, Unlocked());
}

}  // namespace exactvol::bindings
