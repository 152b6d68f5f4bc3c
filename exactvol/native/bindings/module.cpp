// The Python face of the compiled code. exactvol/_native.pyi describes each function.
//
// The bindings of each folder are a header, so that pybind11's slow templates are compiled once.
#include "arithmetic/processor.h"
#include "bindings/descent.h"
#include "bindings/enumeration.h"
#include "bindings/hull.h"
#include "bindings/lawrence.h"
#include "bindings/lp.h"
#include "bindings/placing.h"
#include "bindings/sampling.h"
#include "bindings/simplex_moments.h"
#include "lawrence/generic_cost.h"

using namespace exactvol;
using namespace exactvol::bindings;

namespace {

std::unique_ptr<Job> make_job(int threads, size_t memory, py::object report) {
    return std::make_unique<Job>(threads, memory, [report](const char* stage, long done, long total) {
        py::gil_scoped_acquire locked;
        if (PyErr_CheckSignals()) throw py::error_already_set();
        report(stage, done, total);
    });
}

}  // namespace

PYBIND11_MODULE(_native, module) {
    py::register_exception<OverMemory>(module, "OverMemory");
    py::register_exception<OverBudget>(module, "OverBudget");
    py::register_exception<CostIsNotGeneric>(module, "CostIsNotGeneric");
    py::class_<Job>(module, "Job")
        .def(py::init(&make_job))
        .def_readwrite("budget", &Job::budget)
        .def("spent", &Job::spent)
        .def("share_done", &Job::share_done);
    py::class_<StandardFloats>(module, "StandardFloats")
        .def(py::init())
        .def("enter", &StandardFloats::enter)
        .def("leave", &StandardFloats::leave);
    module.def("vector_width", &vector_width);
    module.def("exit_with_parent", &exit_with_parent);
    bind_lp(module);
    bind_enumeration(module);
    bind_hull(module);
    bind_vertex_cones(module);
    bind_modular_sums(module);
    bind_ball_sums(module);
    bind_descent(module);
    bind_placing(module);
    bind_simplex_moments(module);
    bind_sampling(module);
}
