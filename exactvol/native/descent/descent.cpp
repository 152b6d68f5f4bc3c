// A face is a union of pyramids from one of its points over the facets that miss that point. Each face is measured in
// a unit that does not depend on the path to it, so its volume is computed once.
#include "descent/descent.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <mutex>
#include <unordered_map>

#include "arithmetic/bitset.h"
#include "arithmetic/processor.h"

namespace exactvol {
namespace {

struct Facet {
    int row, size;
    Bitset points;
};

// A pyramid's volume is its base's times height / unit.
struct Height {
    mpz_class height, unit;
};

// Measures a face in its projection on the first coordinates that are independent on it.
struct ByProjection {
    // A direction within a face that moves its own coordinate and none of the face's other ones.
    struct Axis {
        int coordinate;
        Vector direction;
    };
    using Axes = std::vector<Axis>;

    static Axes of_space(int dimension) {
        Axes axes;
        for (int j = 1; j <= dimension; ++j) {
            axes.push_back({j, Vector(dimension + 1)});
            axes.back().direction[j] = 1;
        }
        return axes;
    }

    static std::pair<size_t, Integer> last_moving(const Axes& axes, const Vector& row) {
        size_t last = axes.size();
        Integer rate;
        while (rate.is_zero()) rate = dot(row, axes.at(--last).direction);
        return {last, rate};
    }

    Height height(const Axes& axes, const Vector& row, const Vector& apex) const {
        const auto [last, rate] = last_moving(axes, row);
        return {dot(row, apex).big() * axes[last].direction[axes[last].coordinate].big(), apex[0].big() * rate.big()};
    }

    Axes within(const Axes& axes, const Vector& row, long& work) const {
        const auto [last, rate] = last_moving(axes, row);
        work += axes.size() * steps_of(axes[last].direction);
        Axes inner;
        inner.reserve(axes.size() - 1);
        for (size_t j = 0; j < axes.size(); ++j) {
            if (j == last) continue;
            const Integer other = j < last ? dot(row, axes[j].direction) : 0;
            inner.push_back({axes[j].coordinate, {}});
            if (other.is_zero())
                inner.back().direction = axes[j].direction;
            else
                eliminate(inner.back().direction, rate, axes[j].direction, other, axes[last].direction);
        }
        return inner;
    }

    const Bitset& key(const Bitset& face, const std::vector<Facet>&, long&) const { return face; }
};

// Measures a face in the part of a lattice that is parallel to it. Every symmetry keeps that lattice, so all the faces
// of an orbit have one volume.
struct ByLattice {
    using Axes = Matrix;
    Orbits orbits;
    bool moves_rows;

    Height height(const Axes& axes, const Vector& row, const Vector& apex) const {
        Height found{dot(row, apex).big(), 0};
        for (size_t j = axes.size(); j-- > 0 && found.unit != 1;)
            mpz_gcd(found.unit.get_mpz_t(), found.unit.get_mpz_t(), Integer::View(dot(row, axes[j])));
        return found;
    }

    // Euclid's algorithm on the row's rates. Its steps keep the lattice, and end with one axis that moves the row.
    Axes within(Axes axes, const Vector& row, long& work) const {
        Vector rates, both(2), factors{1, 0};
        for (const Vector& axis : axes) rates.push_back(dot(row, axis));
        work += axes.size() * steps_of(axes[0]);
        auto subtract = [&](Integer& from, const Integer& other) {
            both[0] = from, both[1] = other;
            from = dot(both, factors);
        };
        for (bool is_done = false;;) {
            size_t least = 0;
            for (size_t j = 0; j < axes.size(); ++j)
                if (rates[least].is_zero() || (!rates[j].is_zero() && rates[j].abs() < rates[least].abs())) least = j;
            if (is_done) return axes.erase(axes.begin() + least), axes;
            is_done = true;
            for (size_t j = 0; j < axes.size(); ++j) {
                if (j == least || rates[j].is_zero()) continue;
                factors[1].assign(mpz_class(-rates[j].big() / rates[least].big()));
                subtract(rates[j], rates[least]);
                for (size_t i = 0; i < row.size(); ++i)
                    if (!axes[least][i].is_zero()) subtract(axes[j][i], axes[least][i]);
                work += steps_of(axes[j]);
                is_done &= rates[j].is_zero();
            }
        }
    }

    Bitset key(const Bitset& face, const std::vector<Facet>& sides, long& work) const {
        if (!moves_rows) return orbits.representative(face, work);
        Bitset tight(sides.size());
        for (const Facet& side : sides)
            if (face.is_subset_of(side.points)) tight.insert(side.row);
        work += sides.size() * (2 + face.words.size() / 4);
        return orbits.representative(tight, work);
    }
};

struct Exactly {
    using Volume = mpq_class;

    Volume one() const { return 1; }
    mpq_class exactly(const Volume& volume) const { return volume; }
    Volume scaled(const Volume& volume, const mpz_class& top, const mpz_class& bottom) const {
        return abs(fraction(top, bottom)) * volume;
    }
    size_t settle(Volume& volume) const { return (bit_length(volume.get_num()) + bit_length(volume.get_den())) / 8; }
};

// Sums are exact. Each quotient and each stored volume is rounded down, by less than 2^-bits of what is kept.
struct FromBelow {
    struct Volume {
        mpz_class mantissa;
        long exponent = 0;

        void operator+=(const Volume& other) {
            if (mantissa == 0) exponent = other.exponent;
            if (other.mantissa == 0) return;
            const long common = std::min(exponent, other.exponent);
            mantissa <<= exponent - common;
            mantissa += other.mantissa << (other.exponent - common);
            exponent = common;
        }
    };
    long bits;

    Volume one() const { return {1, 0}; }
    mpq_class exactly(const Volume& volume) const {
        return volume.exponent < 0 ? mpq_class(mpq_class(volume.mantissa) >> -volume.exponent)
                                   : mpq_class(volume.mantissa << volume.exponent);
    }
    Volume scaled(const Volume& volume, const mpz_class& top, const mpz_class& bottom) const {
        Volume result{volume.mantissa * top, volume.exponent};
        const long shift = std::max(bits + 1 + bit_length(bottom) - bit_length(result.mantissa), 0L);
        result.mantissa <<= shift;
        result.mantissa /= bottom;  // towards 0
        result.mantissa = abs(result.mantissa);
        result.exponent -= shift;
        return result;
    }
    size_t settle(Volume& volume) const {
        const long shift = std::max(bit_length(volume.mantissa) - bits - 1, 0L);
        volume = {volume.mantissa >> shift, volume.exponent + shift};
        return bits / 8;
    }
};

// How much of the tree of pyramids lies behind, if each face shares its part equally among its own. Known faces make
// later shares ever cheaper, so the faces in all are foreseen from how their count has grown with that share.
class Coverage {
public:
    explicit Coverage(Job& job) : job(job) {}
    Job& job;

    void pass(double share) { passed_.store(passed_.load(std::memory_order_relaxed) + share, std::memory_order_relaxed); }

    void count_face() {
        job.poll();
        const long faces = job.advance();
        if (faces < 256 || faces % (1L << (59 - __builtin_clzll(faces)))) return;  // 16 times a doubling
        std::lock_guard lock(mutex_);
        const double now = std::log(passed_ + 1e-300), size = std::log(faces);
        history_.emplace_back(now, size);
        const auto& [then, before] = history_[history_.size() - std::min<size_t>(history_.size(), 64)];
        const double growth = now > then ? std::min((size - before) / (now - then), 1.0) : 1;
        job.expect(long(std::min(1e18, faces * std::exp(-growth * std::min(now, 0.0)))));
    }

private:
    std::atomic<double> passed_{0};  // threads may lose a little of it, which only blurs the forecast
    std::mutex mutex_;
    std::vector<std::pair<double, double>> history_;
};

template <class Numbers, class Measure>
class DescentIn : public Descent {
    using Volume = typename Numbers::Volume;
    using Axes = typename Measure::Axes;

public:
    DescentIn(Matrix points, Matrix rows, Numbers numbers, Measure measure, Axes axes, Job& job)
        : points_(std::move(points)),
          rows_(std::move(rows)),
          numbers_(numbers),
          measure_(std::move(measure)),
          axes_(std::move(axes)),
          sides_(rows_.size()) {
        Bitset all(points_.size());
        for (size_t p = 0; p < points_.size(); ++p) all.insert(p);
        hold(rows_.size() * points_.size() / 8, job);
        job.spend(rows_.size() * points_.size() * steps_of(rows_[0]) / 8);
        job.for_each(rows_.size(), [&](int, size_t r) {
            sides_[r] = {int(r), 0, Bitset(points_.size())};
            for (size_t p = 0; p < points_.size(); ++p)
                if (dot(rows_[r], points_[p]).is_zero()) sides_[r].points.insert(p);
        });
        long work = 0;
        facets_ = facets_of(all, axes_.size(), sides_, work);
        apex_ = choose_apex(all, facets_);
        for (const Facet& facet : facets_)
            if (!facet.points.contains(apex_)) bases_.push_back(&facet);
    }

    size_t pyramids() const override { return bases_.size(); }

    mpq_class sum(size_t first, size_t count, Job& job) override {
        std::vector<Volume> parts(job.threads);
        Coverage coverage(job);
        job.begin("descending through the faces");
        job.for_each(count, [&](int worker, size_t n) {
            long work = 0;
            parts[worker] += pyramid(apex_, *bases_.at(first + n), facets_, axes_, 1.0 / count, coverage, work);
        });
        for (int worker = 1; worker < job.threads; ++worker) parts[0] += parts[worker];
        return numbers_.exactly(parts[0]);
    }

private:
    // The greatest proper intersections of a face with the facets of its parent.
    static std::vector<Facet> facets_of(const Bitset& face, int dimension, const std::vector<Facet>& outer, long& work) {
        std::vector<Facet> facets;
        std::vector<std::pair<int, int>> candidates;
        const int whole = face.size();
        for (size_t n = 0; n < outer.size(); ++n) {
            const int size = face.size_of_intersection(outer[n].points);
            if (dimension <= size && size < whole) candidates.emplace_back(-size, n);
        }
        std::sort(candidates.begin(), candidates.end());
        Bitset points;
        for (auto [negated_size, n] : candidates) {
            points.assign_intersection(face, outer[n].points);
            auto holds = [&](const Facet& larger) { return points.is_subset_of(larger.points); };
            if (std::none_of(facets.begin(), facets.end(), holds))
                facets.push_back({outer[n].row, -negated_size, points});
        }
        work += outer.size() * (3 + face.words.size()) + candidates.size() * (40 + facets.size());
        return facets;
    }

    // The point on the most facets leaves the fewest pyramids. Large facets count for more.
    size_t choose_apex(const Bitset& face, const std::vector<Facet>& facets) const {
        thread_local std::vector<long> scores;
        scores.resize(points_.size());
        face.for_each([&](size_t p) { scores[p] = 0; });
        for (const Facet& facet : facets) facet.points.for_each([&](size_t p) { scores[p] += facet.size; });
        size_t apex = 0;
        long best = -1;
        face.for_each([&](size_t p) {
            if (scores[p] > best) best = scores[p], apex = p;
        });
        return apex;
    }

    void hold(size_t bytes, Job& job) {
        if ((held_ += bytes) > job.memory) throw OverMemory();
    }

    Volume pyramid(size_t apex, const Facet& base, const std::vector<Facet>& facets, const Axes& axes, double share,
                   Coverage& coverage, long& work) {
        const Vector& row = rows_[base.row];
        const auto [height, unit] = measure_.height(axes, row, points_[apex]);
        work += 500 + 10 * mpz_size(unit.get_mpz_t()) * row.size();
        if (axes.size() == 1) return coverage.pass(share), numbers_.scaled(one_, height, unit);
        const Bitset& key = measure_.key(base.points, sides_, work);
        const Volume* known = recall(key);
        if (known)
            coverage.pass(share);
        else
            known = &keep(key, volume_of(base.points, facets, measure_.within(axes, row, work), share, coverage), coverage.job);
        return numbers_.scaled(*known, height, unit);
    }

    Volume volume_of(const Bitset& face, const std::vector<Facet>& outer, const Axes& axes, double share,
                     Coverage& coverage) {
        coverage.count_face();
        long work = 0;
        std::vector<Facet> facets;
        auto find_facets = [&] { facets = facets_of(face, axes.size(), outer, work); };
        if (has_popcount_)
            Compiled<4>::run(find_facets);
        else
            find_facets();
        const size_t apex = choose_apex(face, facets);
        Volume total;
        auto is_far = [&](const Facet& facet) { return !facet.points.contains(apex); };
        share /= std::count_if(facets.begin(), facets.end(), is_far);
        for (const Facet& facet : facets)
            if (is_far(facet)) total += pyramid(apex, facet, facets, axes, share, coverage, work);
        coverage.job.spend(work);
        return total;
    }

    const Volume& keep(const Bitset& key, Volume volume, Job& job) {
        hold(192 + 8 * key.words.size() + numbers_.settle(volume), job);
        Shard& shard = shard_of(key);
        std::lock_guard lock(shard.mutex);
        return shard.volumes.emplace(key, std::move(volume)).first->second;
    }

    struct Shard {
        std::mutex mutex;
        std::unordered_map<Bitset, Volume, Bitset::Hash> volumes;
    };

    Shard& shard_of(const Bitset& face) { return shards_[(Bitset::Hash()(face) >> 40) % shards_.size()]; }

    const Volume* recall(const Bitset& face) {
        Shard& shard = shard_of(face);
        std::lock_guard lock(shard.mutex);
        auto entry = shard.volumes.find(face);
        return entry == shard.volumes.end() ? nullptr : &entry->second;
    }

    const Matrix points_, rows_;
    const Numbers numbers_;
    const Measure measure_;
    const Axes axes_;
    const Volume one_ = numbers_.one();
    const bool has_popcount_ = vector_width() >= 4;
    std::vector<Facet> sides_, facets_;
    std::vector<const Facet*> bases_;
    size_t apex_;
    std::atomic<size_t> held_{0};
    std::array<Shard, 64> shards_;
};

}  // namespace

std::unique_ptr<Descent> Descent::of(Matrix points, Matrix rows, long bits, Job& job) {
    const ByProjection::Axes axes = ByProjection::of_space(points[0].size() - 1);
    auto in = [&](auto numbers) -> std::unique_ptr<Descent> {
        using Kind = DescentIn<decltype(numbers), ByProjection>;
        return std::make_unique<Kind>(std::move(points), std::move(rows), numbers, ByProjection{}, axes, job);
    };
    return bits ? in(FromBelow{bits}) : in(Exactly{});
}

std::unique_ptr<Descent> Descent::of_orbits(Matrix points, Matrix rows, const Matrix& lattice,
                                            const std::vector<Permutation>& generators, bool moves_rows, Job& job) {
    return std::make_unique<DescentIn<Exactly, ByLattice>>(std::move(points), std::move(rows), Exactly{},
                                                           ByLattice{Orbits(generators, job), moves_rows}, lattice, job);
}

}  // namespace exactvol
