#include "enumeration/double_description.h"

#include <algorithm>
#include <random>
#include <set>

#include "arithmetic/bitset.h"
#include "arithmetic/processor.h"
#include "lp/simplex.h"

namespace exactvol {
namespace {

// The double description method, one inequality at a time.
//
// T. S. Motzkin, H. Raiffa, G. L. Thompson and R. M. Thrall, "The double description method", Contributions to the
// Theory of Games II, 1953.
// K. Fukuda and A. Prodon, "Double description method revisited", Combinatorics and Computer Science, Lecture Notes
// in Computer Science 1120, 1996.
class DoubleDescription {
public:
    struct Ray {
        Vector direction;
        Bitset tight;
    };

    DoubleDescription(int dimension, Job& job) : dimension_(dimension), job_(job), lines_(dimension, Vector(dimension)) {
        for (int i = 0; i < dimension; ++i) lines_[i][i] = 1;
    }

    const std::vector<Ray>& rays() const { return rays_; }
    const Matrix& lines() const { return lines_; }

    void cut(const Vector& row) {
        job_.poll();
        for (size_t i = 0; i < lines_.size(); ++i)
            if (!dot(row, lines_[i]).is_zero()) return halve_line(i, row);
        Vector values;
        std::vector<int> inside, outside;
        for (size_t i = 0; i < rays_.size(); ++i) {
            values.push_back(dot(row, rays_[i].direction));
            if (!values[i].is_zero()) (values[i].sign() > 0 ? inside : outside).push_back(i);
        }
        if (!rays_.empty()) job_.spend(rays_.size() * (steps_of(rays_[0].direction) / 8 + 20));
        if (outside.empty()) return;
        const size_t index = new_cut();
        std::vector<Ray> next = crossings(inside, outside, values);
        for (Ray& ray : next) ray.tight.insert(index);
        for (size_t i = 0; i < rays_.size(); ++i) {
            if (values[i].is_zero()) rays_[i].tight.insert(index);
            if (values[i].sign() >= 0) next.push_back(std::move(rays_[i]));
        }
        rays_ = std::move(next);
    }

private:
    size_t new_cut() {
        if (cuts_ % 64 == 0)
            for (Ray& ray : rays_) ray.tight.words.push_back(0);
        return cuts_++;
    }

    void halve_line(size_t position, const Vector& row) {
        Vector line = std::move(lines_[position]);
        lines_.erase(lines_.begin() + position);
        if (dot(row, line).sign() < 0) negate(line);
        const Integer rate = dot(row, line);
        const size_t index = new_cut();
        for (Vector& other : lines_) eliminate(other, rate, other, dot(row, other), line);
        for (Ray& ray : rays_) {
            eliminate(ray.direction, rate, ray.direction, dot(row, ray.direction), line);
            ray.tight.insert(index);
        }
        rays_.push_back({std::move(line), Bitset(cuts_)});
        for (size_t earlier = 0; earlier < index; ++earlier) rays_.back().tight.insert(earlier);
    }

    // Where the new hyperplane meets the edges. Two rays span an edge if no third is tight wherever both are.
    std::vector<Ray> crossings(const std::vector<int>& inside, const std::vector<int>& outside, const Vector& values) {
        const int needed = dimension_ - int(lines_.size()) - 2;
        std::vector<std::vector<Ray>> new_rays(outside.size());
        std::atomic<size_t> total{rays_.size()};
        size_t ray_bytes = 128 + cuts_ / 8;
        for (const Integer& entry : rays_[0].direction) ray_bytes += entry.bytes();
        auto cross_from = [&](int, size_t n) {
            const Ray& lost = rays_[outside[n]];
            // Any third ray on an edge from `lost` shares enough cuts with it, so only these matter.
            std::vector<int> near;
            with_vector_width([&](auto width) {
                Compiled<width()>::run([&] {
                    for (size_t i = 0; i < rays_.size(); ++i)
                        if (int(i) != outside[n] && lost.tight.size_of_intersection(rays_[i].tight) >= needed)
                            near.push_back(i);
                });
            });
            Bitset shared;
            long tests = rays_.size();
            for (int kept : near) {
                if (values[kept].sign() <= 0) continue;
                shared.assign_intersection(lost.tight, rays_[kept].tight);
                auto covers = [&](int third) { return third != kept && shared.is_subset_of(rays_[third].tight); };
                const auto third = std::find_if(near.begin(), near.end(), covers);
                tests += third - near.begin() + 4;
                if (third != near.end()) continue;
                new_rays[n].push_back({{}, shared});
                eliminate(new_rays[n].back().direction, values[kept], lost.direction, values[outside[n]],
                          rays_[kept].direction);
            }
            job_.spend(tests * (3 + lost.tight.words.size() / 2) + new_rays[n].size() * 2 * steps_of(lost.direction));
            if ((total += new_rays[n].size()) * ray_bytes > job_.memory) throw OverMemory();
        };
        if (outside.size() * inside.size() > 20000)
            job_.for_each(outside.size(), cross_from);
        else
            for (size_t n = 0; n < outside.size(); ++n) cross_from(0, n);
        std::vector<Ray> all;
        for (std::vector<Ray>& some : new_rays)
            for (Ray& ray : some) all.push_back(std::move(ray));
        return all;
    }

    int dimension_;
    Job& job_;
    Matrix lines_;
    std::vector<Ray> rays_;
    size_t cuts_ = 0;
};

}  // namespace

Matrix extreme_rays(Matrix rows, Job& job) {
    job.begin("converting between descriptions", rows.size());
    const size_t dimension = rows[0].size();
    // Sorted rows keep structured inputs small on the way. In a cloud of points they would make every
    // point extreme in its turn, which a random order avoids.
    if (rows.size() > 100 * dimension)
        std::shuffle(rows.begin(), rows.end(), std::mt19937(0));
    else
        std::sort(rows.begin(), rows.end());
    DoubleDescription cone(dimension, job);
    for (const Vector& row : rows) {
        cone.cut(row);
        job.advance();
    }
    Matrix rays;
    for (const DoubleDescription::Ray& ray : cone.rays()) rays.push_back(ray.direction);
    return rays;
}

std::optional<Matrix> vertices_if_solid(const Matrix& rows, Job& job) {
    constexpr long most_bits = 256;
    for (const Vector& row : rows)
        for (const Integer& entry : row)
            if (entry.bits() > most_bits) return std::nullopt;
    Vector positive(rows.at(0).size());
    positive[0] = 1;
    DoubleDescription cone(positive.size(), job);
    cone.cut(positive);
    for (const Vector& row : rows) cone.cut(row);
    Matrix vertices;
    for (const DoubleDescription::Ray& ray : cone.rays()) vertices.push_back(ray.direction);
    auto is_finite = [](const Vector& vertex) { return vertex[0].sign() > 0; };
    // The mean of the vertices is inside if no row is tight at all of them.
    auto has_room = [&](const Vector& row) {
        return std::any_of(vertices.begin(), vertices.end(), [&](const Vector& vertex) { return dot(row, vertex).sign() > 0; });
    };
    const bool is_solid = cone.lines().empty() && std::all_of(vertices.begin(), vertices.end(), is_finite) &&
                          std::all_of(rows.begin(), rows.end(), has_room);
    return is_solid ? std::optional(vertices) : std::nullopt;
}

std::pair<std::vector<int>, std::vector<std::vector<int>>> extreme_among(const Matrix& rows, const Matrix& rays, Job& job) {
    job.reserve(rows.size() * rays.size() / 8);
    job.spend(rows.size() * rays.size() * steps_of(rays.at(0)) / 8);
    std::vector<Bitset> tight(rows.size(), Bitset(rays.size()));
    job.for_each(rows.size(), [&](int, size_t i) {
        for (size_t r = 0; r < rays.size(); ++r)
            if (dot(rows[i], rays[r]).is_zero()) tight[i].insert(r);
    });
    std::vector<int> extreme;
    std::vector<std::vector<int>> members(rays.size());
    for (size_t i = 0; i < rows.size(); ++i) {
        job.poll();
        auto implies = [&](const Bitset& other) { return &other != &tight[i] && tight[i].is_subset_of(other); };
        if (std::any_of(tight.begin(), tight.end(), implies)) continue;
        job.reserve(48 * tight[i].size());  // with what Python makes of them
        tight[i].for_each([&](size_t r) { members[r].push_back(extreme.size()); });
        extreme.push_back(i);
    }
    return {extreme, members};
}

std::optional<Matrix> vertices_by_hull(const Matrix& rows, const Vector& interior_point, Job& job) {
    job.begin("finding the vertices");
    std::set<Vector> valid;
    for (Vector row : rows) {
        make_primitive(row);
        valid.insert(std::move(row));
    }
    DoubleDescription hull(interior_point.size(), job);
    Matrix vertices;
    // From inside, d pivots reach a vertex where the inequality is lower. A linear program would
    // spend far more of them standing still at degenerate vertices.
    auto vertex_below = [&](const Vector& inequality, const Vector& start) {
        Vector vertex = Simplex(rows, start, job, Vector(inequality.begin() + 1, inequality.end())).position();
        if (dot(inequality, vertex).sign() >= 0) throw std::logic_error("a facet is missing from the rows");
        return vertex;
    };
    while (vertices.size() <= rows.size() && hull.rays().size() <= 20 * rows.size()) {
        if (!hull.lines().empty()) {
            Vector equation = hull.lines().back();
            if (dot(equation, interior_point).sign() > 0) negate(equation);
            vertices.push_back(vertex_below(equation, interior_point));
        } else {
            auto unproven = std::find_if(hull.rays().rbegin(), hull.rays().rend(),
                                         [&](const DoubleDescription::Ray& facet) { return !valid.count(facet.direction); });
            if (unproven == hull.rays().rend()) return vertices;
            // The middle of a facet that is not the polytope's lies inside the polytope.
            Vector middle(interior_point.size());
            for (const Vector& vertex : vertices)
                if (dot(unproven->direction, vertex).is_zero())
                    for (size_t i = 0; i < middle.size(); ++i) middle[i] = dot({middle[i], vertex[i]}, {1, 1});
            vertices.push_back(vertex_below(unproven->direction, middle));
        }
        job.spend(rows.size() * interior_point.size() * steps_of(vertices.back()) / 2);
        hull.cut(vertices.back());
        job.advance();
    }
    return std::nullopt;
}

}  // namespace exactvol
