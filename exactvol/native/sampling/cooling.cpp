// At precision w^2, a path is x cos(wt) + v sin(wt) / w. Time is measured as h = tan(wt / 2) / w, in which the cosine
// and the sine are rational, and which is t / 2 where w is 0. A slack s with speed u then reaches 0 where
// s + 2 u h + w^2 (2 - s) h^2 = 0, so the first wall is the one with the greatest
//
//     1 / h = (sqrt(u^2 - w^2 s (2 - s)) - u) / s.
#include "sampling/cooling.h"

#include <cstring>
#include <vector>

#ifdef __x86_64__
#include <immintrin.h>
#endif

#include "arithmetic/processor.h"
#include "sampling/singles.h"

namespace exactvol {
namespace {

using namespace singles;

// A trajectory that is caught in a corner is given up, as its reverse would be.
constexpr long most_reflections_a_wall = 100;
// The slacks are worked out afresh this often, or rounding errors would add up in them.
constexpr int steps_between_refreshes = 16;

// The root of a negative number is NaN. The compiler does not vectorise std::sqrt, which may set errno.
template <int Width>
inline void take_roots(Singles& values) {
    for (int lane = 0; lane < lanes; ++lane) values[lane] = values[lane] < 0 ? NAN : std::sqrt(values[lane]);
}

#ifdef __x86_64__
template <>
__attribute__((target("avx2,fma"))) inline void take_roots<4>(Singles& values) {
    values = _mm256_sqrt_ps(values);
}
#endif

template <int Width>
class Chain {
public:
    Chain(const CoolingPlan& plan, const uint64_t* seeds, Job& job)
        : position(padded(plan.dimension)), plan_(plan), job_(job), wall_stride_(padded(plan.walls)),
          stride_(position.size()), velocity_(stride_), slacks_(wall_stride_), speeds_(wall_stride_), row_(wall_stride_) {
        std::memcpy(state_, seeds, sizeof state_);
    }

    std::vector<float> position;
    long reflections = 0;

    double anneal() {
        const double fall = (plan_.first_precision - plan_.last_precision) / plan_.steps;
        double squares = 0;
        bool is_stale = false;
        for (long step = 0; step < plan_.steps; ++step) {
            if (is_stale || step % steps_between_refreshes == 0) refresh();
            squares += square(position.data());
            start_ = position;
            is_stale = !travel(plan_.last_precision + fall * (plan_.steps - 1 - step));
            if (is_stale) position = start_;
        }
        return fall * squares / 2;
    }

private:
    float square(const float* values) const {
        Singles sums = {};
        for (int j = 0; j < stride_; j += lanes) sums += at(values, j) * at(values, j);
        return ((sums[0] + sums[1]) + (sums[2] + sums[3])) + ((sums[4] + sums[5]) + (sums[6] + sums[7]));
    }

    void charge(long cost) {
        if ((cost_since_poll_ += cost) < 1 << 18) return;
        cost_since_poll_ = 0;
        job_.poll();
    }

    void times_normals(const float* vector, std::vector<float>& out) {
        combine(vector, plan_.columns, plan_.dimension, wall_stride_, out.data());
        charge(long(plan_.dimension) * wall_stride_ / lanes + 64);
    }

    void refresh() {
        times_normals(position.data(), slacks_);
        for (float& slack : slacks_) slack += 1;
    }

    // Moves on by `time`, is reflected there by `wall` unless that is -1, and returns the next wall and its 1 / h.
    int advance(float precision, float time, int wall, float& rate) {
        const float sine = 2 * time / (1 + precision * time * time), pull = precision * sine, versine = pull * time;
        const float *normal = plan_.normals, *row = plan_.columns;
        float multiple = 0;
        if (wall >= 0) {
            normal += size_t(wall) * stride_;
            if (!plan_.gram) times_normals(normal, row_);
            row = plan_.gram ? plan_.gram + size_t(wall) * wall_stride_ : row_.data();
            multiple = -2 * (speeds_[wall] - versine * speeds_[wall] - pull * (slacks_[wall] - 1)) / row[wall];
        }
        float *place = position.data(), *velocity = velocity_.data(), *slacks = slacks_.data(), *speeds = speeds_.data();
        for (int j = 0, stride = stride_; j < stride; j += lanes) {
            const Singles x = at(place, j), v = at(velocity, j);
            at(place, j) = x + (sine * v - versine * x);
            at(velocity, j) = v - versine * v - pull * x + multiple * at(normal, j);
        }
        const Singles floor = Singles{} + 1e-20f;
        Least first;
        for (int i = 0, stride = wall_stride_; i < stride; i += lanes) {
            const Singles before = at(slacks, i), offset = before - 1, old_speed = at(speeds, i);
            const Singles speed = old_speed - versine * old_speed - pull * offset + multiple * at(row, i);
            Singles slack = before + (sine * old_speed - versine * offset);
            slack = slack > floor ? slack : floor;
            at(slacks, i) = slack, at(speeds, i) = speed;
            Singles root = speed * speed - precision * slack * (2 - slack);
            take_roots<Width>(root);
            first.see((speed - root) / slack);  // NaN, for a wall that is out of reach, is never least
        }
        wall = first.place(rate);
        rate = -rate;
        return wall;
    }

    bool travel(double precision) {
        draw_normals(state_, velocity_.data(), plan_.dimension);
        std::fill(velocity_.begin() + plan_.dimension, velocity_.end(), 0);
        times_normals(velocity_.data(), speeds_);
        // The body has about unit variance, to which the normal law adds its precision.
        float left = plan_.duration * (0.25 + 0.5 * uniform(state_)) / std::sqrt(1 + precision), rate;
        int wall = advance(precision, 0, -1, rate);
        for (long count = 0; count < most_reflections_a_wall * plan_.walls; ++count, ++reflections) {
            if (rate * left <= 1) return advance(precision, left, -1, rate), true;
            const float time = 1 / rate;
            left = (left - time) / (1 + float(precision) * left * time);  // the tangent of a difference
            wall = advance(precision, time, wall, rate);
            charge(wall_stride_ / 2);
        }
        return false;
    }

    const CoolingPlan& plan_;
    Job& job_;
    const int wall_stride_, stride_;
    std::vector<float> velocity_, slacks_, speeds_, row_, start_;
    uint64_t state_[4];
    long cost_since_poll_ = 0;
};

template <int Width>
long anneal(const CoolingPlan& plan, double* position, const uint64_t* seeds, double& log_weight, Job& job) {
    Chain<Width> chain(plan, seeds, job);
    std::copy_n(position, plan.dimension, chain.position.begin());
    Compiled<Width>::run([&] { log_weight = chain.anneal(); });
    std::copy_n(chain.position.begin(), plan.dimension, position);
    return chain.reflections;
}

}  // namespace

// A chain's path depends on its own seed alone, so the number of threads cannot change it.
long run_cooling(const CoolingPlan& plan, int chains, double* positions, const uint64_t* seeds, double* log_weights,
                 Job& job) {
    const auto run = vector_width() >= 4 ? anneal<4> : anneal<2>;
    std::atomic<long> reflections{0};
    job.begin("sampling", chains);
    job.for_each(chains, [&](int, size_t n) {
        reflections += run(plan, positions + n * plan.dimension, seeds + 4 * n, log_weights[n], job);
        job.advance();
        job.poll();
    });
    return reflections;
}

}  // namespace exactvol
