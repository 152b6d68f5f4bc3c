#include "hull/boundary.h"

#include <algorithm>
#include <climits>
#include <cmath>
#include <numeric>

#include "arithmetic/fractions.h"
#include "hull/minors.h"

namespace exactvol {
namespace {

// Calls work(worker, minors, index) for each index below count.
template <class Work>
void with_minors(size_t count, int width, Job& job, const Work& work) {
    constexpr size_t batch = 256;
    std::vector<std::optional<Minors>> minors_of(job.threads);
    job.for_each((count + batch - 1) / batch, [&](int worker, size_t n) {
        if (!minors_of[worker]) minors_of[worker].emplace(width);
        for (size_t i = n * batch; i < std::min((n + 1) * batch, count); ++i) work(worker, *minors_of[worker], i);
        job.advance(std::min(batch, count - n * batch));
    });
}

}  // namespace

std::optional<Boundary> Boundary::of(const Vectors& vectors, double ties, double tie_share, Job& job) {
    std::optional<Surface> surface = quickhull(vectors, ties, tie_share, job);
    if (!surface) return std::nullopt;
    Boundary boundary(std::move(*surface));
    const std::vector<int> extreme = boundary.extreme_corners();
    if (extreme.size() == boundary.vertices().size()) return boundary;
    // Some corners came to lie within a face after they were inserted.
    Matrix kept;
    for (int corner : extreme) kept.push_back(boundary.vertices()[corner]);
    surface = quickhull(Vectors(std::move(kept)), INFINITY, 0, job);
    for (int& source : surface->sources) source = boundary.sources()[extreme[source]];
    return Boundary(std::move(*surface));
}

std::vector<std::vector<int>> Boundary::members() const {
    std::vector<std::vector<int>> corner_lists;
    for (size_t simplex = 0; simplex < simplex_count(); ++simplex) {
        const size_t facet = surface_.facet_of[simplex];
        if (facet == corner_lists.size()) corner_lists.emplace_back();
        corner_lists[facet].insert(corner_lists[facet].end(), corners(simplex), corners(simplex) + width_ - 1);
    }
    for (std::vector<int>& facet_corners : corner_lists) {
        std::sort(facet_corners.begin(), facet_corners.end());
        facet_corners.erase(std::unique(facet_corners.begin(), facet_corners.end()), facet_corners.end());
    }
    return corner_lists;
}

// A corner is a vertex if no other lies on all the facets through it.
std::vector<int> Boundary::extreme_corners() const {
    std::vector<int> extreme(vertices().size());
    std::iota(extreme.begin(), extreme.end(), 0);
    if (size_t(surface_.facet_of.back()) + 1 == simplex_count()) return extreme;
    std::vector<std::vector<int>> on = members();
    std::sort(on.begin(), on.end(), [](auto& one, auto& other) { return one.size() < other.size(); });
    std::vector<std::vector<const std::vector<int>*>> through(extreme.size());
    for (const std::vector<int>& facet_corners : on)
        for (int corner : facet_corners) through[corner].push_back(&facet_corners);
    auto has_company = [&](int corner) {
        const auto& facets = through[corner];
        return std::any_of(facets[0]->begin(), facets[0]->end(), [&](int other) {
            auto holds = [&](const std::vector<int>* facet_corners) {
                return std::binary_search(facet_corners->begin(), facet_corners->end(), other);
            };
            return other != corner && std::all_of(facets.begin() + 1, facets.end(), holds);
        });
    };
    extreme.erase(std::remove_if(extreme.begin(), extreme.end(), has_company), extreme.end());
    return extreme;
}

Matrix Boundary::facets(Job& job) const {
    std::vector<size_t> firsts;
    for (size_t simplex = 0; simplex < simplex_count(); ++simplex)
        if (size_t(surface_.facet_of[simplex]) == firsts.size()) firsts.push_back(simplex);
    Vector inside(width_);
    for (const Vector& vertex : vertices())
        for (int j = 0; j < width_; ++j) inside[j] = dot({inside[j], vertex[j]}, {1, 1});
    Matrix normals(firsts.size());
    job.begin("finding the facets", firsts.size());
    with_minors(firsts.size(), width_, job, [&](int, Minors& minors, size_t facet) {
        const Vector* rows[widest_hull];
        for (int k = 0; k + 1 < width_; ++k) rows[k] = &vertices()[corners(firsts[facet])[k]];
        Vector& normal = normals[facet] = minors.normal(rows);
        make_primitive(normal);
        if (dot(normal, inside).sign() < 0) negate(normal);
        job.reserve(3 * width_ * normal[0].bytes());
    });
    return normals;
}

std::vector<int> Boundary::far_simplices() const {
    std::vector<bool> is_near(simplex_count());
    for (size_t n = 0; n < surface_.corners.size(); ++n)
        if (surface_.corners[n] == 0) is_near[surface_.facet_of[n / (width_ - 1)]] = true;
    std::vector<int> far;
    for (size_t simplex = 0; simplex < simplex_count(); ++simplex)
        if (!is_near[surface_.facet_of[simplex]]) far.push_back(simplex);
    return far;
}

std::vector<std::vector<int>> Boundary::cones() const {
    std::vector<std::vector<int>> corner_lists;
    for (int simplex : far_simplices()) {
        corner_lists.push_back({0});
        corner_lists.back().insert(corner_lists.back().end(), corners(simplex), corners(simplex) + width_ - 1);
    }
    return corner_lists;
}

std::optional<mpq_class> Boundary::volume_over_one_denominator(Job& job) const {
    mpz_class common = 1;
    long longest = 0;
    for (const Vector& vertex : vertices()) {
        longest = std::max(longest, vertex[0].bits());
        if (!mpz_divisible_p(common.get_mpz_t(), Integer::View(vertex[0]))) common = lcm(common, vertex[0].big());
        if (bit_length(common) > 2 * longest + 64) return std::nullopt;
    }
    const int dimension = width_ - 1;
    Matrix offsets(vertices().size(), Vector(dimension));
    std::vector<mpz_class> apex(dimension);
    mpz_class scale, offset;
    for (size_t v = 0; v < offsets.size(); ++v) {
        mpz_divexact(scale.get_mpz_t(), common.get_mpz_t(), Integer::View(vertices()[v][0]));
        for (int j = 0; j < dimension; ++j) {
            mpz_mul(offset.get_mpz_t(), scale.get_mpz_t(), Integer::View(vertices()[v][j + 1]));
            if (v == 0) apex[j] = offset;
            offsets[v][j].assign(offset -= apex[j]);
        }
    }
    const std::vector<int> far = far_simplices();
    std::vector<mpz_class> parts(job.threads);
    job.begin("measuring the simplices", far.size());
    with_minors(far.size(), dimension, job, [&](int worker, Minors& minors, size_t n) {
        const Vector* rows[widest_hull];
        for (int k = 0; k < dimension; ++k) rows[k] = &offsets[corners(far[n])[k]];
        const mpz_class& size = minors.determinant(rows);
        size > 0 ? parts[worker] += size : parts[worker] -= size;
    });
    return fraction(std::accumulate(parts.begin(), parts.end(), mpz_class()), power(common, dimension));
}

// In slices across the body, so that terms which share denominators are added early.
std::vector<mpq_class> Boundary::unreduced_terms(Job& job) const {
    std::vector<double> levels;
    for (const Vector& vertex : vertices()) levels.push_back(fraction(vertex[1].big(), vertex[0].big()).get_d());
    std::vector<int> far = far_simplices();
    std::sort(far.begin(), far.end(), [&](int one, int other) { return levels[*corners(one)] < levels[*corners(other)]; });
    std::vector<mpq_class> terms(far.size());
    job.begin("measuring the simplices", far.size());
    with_minors(far.size(), width_, job, [&](int, Minors& minors, size_t n) {
        const Vector* rows[widest_hull];
        for (int k = 0; k < width_; ++k) {
            rows[k] = &vertices()[k ? corners(far[n])[k - 1] : 0];
            terms[n].get_den() *= (*rows[k])[0].big();
        }
        terms[n].get_num() = abs(minors.determinant(rows));
        job.reserve(64 + bit_length(terms[n].get_den()) / 4);
    });
    return terms;
}

mpq_class Boundary::volume(Job& job) const {
    if (std::optional<mpq_class> size = volume_over_one_denominator(job)) return *size;
    return sum_of(unreduced_terms(job), job);
}

// Each term is rounded down to a multiple of one unit, which is so small that all of them lose less than 2^-bits.
Bounds Boundary::enclose_volume(long bits, Job& job) const {
    const std::optional<mpq_class> size = volume_over_one_denominator(job);
    const std::vector<mpq_class> terms = size ? std::vector<mpq_class>{*size} : unreduced_terms(job);
    long largest = LONG_MIN;
    for (const mpq_class& term : terms) largest = std::max(largest, bit_length(term.get_num()) - bit_length(term.get_den()));
    const long count = terms.size(), shift = std::max(bits + bit_length(count) + 4 - largest, 0L);
    mpz_class total;
    for (const mpq_class& term : terms) total += (term.get_num() << shift) / term.get_den();
    return {2 * total + count, count, -shift - 1};
}

}  // namespace exactvol
