#include "sampling/sampler.h"

#include <cmath>
#include <numeric>
#include <utility>

#include "arithmetic/processor.h"
#include "sampling/generator.h"

namespace exactvol {
namespace {

constexpr int pack = 4;
constexpr size_t most_in_fixed_order = 64, stride_count = 32;
typedef double Reals __attribute__((vector_size(8 * pack), aligned(8 * pack)));
typedef uint64_t Words __attribute__((vector_size(8 * pack), aligned(8 * pack)));

// A struct, since containers would drop the alignment of a bare vector type.
struct alignas(8 * pack) Cell {
    Reals value;
};

// One stream of random numbers for each lane.
struct Generator {
    Words state[4];

    void uniform(Reals& out) {
        Words bits;
        next_bits(state, bits);
        // The top 52 bits as a number in [1, 2), moved to lie strictly between 0 and 1.
        out = Reals(bits >> 12 | 0x3ff0000000000000) - (1 - 0x1p-53);
    }

    void normal_pair(Reals& first, Reals& second) {
        Reals size, turn;
        uniform(size);
        uniform(turn);
        for (int lane = 0; lane < pack; ++lane) {
            const double radius = std::sqrt(-2 * std::log(size[lane])), angle = 2 * M_PI * turn[lane];
            first[lane] = radius * std::cos(angle);
            second[lane] = radius * std::sin(angle);
        }
    }
};

// A coordinate's rows, the rising ones first, with reciprocals so that a step needs no division.
struct Steps {
    struct Entry {
        int row;
        double rate, reach;
    };
    std::vector<Entry> entries;
    std::vector<int> starts{0}, first_falling;
    // In one fixed order, a shared total passes only between neighbours, and takes about d^2 sweeps to spread.
    // So a large body's sweeps step through its coordinates by each of these in turn.
    std::vector<size_t> strides{1};

    explicit Steps(const SparseLines& rates) {
        for (int j = 0; j < rates.size(); ++j) {
            for (int sense : {1, -1}) {
                if (sense < 0) first_falling.push_back(entries.size());
                for (int i = rates.starts[j]; i < rates.starts[j + 1]; ++i)
                    if (sense * rates.values[i] > 1e-300)
                        entries.push_back({rates.indices[i], rates.values[i], sense / rates.values[i]});
            }
            starts.push_back(entries.size());
        }
        const size_t dimension = rates.size();
        for (int n = 1; dimension > most_in_fixed_order && strides.size() < stride_count; ++n) {
            const size_t stride = std::fmod(n * M_SQRT2, 1) * dimension;
            if (std::gcd(stride, dimension) == 1) strides.push_back(stride);
        }
    }
};

class Chains {
public:
    Chains(const WalkPlan& plan, const Steps& steps, Job& job)
        : position(plan.rates.size()), plan_(plan), steps_(steps), job_(job), slacks_(plan.slacks.size()),
          direction_(position.size() + 1), change_(slacks_.size()), gathered_positions_(position.size()) {}

    std::vector<Cell> position;
    Generator generator;

    void advance(long sweeps) {
        for (long sweep = 0; sweep < sweeps; ++sweep) {
            if (sweeps_done_++ % 256 == 0) recompute_slacks();
            if (plan_.classic) {
                for (size_t step = 0; step < position.size(); ++step) classic_step();
            } else {
                coordinate_sweep();
                charge(steps_.entries.size() + 16);
            }
        }
    }

    // With few chains, spare lanes gather later draws, so that one pass over the outputs serves them all.
    void keep(double* const* targets, int lanes, bool is_last) {
        if (2 * lanes > pack) return write(position, targets, lanes);
        for (int lane = 0; lane < lanes; ++lane, ++gathered_) {
            for (size_t j = 0; j < position.size(); ++j) gathered_positions_[j].value[gathered_] = position[j].value[lane];
            gathered_targets_[gathered_] = targets[lane];
        }
        if (gathered_ == pack || is_last) write(gathered_positions_, gathered_targets_, std::exchange(gathered_, 0));
    }

private:
    void write(const std::vector<Cell>& position, double* const* targets, int lanes) {
        const SparseLines& outputs = plan_.outputs;
        for (int v = 0; v < outputs.size(); ++v) {
            Reals even = {}, odd = {};
            int i = outputs.starts[v];
            for (const int end = outputs.starts[v + 1] - 1; i < end; i += 2) {
                even += outputs.values[i] * position[outputs.indices[i]].value;
                odd += outputs.values[i + 1] * position[outputs.indices[i + 1]].value;
            }
            if (i < outputs.starts[v + 1]) even += outputs.values[i] * position[outputs.indices[i]].value;
            const Reals total = even + odd + plan_.offsets[v];
            for (int lane = 0; lane < lanes; ++lane) targets[lane][v] = total[lane];
        }
        charge(outputs.values.size());
    }

    void charge(long cost) {
        if ((cost_since_poll_ += cost) < 1 << 20) return;
        cost_since_poll_ = 0;
        job_.poll();
    }

    void add_rates(const std::vector<Cell>& along, std::vector<Cell>& to) const {
        for (size_t j = 0; j < position.size(); ++j)
            for (int i = steps_.starts[j]; i < steps_.starts[j + 1]; ++i)
                to[steps_.entries[i].row].value += steps_.entries[i].rate * along[j].value;
    }

    // Rounding errors would otherwise add up in the running slacks.
    void recompute_slacks() {
        const Reals zero = {};
        for (size_t i = 0; i < slacks_.size(); ++i) slacks_[i].value = zero + plan_.slacks[i];
        add_rates(position, slacks_);
        for (Cell& slack : slacks_) slack.value = slack.value > zero ? slack.value : zero;
    }

    void coordinate_sweep() {
        const Steps::Entry* entries = steps_.entries.data();
        Cell* slacks = slacks_.data();
        Generator random = generator;
        auto room = [&](int begin, int end, Reals& least) {
            least = Reals{} + HUGE_VAL;
            for (int i = begin; i < end; ++i) {
                const Reals here = slacks[entries[i].row].value * entries[i].reach;
                least = here < least ? here : least;
            }
        };
        const size_t count = position.size(), stride = steps_.strides[(sweeps_done_ - 1) % steps_.strides.size()];
        for (size_t n = 0, j = 0; n < count; ++n, j = j + stride < count ? j + stride : j + stride - count) {
            const int begin = steps_.starts[j], middle = steps_.first_falling[j], end = steps_.starts[j + 1];
            Reals behind, ahead, share;
            room(begin, middle, behind);
            room(middle, end, ahead);
            random.uniform(share);
            const Reals step = share * ahead - (1 - share) * behind;
            position[j].value += step;
            for (int i = begin; i < end; ++i) slacks[entries[i].row].value += entries[i].rate * step;
        }
        generator = random;
    }

    void classic_step() {
        const Reals zero = {};
        for (size_t j = 0; j < position.size(); j += 2)
            generator.normal_pair(direction_[j].value, direction_[j + 1].value);
        std::fill(change_.begin(), change_.end(), Cell{zero});
        add_rates(direction_, change_);
        Reals behind = zero + HUGE_VAL, ahead = behind, share;
        for (size_t i = 0; i < slacks_.size(); ++i) {
            const Reals rate = change_[i].value, distance = slacks_[i].value / rate;
            behind = ((rate > zero) & (distance < behind)) ? distance : behind;
            ahead = ((rate < zero) & (-distance < ahead)) ? -distance : ahead;
        }
        generator.uniform(share);
        const Reals step = share * ahead - (1 - share) * behind;
        for (size_t j = 0; j < position.size(); ++j) position[j].value += step * direction_[j].value;
        for (size_t i = 0; i < slacks_.size(); ++i) slacks_[i].value += step * change_[i].value;
        charge(steps_.entries.size() + 32 * position.size());
    }

    const WalkPlan& plan_;
    const Steps& steps_;
    Job& job_;
    std::vector<Cell> slacks_, direction_, change_, gathered_positions_;
    double* gathered_targets_[pack];
    int gathered_ = 0;
    long sweeps_done_ = 0, cost_since_poll_ = 0;
};

}  // namespace

// A chain's draws depend on its own seed and lane alone, so the number of threads cannot change them.
void run_chains(const WalkPlan& plan, int chains, double* positions, const uint64_t* seeds, double* draws, Job& job) {
    const Steps steps(plan.rates);
    const size_t dimension = plan.rates.size(), outputs = plan.outputs.size(), packs = (chains + pack - 1) / pack;
    const bool wide = vector_width() >= 4;
    job.begin("sampling", packs * (plan.draws / 64));
    job.for_each(packs, [&](int, size_t index) {
        const size_t first = index * pack;
        const int lanes = std::min<size_t>(pack, chains - first);
        Chains state(plan, steps, job);
        for (int lane = 0; lane < pack; ++lane) {
            const size_t chain = first + std::min(lane, lanes - 1);  // spare lanes repeat the last chain
            for (int word = 0; word < 4; ++word) state.generator.state[word][lane] = seeds[4 * chain + word];
            for (size_t j = 0; j < dimension; ++j) state.position[j].value[lane] = positions[chain * dimension + j];
        }
        auto walk = [&] {
            state.advance(plan.burn_in);
            for (long draw = 0; draw < plan.draws; ++draw) {
                double* targets[pack];
                for (int lane = 0; lane < lanes; ++lane)
                    targets[lane] = draws + ((first + lane) * plan.draws + draw) * outputs;
                state.advance(plan.thin);
                state.keep(targets, lanes, draw + 1 == plan.draws);
                if (draw % 64 == 63) job.advance();
            }
        };
        if (wide)
            Compiled<4>::run(walk);
        else
            walk();
        for (int lane = 0; lane < lanes; ++lane)
            for (size_t j = 0; j < dimension; ++j) positions[(first + lane) * dimension + j] = state.position[j].value[lane];
    });
}

}  // namespace exactvol
