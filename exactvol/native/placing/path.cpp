#include "placing/path.h"

#include "arithmetic/elimination.h"
#include "arithmetic/processor.h"

namespace exactvol {
namespace {

constexpr int lanes = 8;

}  // namespace

SimplexPath::SimplexPath(const FirstSimplex& first, Job& job)
    : first_(first),
      job_(job),
      rows_(first.corners.size()),
      columns_(first.others.size()),
      padded_rows_((rows_ + lanes - 1) / lanes * lanes),
      has_wide_vectors_(vector_width() >= 4),
      levels_(columns_ + 1),
      negated_first_size_(-first.size) {
    Level& root = levels_[0];
    root.can_pivot_short = first.size.bits() <= short_bits;
    for (const Vector& row : first.table)
        for (const Integer& value : row) root.can_pivot_short &= value.bits() <= short_bits;
    if (!root.can_pivot_short) return;
    root.short_size = first.size.word();
    root.shorts.resize(size_t(padded_rows_) * columns_);
    for (int i = 0; i < rows_; ++i)
        for (int k = 0; k < columns_; ++k) root.shorts[size_t(k) * padded_rows_ + i] = first.table[i][k].word();
}

void SimplexPath::enter(Child child) {
    const Level& from = levels_[depth_];
    Level& to = levels_[++depth_];
    const size_t cells = size_t(rows_) * columns_;
    if (to.entries.empty()) {
        job_.reserve(cells * (16 + negated_first_size_.bytes()));
        to.entries.resize(cells);
        to.visits.resize(cells);
    }
    to.pivot = child;
    to.visit = ++visits_;
    to.is_short = from.can_pivot_short;
    to.can_pivot_short = false;
    if (!to.is_short) return;
    to.shorts.resize(from.shorts.size());
    to.first_negative.resize(padded_rows_);
    if (has_wide_vectors_)
        Compiled<4>::run([&] { pivot_short(from, to); });
    else
        pivot_short(from, to);
}

inline void SimplexPath::pivot_short(const Level& from, Level& to) {
    const auto [r, j] = to.pivot;
    const size_t stride = padded_rows_;
    const int32_t* const source = from.shorts.data();
    int32_t* const target = to.shorts.data();
    const int32_t size = to.short_size = -source[j * stride + r];
    // An exact division is a shift, and a product with the odd part's inverse modulo 2^32.
    const int shift = __builtin_ctz(from.short_size);
    const uint32_t odd = from.short_size >> shift;
    uint32_t inverse = odd;
    for (int step = 0; step < 4; ++step) inverse *= 2 - odd * inverse;

    Lanes sizes = {};
    for (int i = 0; i < padded_rows_; i += lanes) {
        // With this change to the pivot's column, its row follows the same rule as the rest.
        const Lanes is_pivot_row = Lanes{0, 1, 2, 3, 4, 5, 6, 7} + i == r;
        const Lanes along = *reinterpret_cast<const Lanes*>(source + j * stride + i) - (is_pivot_row & from.short_size);
        Lanes first = Lanes{} + columns_;
        for (int k = columns_; k-- > 0;) {
            Lanes values = along + (is_pivot_row & size);
            if (k != j) {
                const Lanes sum = *reinterpret_cast<const Lanes*>(source + k * stride + i) * size + along * source[k * stride + r];
                values = Lanes(UnsignedLanes(sum >> shift) * inverse);
            }
            *reinterpret_cast<Lanes*>(target + k * stride + i) = values;
            first = values < 0 ? Lanes{} + k : first;
            sizes |= values < 0 ? -values : values;
        }
        *reinterpret_cast<Lanes*>(&to.first_negative[i]) = first;
    }
    int32_t all = size;
    for (int lane = 0; lane < lanes; ++lane) all |= sizes[lane];
    to.can_pivot_short = all >> short_bits == 0;
}

// This is negated, as a child's size is that of a negative entry.
const Integer& SimplexPath::size(int depth) {
    return depth ? entry(depth - 1, levels_[depth].pivot.row, levels_[depth].pivot.column) : negated_first_size_;
}

const Integer& SimplexPath::entry(int depth, int row, int column) {
    if (!depth) return first_.table[row][column];
    Level& level = levels_[depth];
    const size_t cell = size_t(row) * columns_ + column;
    Integer& value = level.entries[cell];
    if (level.visits[cell] == level.visit) return value;
    level.visits[cell] = level.visit;
    const auto [r, j] = level.pivot;
    const int above = depth - 1;
    if (level.is_short) {
        value.assign(Wide(level.shorts[size_t(column) * padded_rows_ + row]));
    } else if (row == r || column == j) {
        const Integer& known = row == r && column == j ? size(above) : entry(above, row, column);
        known.is_word() ? value.assign(Wide(known.word())) : value.assign(known.big());
        if (column != j) value.negate();
    } else {
        pivot_entry(value, entry(above, row, column), size(depth), entry(above, row, j), entry(above, r, column), size(above));
    }
    return value;
}

// A sign needs no division, and often no product.
bool SimplexPath::is_negative(int row, int column) {
    const auto [r, j] = levels_[depth_].pivot;
    if (!depth_ || row == r || column == j) return entry(depth_, row, column).sign() < 0;
    const int above = depth_ - 1;
    return compare_products(entry(above, row, j), entry(above, r, column), entry(above, row, column), size(depth_)) < 0;
}

// The first later point beyond a facet. If an earlier point is beyond it too, any such one is returned instead.
int SimplexPath::first_beyond(int row) {
    const auto [newest, latest] = levels_[depth_].pivot;
    if (row == newest) return latest;
    // The later points are few, and most facets have none of them beyond.
    int first = latest + 1;
    while (first < columns_ && !is_negative(row, first)) ++first;
    for (int earlier = latest; earlier >= 0 && first < columns_; --earlier)
        if (is_negative(row, earlier)) return earlier;
    return first;
}

// A facet has a child if the first point beyond it comes later than all the corners.
const std::vector<Child>& SimplexPath::children() {
    Level& level = levels_[depth_];
    const int latest = level.pivot.column;
    level.children.resize(rows_);
    size_t count = 0;
    for (int row = 0; row < rows_; ++row) {
        const int first = level.is_short ? level.first_negative[row] : first_beyond(row);
        // This has no branch, as no processor could foresee it.
        level.children[count] = {row, first};
        count += unsigned(first - latest - 1) < unsigned(columns_ - latest - 1);
    }
    level.children.resize(count);
    return level.children;
}

}  // namespace exactvol
