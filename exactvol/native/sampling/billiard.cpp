// A trajectory is followed in single precision, which halves what it reads. The slacks are then moved in double
// precision, by the trajectory's coordinates alone, so no draw leaves the body and no error adds up.
#include "sampling/billiard.h"

#include <cmath>
#include <cstring>

#include "arithmetic/processor.h"
#include "sampling/generator.h"

namespace exactvol {
namespace {

constexpr int lanes = billiard_padding;
typedef float Singles __attribute__((vector_size(4 * lanes), aligned(4), may_alias));
typedef int32_t Places __attribute__((vector_size(4 * lanes)));
// A second trajectory finds the block's projector in the cache.
constexpr int trajectories_a_visit = 2;
// A trajectory that is caught in a corner is given up, as its reverse would be.
constexpr int most_reflections_a_wall = 100;

class Chain {
public:
    Chain(double* slacks, const uint64_t* seeds) : slacks_(slacks) { std::memcpy(state_, seeds, sizeof state_); }

    long reflections = 0, coordinates_moved = 0;

    void visit(const BilliardBlock& block, double duration) {
        walls_ = block.walls.size(), stride_ = (walls_ + lanes - 1) / lanes * lanes;
        position_.assign(stride_, 1);
        velocity_.resize(stride_), noise_.resize(stride_);
        for (int i = 0; i < walls_; ++i) position_[i] = slacks_[block.walls[i]];
        start_ = position_;
        for (int n = 0; n < trajectories_a_visit; ++n) {
            before_ = position_;
            draw_velocity(block.projector);
            if (!travel(block.projector, duration * (0.5 + uniform()))) position_ = before_;
            coordinates_moved += block.coordinates;
        }
        commit(block);
    }

    void write(const BilliardPlan& plan, double* draw) const {
        const SparseLines& outputs = plan.outputs;
        for (int v = 0; v < outputs.size(); ++v) {
            double total = 0;
            for (int i = outputs.starts[v]; i < outputs.starts[v + 1]; ++i)
                total += outputs.values[i] * (slacks_[outputs.indices[i]] - 1);
            draw[v] = plan.offsets[v] + total;
        }
    }

private:
    static Singles& at(float* values, int i) { return *reinterpret_cast<Singles*>(values + i); }
    static const Singles& at(const float* values, int i) { return *reinterpret_cast<const Singles*>(values + i); }

    double uniform() {
        uint64_t bits;
        next_bits(state_, bits);
        return (bits >> 11) * 0x1p-53;
    }

    // Marsaglia's polar method gives normal numbers, and the projector keeps what the block can follow of them.
    void draw_velocity(const float* projector) {
        for (int i = 0; i < walls_;) {
            uint64_t bits;
            next_bits(state_, bits);
            const float a = int32_t(bits >> 32) * 0x1p-31f, b = int32_t(bits) * 0x1p-31f, square = a * a + b * b;
            if (!(square < 1 && square > 0)) continue;
            const float factor = std::sqrt(-2 * std::log(square) / square);
            noise_[i++] = a * factor, noise_[i++] = b * factor;
        }
        std::fill(velocity_.begin(), velocity_.end(), 0);
        float* velocity = velocity_.data();
        const int stride = stride_;
        int row = 0;
        for (; row + 4 <= walls_; row += 4) {
            const float *first = projector + size_t(row) * stride, a = noise_[row], b = noise_[row + 1];
            const float c = noise_[row + 2], d = noise_[row + 3];
            for (int i = 0; i < stride; i += lanes)
                at(velocity, i) += (a * at(first, i) + b * at(first + stride, i)) +
                                   (c * at(first + 2 * stride, i) + d * at(first + 3 * stride, i));
        }
        for (; row < walls_; ++row)
            for (int i = 0; i < stride; i += lanes) at(velocity, i) += noise_[row] * at(projector + size_t(row) * stride, i);
    }

    // Moves on by `time`, adds a multiple of `row` to the velocity, and returns the wall that is closing in fastest.
    int advance(float time, float multiple, const float* row) {
        float *position = position_.data(), *velocity = velocity_.data();
        const Singles least = Singles{} + 1e-20f;
        Singles fastest = {};
        Places places = {0, 1, 2, 3, 4, 5, 6, 7}, found = Places{} - 1;
        for (int i = 0, stride = stride_; i < stride; i += lanes, places += lanes) {
            Singles here = at(position, i) + time * at(velocity, i);
            const Singles speed = at(velocity, i) + multiple * at(row, i);
            here = here > least ? here : least;
            at(position, i) = here, at(velocity, i) = speed;
            const Singles rate = speed / here;
            found = rate < fastest ? places : found;
            fastest = rate < fastest ? rate : fastest;
        }
        float best = 0;
        int wall = -1;
        for (int lane = 0; lane < lanes; ++lane) {
            wall = fastest[lane] < best ? found[lane] : wall;
            best = std::min(best, fastest[lane]);
        }
        return wall;
    }

    bool travel(const float* projector, float left) {
        int wall = advance(0, 0, projector);
        for (int count = 0; count < most_reflections_a_wall * walls_; ++count, ++reflections) {
            const float time = wall < 0 ? left : position_[wall] / -velocity_[wall];
            if (time >= left) return advance(left, 0, projector), true;
            const float* row = projector + size_t(wall) * stride_;
            left -= time;
            wall = advance(time, -2 * velocity_[wall] / row[wall], row);
        }
        return false;
    }

    void commit(const BilliardBlock& block) {
        const int own = block.coordinates, others = walls_ - own;
        moved_.assign(walls_, 0);
        double* __restrict changes = moved_.data() + own;
        for (int j = 0; j < own; ++j) {
            // The dither keeps the draws off the grid of single floats.
            const double step = moved_[j] = (double(position_[j]) - start_[j]) * (1 + 0x1p-24 * (uniform() - 0.5));
            const double* __restrict rates = block.rates + size_t(j) * others;
            for (int i = 0; i < others; ++i) changes[i] += step * rates[i];
        }
        for (int i = 0; i < walls_; ++i)
            if (!((moved_[i] += slacks_[block.walls[i]]) > 0)) return;
        for (int i = 0; i < walls_; ++i) slacks_[block.walls[i]] = moved_[i];
    }

    double* slacks_;
    uint64_t state_[4];
    int walls_ = 0, stride_ = 0;
    std::vector<float> position_, velocity_, noise_, start_, before_;
    std::vector<double> moved_;
};

}  // namespace

// A chain's draws depend on its own seed alone. Those on one thread visit each block together, to share its projector.
double run_billiards(const BilliardPlan& plan, int chains, size_t walls, double* slacks, const uint64_t* seeds,
                     double* draws, Job& job) {
    const int teams = std::min(chains, job.threads);
    const bool wide = vector_width() >= 4;
    std::atomic<long> reflections{0}, coordinates_moved{0};
    job.begin("sampling", teams * (plan.burn_in + plan.thin * plan.draws));
    job.for_each(teams, [&](int, size_t index) {
        const size_t first = index * chains / teams, last = (index + 1) * chains / teams;
        std::vector<Chain> team;
        for (size_t n = first; n < last; ++n) team.emplace_back(slacks + n * walls, seeds + 4 * n);
        size_t sweeps_done = 0, cost = 0;
        auto advance = [&](long sweeps) {
            for (long sweep = 0; sweep < sweeps; ++sweep, job.advance())
                for (const BilliardBlock& block : plan.partitions[sweeps_done++ % plan.partitions.size()]) {
                    for (Chain& chain : team) chain.visit(block, plan.duration);
                    if ((cost += team.size() * (64 + block.walls.size() * block.walls.size())) > 1 << 18) cost = 0, job.poll();
                }
        };
        auto walk = [&] {
            advance(plan.burn_in);
            for (long draw = 0; draw < plan.draws; ++draw) {
                advance(plan.thin);
                for (size_t n = first; n < last; ++n) team[n - first].write(plan, draws + (n * plan.draws + draw) * plan.outputs.size());
            }
        };
        wide ? Compiled<4>::run(walk) : walk();
        for (const Chain& chain : team) reflections += chain.reflections, coordinates_moved += chain.coordinates_moved;
    });
    return double(reflections) / std::max<long>(coordinates_moved, 1);
}

}  // namespace exactvol
