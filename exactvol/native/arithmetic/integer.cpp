#include "arithmetic/integer.h"

#include <cmath>

namespace exactvol {
namespace {

using View = Integer::View;
using Magnitude = unsigned __int128;

uint64_t word_gcd(uint64_t a, uint64_t b) {
    while (b) {
        uint64_t rest = a % b;
        a = b;
        b = rest;
    }
    return a;
}

Magnitude wide_gcd(Magnitude a, Magnitude b) {
    while (b && (a | b) >> 64) {
        Magnitude rest = a % b;
        a = b;
        b = rest;
    }
    return b ? word_gcd(uint64_t(a), uint64_t(b)) : a;
}

bool eliminate_words(Vector& out, const Integer& a, const Vector& u, const Integer& b, const Vector& v) {
    if (!a.is_word() || !b.is_word()) return false;
    thread_local std::vector<Wide> scratch;
    const size_t size = u.size();
    scratch.resize(size);
    Wide* values = scratch.data();
    const int64_t shared = word_gcd(std::abs(a.word()), std::abs(b.word()));
    const int64_t left = a.word() / shared, right = b.word() / shared;
    Magnitude divisor = 0;
    for (size_t i = size; i-- > 0;) {
        if (!u[i].is_word() || !v[i].is_word()) return false;
        Wide value = values[i] = Wide(left) * u[i].word() - Wide(right) * v[i].word();
        if (divisor != 1 && value) divisor = wide_gcd(value < 0 ? -value : value, divisor);
    }
    out.resize(size);
    for (size_t i = 0; i < size; ++i) {
        Wide value = values[i];
        if (divisor > 1 && value) {
            bool narrow = value == int64_t(value) && !(divisor >> 63);
            value = narrow ? int64_t(value) / int64_t(divisor) : value / Wide(divisor);
        }
        out[i].assign(value);
    }
    return true;
}

}  // namespace

void Integer::assign_beyond_word(Wide value) {
    Magnitude size = value < 0 ? -value : value;
    word_ = value < 0 ? -1 : 1;
    if (!big_) big_.reset(new mpz_class);
    mp_limb_t* limbs = mpz_limbs_write(big_->get_mpz_t(), 2);
    limbs[0] = mp_limb_t(size);
    limbs[1] = mp_limb_t(size >> 64);
    mpz_limbs_finish(big_->get_mpz_t(), word_ * (limbs[1] ? 2 : 1));
}

void Integer::assign(const mpz_class& value) {
    if (mpz_size(value.get_mpz_t()) <= 1 && mpz_getlimbn(value.get_mpz_t(), 0) < limit) {
        word_ = value.get_si();
        big_.reset();
        return;
    }
    word_ = sgn(value);
    if (big_)
        *big_ = value;
    else
        big_.reset(new mpz_class(value));
}

long Integer::bits() const {
    if (big_) return bit_length(*big_);
    return word_ ? 64 - __builtin_clzll(std::abs(word_)) : 0;
}

double Integer::log2_size() const {
    if (!big_) return std::log2(double(std::abs(word_)));
    long exponent;
    double mantissa = mpz_get_d_2exp(&exponent, big_->get_mpz_t());
    return exponent + std::log2(std::fabs(mantissa));
}

int compare_big_products(const Integer& a, const Integer& b, const Integer& c, const Integer& d) {
    int left = a.sign() * b.sign(), right = c.sign() * d.sign();
    if (left != right || !left) return (left > right) - (left < right);
    thread_local mpz_class difference;
    mpz_mul(difference.get_mpz_t(), View(a), View(b));
    mpz_submul(difference.get_mpz_t(), View(c), View(d));
    return sgn(difference);
}

Integer dot(const Vector& u, const Vector& v) {
    Wide sum = 0;
    size_t i = 0;
    while (i < u.size() && u[i].is_word() && v[i].is_word() &&
           !__builtin_add_overflow(sum, Wide(u[i].word()) * v[i].word(), &sum))
        ++i;
    // The most negative value has no opposite, so it goes to GMP as well.
    if (i == u.size() && Magnitude(sum) != Magnitude(1) << 127) return Integer(sum);
    thread_local mpz_class total;
    total = 0;
    for (i = 0; i < u.size(); ++i) mpz_addmul(total.get_mpz_t(), View(u[i]), View(v[i]));
    return Integer(total);
}

void eliminate(Vector& out, const Integer& a, const Vector& u, const Integer& b, const Vector& v) {
    if (eliminate_words(out, a, u, b, v)) return;
    thread_local std::vector<mpz_class> values;
    thread_local mpz_class divisor;
    const size_t size = u.size();
    if (values.size() < size) values.resize(size);
    divisor = 0;
    for (size_t i = size; i-- > 0;) {
        mpz_ptr value = values[i].get_mpz_t();
        mpz_mul(value, View(a), View(u[i]));
        mpz_submul(value, View(b), View(v[i]));
        if (divisor != 1 && !mpz_divisible_p(value, divisor.get_mpz_t()))
            mpz_gcd(divisor.get_mpz_t(), divisor.get_mpz_t(), value);
    }
    out.resize(size);
    for (size_t i = 0; i < size; ++i) {
        if (divisor > 1) mpz_divexact(values[i].get_mpz_t(), values[i].get_mpz_t(), divisor.get_mpz_t());
        out[i].assign(values[i]);
    }
}

long steps_of(const Vector& vector) {
    long steps = 50;
    for (const Integer& entry : vector) {
        const long limbs = entry.bits() / 64 + 1;
        steps += entry.is_word() ? 10 : 100 + 30 * limbs + limbs * limbs;
    }
    return steps;
}

void make_primitive(Vector& vector) { eliminate(vector, 1, vector, 0, vector); }

void negate(Vector& vector) {
    for (Integer& entry : vector) entry.negate();
}

mpq_class fraction(const mpz_class& numerator, const mpz_class& denominator) {
    mpq_class result(numerator, denominator);
    result.canonicalize();
    return result;
}

mpz_class power(const mpz_class& base, unsigned long exponent) {
    mpz_class result;
    mpz_pow_ui(result.get_mpz_t(), base.get_mpz_t(), exponent);
    return result;
}

long bit_length(const mpz_class& value) { return mpz_sizeinbase(value.get_mpz_t(), 2); }

}  // namespace exactvol
