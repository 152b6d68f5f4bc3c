// Exact integers: a machine word while the value is small, GMP's otherwise.
//
// A word holds less than 2^62 in size, so two products and their sum fit in 128 bits. Every
// result is measured before it is stored, which leaves no way to overflow.
#pragma once

#include <gmpxx.h>

#include <cstdint>
#include <memory>
#include <vector>

namespace exactvol {

using Wide = __int128;
static_assert(sizeof(long) == 8 && GMP_NUMB_BITS == 64, "exactvol needs a 64-bit Unix");

class Integer {
public:
    Integer() = default;
    Integer(int value) : word_(value) {}
    explicit Integer(Wide value) { assign(value); }
    explicit Integer(const mpz_class& value) { assign(value); }
    Integer(const Integer& other)
        : word_(other.word_), big_(other.big_ ? new mpz_class(*other.big_) : nullptr) {}
    Integer(Integer&&) = default;
    Integer& operator=(Integer&&) = default;
    Integer& operator=(const Integer& other) { return *this = Integer(other); }

    void assign(Wide value) {
        if (-limit < value && value < limit) {
            word_ = int64_t(value);
            big_.reset();
        } else {
            assign_beyond_word(value);
        }
    }
    void assign(const mpz_class& value);

    bool is_word() const { return !big_; }
    int64_t word() const { return word_; }
    int sign() const { return (word_ > 0) - (word_ < 0); }
    bool is_zero() const { return word_ == 0; }
    mpz_class big() const { return big_ ? *big_ : mpz_class(long(word_)); }
    long bits() const;
    double log2_size() const;  // approximate: for pivot rules, never for results
    size_t bytes() const { return sizeof(*this) + (big_ ? 64 + bits() / 8 : 0); }

    void negate() {
        word_ = -word_;
        if (big_) mpz_neg(big_->get_mpz_t(), big_->get_mpz_t());
    }
    Integer operator-() const {
        Integer result(*this);
        result.negate();
        return result;
    }
    Integer abs() const { return sign() < 0 ? -*this : *this; }
    bool operator<(const Integer& other) const {
        return is_word() && other.is_word() ? word_ < other.word_ : big() < other.big();
    }

    // Lets GMP read the value without allocating.
    class View {
    public:
        explicit View(const Integer& value) : limb_(std::abs(value.word_)) {
            if (value.big_) {
                pointer_ = value.big_->get_mpz_t();
            } else {
                local_._mp_alloc = 0;
                local_._mp_size = value.sign();
                local_._mp_d = &limb_;
                pointer_ = &local_;
            }
        }
        View(const View&) = delete;
        operator mpz_srcptr() const { return pointer_; }

    private:
        mp_limb_t limb_;
        __mpz_struct local_;
        mpz_srcptr pointer_;
    };

private:
    static constexpr Wide limit = Wide(1) << 62;
    void assign_beyond_word(Wide value);

    int64_t word_ = 0;  // the value, or only its sign when big_ is set
    std::unique_ptr<mpz_class> big_;
};

using Vector = std::vector<Integer>;
using Matrix = std::vector<Vector>;

int compare_big_products(const Integer& a, const Integer& b, const Integer& c, const Integer& d);

// The sign of a*b - c*d.
inline int compare_products(const Integer& a, const Integer& b, const Integer& c, const Integer& d) {
    if (!(a.is_word() && b.is_word() && c.is_word() && d.is_word()))
        return compare_big_products(a, b, c, d);
    Wide difference = Wide(a.word()) * b.word() - Wide(c.word()) * d.word();
    return (difference > 0) - (difference < 0);
}

// The sum of u[i]*v[i] over the length of u.
Integer dot(const Vector& u, const Vector& v);

// Sets out to the shortest integer vector along a*u - b*v. It may be u itself.
void eliminate(Vector& out, const Integer& a, const Vector& u, const Integer& b, const Vector& v);

// About the nanoseconds that `eliminate` takes on vectors like this one.
long steps_of(const Vector& vector);

void make_primitive(Vector& vector);
void negate(Vector& vector);
mpq_class fraction(const mpz_class& numerator, const mpz_class& denominator);
mpz_class power(const mpz_class& base, unsigned long exponent);
long bit_length(const mpz_class& value);

}  // namespace exactvol
