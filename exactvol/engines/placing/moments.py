"""Means and covariances over a triangulation, without a list of its simplices.

Over a simplex with n corners, f has the mean Σf / n, and fg has (Σf Σg + Σfg) / (n (n + 1)), with sums over the
corners. So it is enough to know the total size of the simplices at each point, and at each pair of points.
"""

from dataclasses import dataclass

from flint import fmpq, fmpq_mat, fmpz_mat

from exactvol.engines.placing.tree import Tree
from exactvol.exact.linear import Linear
from exactvol.exact.rationals import ZERO


@dataclass(frozen=True)
class CoordinateMoments:
    """The means of (1, y), and of all their products if the order is 2."""

    means: fmpq_mat

    @staticmethod
    def of(tree: Tree, order: int) -> "CoordinateMoments":
        """Sum them over a tree whose points have one denominator."""
        points, sizes = fmpz_mat(list(map(list, tree.points))), tree.sizes_by_corners(order == 2)
        if order == 2:
            for i, row in enumerate(sizes):
                row[i] *= 2
        sums = fmpz_mat(sizes).transpose() * points
        sums = points.transpose() * sums if order == 2 else sums
        return CoordinateMoments(fmpq_mat(sums) / sums[0, 0])

    def covers(self, form: Linear[int]) -> bool:
        return True

    def _with_row(self, row: int, form: Linear[int]) -> fmpq:
        terms = (c * self.means[row, j + 1] for j, c in form.terms.items())
        return sum(terms, form.constant * self.means[row, 0])

    def mean(self, form: Linear[int]) -> fmpq:
        return self._with_row(0, form)

    def _of_product(self, first: Linear[int], second: Linear[int]) -> fmpq:
        terms = (c * self._with_row(j + 1, second) for j, c in first.terms.items())
        return sum(terms, ZERO) + first.constant * self.mean(second)

    def covariance(self, first: Linear[int], second: Linear[int]) -> fmpq:
        return self._of_product(first, second) - self.mean(first) * self.mean(second)
