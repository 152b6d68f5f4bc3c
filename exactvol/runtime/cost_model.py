"""Every constant that turns a count of work into seconds on two cores. They rank plans, and never decide a value.

`python -m benchmarks.fit_costs` times each kind of plan, and prints the value that fits this machine for each
constant in the first part. The rest are set by hand, from profiles of the benchmarks.
"""

# Fitted: the seconds for one unit of work.
PIVOT_ENTRY = 5e-9  # an entry of a dictionary, in the reverse search
SIMPLE_TERM = 1e-7  # a factor of one exact term, where no column repeats
MODULAR_STEP = 2.5e-10  # a coefficient of a series, modulo one group of primes
BALL_PRODUCT = 1e-10  # a pair of limbs, in a product of two vectors of balls
REDUCTION_STEP = 1e-8  # a word of the dictionary, in a pivot that looks for redundant rows
FACE_STEP = 1e-7  # a pair of a vertex and a row, in each dimension of the descent
DISTRIBUTION_STEP = 3e-9  # a coefficient of a whole distribution's series, modulo one group of primes
PLACING_STEP = 4e-10  # a step that the sample of a placing triangulation foresees
COUNTED_STEP = 1.2e-9  # a step that a kernel counts against its budget

# The seconds for one unit of work.
LISTED_ENTRY = 5e-7  # an entry of a facet that is listed, at the least
SYMMETRY_SEARCH = 0.3  # loading the library, and one search
PLACED_FRACTION = 5e-7  # a limb of a simplex whose corners have unlike denominators
KERNEL_CALL = 2e-4
HULL_MINOR = 1e-8  # a minor of a simplex on the boundary of a cloud
SPLINE_TERM = 2e-5  # a pair of knots of one simplex
CONE_ENTRY, CONE_BIT = 1e-6, 2e-7  # in cutting one of Lawrence's cones
SERIES_STEP, SERIES_MONOMIAL = 4e-8, 1e-5  # in the series of a simplex's moments
EXPANDED_TERM, SPLIT_VOLUME = 1e-4, 1e-3  # in writing a polynomial as volumes with split slacks
QUADRATIC_TERM = 5e-4
POWER_AT_POINT = 2e-6  # a truncated power at one point
NEW_BODY, NEW_BODY_ENTRY = 2e-3, 2e-6  # a cut or a slice, and each entry of its rows
BLOCK_SEARCH, BLOCK_PROGRAM_BIT = 0.04, 1e-7
BLOCK_EXPANSION_STEP = 3e-7
WALL = 4e-5  # one hyperplane among the blocks' edges
SQUARE_CONE, FIXED_CONE, SEARCHED_CONE = 1e-5, 2e-4, 5e-4  # a cone at one right-hand side
SHARED_SERIES, SHARED_BASIS, SHARED_TARGET = 1e-3, 5e-6, 3e-9
FOURIER_FACTOR = 1e-6  # a cap in one term of the Fourier series
FOURIER_PLANNING = 2e-3  # recognising a cut box, and pricing its volume
NEW_CUT_BOX, FOURIER_CAP = 3e-4, 2e-5  # setting out one convolution, and each of its caps
SUBSET_SUM, SUBSET_POWER_WORD = 3e-7, 2e-9  # in inclusion and exclusion; a word in one step of a sum's power

# How many times as long as a volume something takes.
GATHERING_SIMPLE, GATHERING_REPEATED = 3, 12  # the exact terms, beside the bare reverse search
ENCLOSED_QUADRATICS, EXACT_QUADRATICS = 8, 35  # the pass that gives every covariance
MOMENT_ORDER = 3  # each order of a table of moments
ADDED_ROW = 3
# Probes often underrate Lawrence's sum on a cut or a slice, and for a whole distribution. So it must win by this.
LAWRENCE_MARGIN = 10
SPLIT_DESCENT = 5  # the descent on a body with split slacks
TAIL_AXIS = 0.1  # a tail of several slacks, for each dimension
MORE_THRESHOLDS = 0.1  # each further threshold of a tail
CUT_BOX_RIVAL = 20  # the quickest other engine on a cut box, beside inclusion and exclusion
FOURIER_MOMENTS = 6  # the Fourier series with the mean and the variance of every slack

# The shapes of the Fourier series: its set-up in terms, a term's overhead in caps, and the bits that double its cost.
FOURIER_SETUP_TERMS, FOURIER_TERM_FACTORS, FOURIER_BITS = 30, 12, 1000
SUBSET_POLYNOMIAL = 100  # finding the polynomial of one level, in evaluations of it

# The shapes of Lawrence's sum, fitted to economies and random half-spaces.
PIVOT_OVERHEAD_ENTRIES = 100
SIMPLE_TERM_BITS, BITS_A_PRIME_GROUP = 900, 15_000
STEPS_A_MODULAR_TERM, STEPS_A_KNOT_TERM, PRODUCTS_A_BALL_TERM = 120, 3, 20
SHORT_SERIES = (
    100  # from about this many coefficients on, iterated residues take over, and grow far more slowly
)
DEGENERACY_A_DIMENSION = 0.4  # the excess of facets at a vertex from which the descent wins

# Below these many seconds, a plan is taken without asking for a better one.
WORTH_A_SEARCH, WORTH_A_REDUCTION = 0.1, 1
WORTH_FACETS = 0.02
# The shares of the best plan's time that may go into sizing up a rival, and into a search that mostly finds nothing.
SHARE_FOR_RIVALS, SHARE_FOR_SYMMETRY = 0.15, 0.03
LONGEST_TRIAL, LONGEST_FOR_FACETS = 0.15, 60
