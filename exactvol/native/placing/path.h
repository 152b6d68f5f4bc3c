// A path down the tree of a placing triangulation. docs/methods.md describes the tree.
//
// Each simplex has a table: the barycentric coordinates of the other points, times the simplex's size. A row is a
// corner, and a column a point. The entries are determinants, so they are integers and each pivot divides exactly.
#pragma once

#include "arithmetic/integer.h"
#include "job.h"

namespace exactvol {

// The step to a child: the column's point takes the place of the row's corner.
struct Child {
    int row, column;
};

// The table of the first simplex.
struct FirstSimplex {
    std::vector<int> corners, others;  // the points of the rows and of the columns
    Matrix table;
    Integer size;
};

class SimplexPath {
public:
    // A sum of three products of such entries fits in 32 bits.
    static constexpr int short_bits = 14;

    SimplexPath(const FirstSimplex& first, Job& job);

    // These stay valid until the path leaves this simplex.
    const std::vector<Child>& children();
    const Integer& negated_size(Child child) { return entry(depth_, child.row, child.column); }
    // The last point has no later one to be joined to.
    bool is_leaf(Child child) const { return child.column + 1 == columns_; }
    void enter(Child child);
    void leave() { --depth_; }

private:
    typedef int32_t Lanes __attribute__((vector_size(32), aligned(4)));
    typedef uint32_t UnsignedLanes __attribute__((vector_size(32), aligned(4)));

    // A short table is worked out whole, in vectors. A long one's entries are worked out when they are first needed.
    struct Level {
        Child pivot{-1, -1};
        bool is_short = false, can_pivot_short = false;
        int32_t short_size = 0;
        std::vector<int32_t> shorts;  // by columns, each padded to whole vectors
        std::vector<int32_t> first_negative;
        long visit = 0;
        std::vector<long> visits;  // when each of `entries` was set
        Vector entries;
        std::vector<Child> children;
    };

    void pivot_short(const Level& from, Level& to);
    const Integer& size(int depth);
    const Integer& entry(int depth, int row, int column);
    bool is_negative(int row, int column);
    int first_beyond(int row);

    const FirstSimplex& first_;
    Job& job_;
    const int rows_, columns_, padded_rows_;
    const bool has_wide_vectors_;
    std::vector<Level> levels_;
    int depth_ = 0;
    long visits_ = 0;
    const Integer negated_first_size_;
};

}  // namespace exactvol
