// A trajectory is followed in single precision, which halves what it reads. The slacks are then moved in double
// precision, by the trajectory's coordinates alone, so no draw leaves the body and no error adds up.
#include "sampling/billiard.h"

#include <cstring>

#include "arithmetic/processor.h"
#include "sampling/singles.h"

namespace exactvol {
namespace {

using namespace singles;

// A second trajectory finds the block's projector in the cache.
constexpr int trajectories_a_visit = 2;
// A trajectory that is caught in a corner is given up, as its reverse would be.
constexpr int most_reflections_a_wall = 100;

class Chain {
public:
    Chain(double* slacks, const uint64_t* seeds) : slacks_(slacks) { std::memcpy(state_, seeds, sizeof state_); }

    long reflections = 0, coordinates_moved = 0;

    void visit(const BilliardBlock& block, double duration) {
        walls_ = block.walls.size(), stride_ = padded(walls_);
        position_.assign(stride_, 1);
        velocity_.resize(stride_), noise_.resize(stride_);
        for (int i = 0; i < walls_; ++i) position_[i] = slacks_[block.walls[i]];
        start_ = position_;
        for (int n = 0; n < trajectories_a_visit; ++n) {
            before_ = position_;
            draw_velocity(block.projector);
            if (!travel(block.projector, duration * (0.5 + uniform(state_)))) position_ = before_;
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
    // The projector keeps what the block can follow of some normal numbers.
    void draw_velocity(const float* projector) {
        draw_normals(state_, noise_.data(), walls_);
        combine(noise_.data(), projector, walls_, stride_, velocity_.data());
    }

    // Moves on by `time`, adds a multiple of `row` to the velocity, and returns the wall that is closing in fastest.
    int advance(float time, float multiple, const float* row) {
        float *position = position_.data(), *velocity = velocity_.data();
        const Singles least = Singles{} + 1e-20f;
        Least fastest;
        for (int i = 0, stride = stride_; i < stride; i += lanes) {
            Singles here = at(position, i) + time * at(velocity, i);
            const Singles speed = at(velocity, i) + multiple * at(row, i);
            here = here > least ? here : least;
            at(position, i) = here, at(velocity, i) = speed;
            fastest.see(speed / here);
        }
        float rate;
        return fastest.place(rate);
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
            const double step = moved_[j] = (double(position_[j]) - start_[j]) * (1 + 0x1p-24 * (uniform(state_) - 0.5));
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
