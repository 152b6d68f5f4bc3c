#include "arithmetic/primes.h"

#include "arithmetic/lanes.h"

namespace exactvol {
namespace {

struct Congruences {
    mpz_class modulus;
    std::vector<mpz_class> values;
};

Congruences solve(const std::vector<long>& primes, const std::vector<std::vector<long>>& residues,
                  size_t begin, size_t end, Job& job) {
    if (end - begin == 1) return {primes[begin], {residues[begin].begin(), residues[begin].end()}};
    if (end - begin > 32) job.poll();
    Congruences low = solve(primes, residues, begin, (begin + end) / 2, job);
    Congruences high = solve(primes, residues, (begin + end) / 2, end, job);
    mpz_class inverse, step;
    mpz_invert(inverse.get_mpz_t(), low.modulus.get_mpz_t(), high.modulus.get_mpz_t());
    for (size_t i = 0; i < low.values.size(); ++i) {
        step = (high.values[i] - low.values[i]) * inverse;
        mpz_mod(step.get_mpz_t(), step.get_mpz_t(), high.modulus.get_mpz_t());
        low.values[i] += step * low.modulus;
    }
    low.modulus *= high.modulus;
    return low;
}

}  // namespace

std::vector<long> nth_primes(size_t first, size_t count) {
    constexpr long segment = 1 << 15, lowest = 1 << 22;
    // Kept per thread, as a lock would be inherited in a bad state by a forked process.
    thread_local std::vector<long> primes;
    thread_local long sieved_from = 1L << prime_bits;
    while (primes.size() < first + count) {
        if (sieved_from <= lowest) throw OverMemory();
        sieved_from -= segment;
        std::vector<char> composite(segment);
        for (long divisor = 3; divisor * divisor < 1L << prime_bits; divisor += 2)
            for (long i = (divisor - sieved_from % divisor) % divisor; i < segment; i += divisor) composite[i] = 1;
        for (long i = segment - 1; i > 0; i -= 2)
            if (!composite[i]) primes.push_back(sieved_from + i);
    }
    return {primes.begin() + first, primes.begin() + first + count};
}

long inverse_modulo(long value, long prime) {
    int previous = prime, current = (value % prime + prime) % prime, before = 0, now = 1;
    while (current > 1) {
        int quotient = previous / current;
        std::swap(previous -= quotient * current, current);
        std::swap(before -= quotient * now, now);
    }
    return current ? (now + prime) % prime : 0;
}

std::vector<mpz_class> chinese_remainder(const std::vector<long>& primes,
                                         const std::vector<std::vector<long>>& residues, Job& job) {
    Congruences all = solve(primes, residues, 0, primes.size(), job);
    for (mpz_class& value : all.values)
        if (2 * value > all.modulus) value -= all.modulus;
    return all.values;
}

void CommonMultiple::include(const mpz_class& number) {
    constexpr long block_bits = 1 << 17;
    if (bit_length(blocks_.back()) > block_bits) blocks_.push_back(1);
    mpz_class rest = blocks_.back() % number;
    if (rest != 0) blocks_.back() *= number / gcd(rest, number);
}

void CommonMultiple::absorb(CommonMultiple& other) {
    for (mpz_class& block : other.blocks_) blocks_.push_back(std::move(block));
    other.blocks_ = {1};
}

mpz_class CommonMultiple::value(Job& job) {
    // Once a round shares almost no factors, later ones multiply: any common multiple will do.
    for (bool sharing = true; blocks_.size() > 1;) {
        std::vector<mpz_class> merged((blocks_.size() + 1) / 2);
        long before = 0, after = 0;
        job.for_each(merged.size(), [&](int, size_t i) {
            if (2 * i + 1 == blocks_.size())
                merged[i] = blocks_[2 * i];
            else if (sharing)
                merged[i] = lcm(blocks_[2 * i], blocks_[2 * i + 1]);
            else
                merged[i] = blocks_[2 * i] * blocks_[2 * i + 1];
        });
        for (const mpz_class& block : blocks_) before += bit_length(block);
        for (const mpz_class& block : merged) after += bit_length(block);
        sharing = sharing && (after < 1 << 20 || 10 * after < 9 * before);
        blocks_ = std::move(merged);
    }
    return blocks_[0];
}

}  // namespace exactvol
