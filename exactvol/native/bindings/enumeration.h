// Binds the enumeration of bases, vertices and rays.
#pragma once

#include "bindings/common.h"
#include "enumeration/bases.h"
#include "enumeration/double_description.h"
#include "enumeration/vertices.h"

namespace exactvol::bindings {

inline void bind_enumeration(py::module_& module) {
    module.def("feasible_bases", &feasible_bases, Unlocked());
    module.def("count_simple_vertices", &count_simple_vertices, Unlocked());
    module.def("mean_degeneracy", &mean_degeneracy, Unlocked());
    module.def("probe_bases", [](const Dictionary& root, std::vector<int> multiplicities, int probes, Job& job) {
        const TreeSizeEstimate estimate = probe_bases(root, multiplicities, probes, job);
        return std::tuple(estimate.bases, estimate.cells, estimate.largest_layer, estimate.denominator_bits);
    }, Unlocked());
    module.def("extreme_rays", &extreme_rays, Unlocked());
    module.def("vertices_if_solid", &vertices_if_solid, Unlocked());
    module.def("extreme_among", &extreme_among, Unlocked());
    module.def("vertices_by_hull", &vertices_by_hull, Unlocked());
    module.def("list_vertices", [](const Matrix& rows, const Vector& interior_point, long most, Job& job) {
        std::optional<std::pair<Matrix, std::vector<std::vector<int>>>> listed;
        if (auto vertices = list_vertices(rows, interior_point, most, job))
            listed.emplace(std::move(vertices->points), std::move(vertices->on_row));
        return listed;
    }, Unlocked());
    module.def("sorted_images", [](const Matrix& points, const Matrix& rows, const Vector& divisors, Job& job) {
        Images images = sorted_images(points, rows, divisors, job);
        return std::tuple(std::move(images.values), std::move(images.points), std::move(images.sources));
    }, Unlocked());
}

}  // namespace exactvol::bindings
