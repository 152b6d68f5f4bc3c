#include "lawrence/vertex_cones.h"

#include "arithmetic/elimination.h"

namespace exactvol {

// The generators are the columns of the inverse of the basis's rows under (1, 0, ..., 0), times its determinant.
VertexCones::VertexCones(const Matrix& rows, const std::vector<std::vector<int>>& bases, int dimension, Job& job)
    : generators(bases.size()) {
    const int size = dimension + 1;
    job.begin("finding the cones", bases.size());
    job.for_each(bases.size(), [&](int, size_t n) {
        Matrix table(size, Vector(2 * size));
        table[0][0] = 1;
        for (int i = 0; i < size; ++i) {
            table[i][size + i] = 1;
            for (int j = 0; i && j < size; ++j) table[j][i] = rows.at(bases[n].at(i - 1))[j];
        }
        reduce_rows(table, job);
        for (Vector& row : table) generators[n].emplace_back(row.begin() + size, row.end());
        job.reserve(size * size * (96 + 3 * table[0][0].bytes()));  // with the corners, and what Python makes of them
        job.advance();
    });
}

std::optional<std::pair<Matrix, std::vector<mpq_class>>> VertexCones::cut(const Vector& plane, Job& job) const {
    std::pair<Matrix, std::vector<mpq_class>> simplices;
    auto& [corners, volumes] = simplices;
    job.begin("cutting the cones", generators.size());
    for (const Matrix& cone : generators) {
        job.poll();
        const Vector& vertex = cone[0];
        const Integer height = dot(plane, vertex);
        make_primitive(corners.emplace_back(vertex));
        mpz_class bottom = vertex[0].big();
        for (size_t j = 1; j < cone.size(); ++j) {
            const Integer rate = dot(plane, cone[j]);
            if (rate.is_zero()) return std::nullopt;
            eliminate(corners.emplace_back(), rate.abs(), vertex, rate.sign() > 0 ? height : -height, cone[j]);
            bottom *= rate.big();
        }
        volumes.push_back(fraction(power(-height.big(), cone.size() - 1), bottom));
        job.advance();
    }
    return simplices;
}

}  // namespace exactvol
