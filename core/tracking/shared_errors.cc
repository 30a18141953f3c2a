#include "core/tracking/shared_errors.h"

#include <Eigen/IterativeLinearSolvers>
#include <algorithm>
#include <cmath>
#include <vector>

#include "core/base/random.h"

namespace rollway {
namespace {

// With so many random vectors, a sum of squares is estimated to about a third at worst.
constexpr int kProbes = 16;

// The share of the errors' variance that x explains. With K = shares shares', the mean product of
// two rows' errors is their cell of K times the variance of x, which a regression finds. It leans
// towards all of it by the weight of one pair of rows. `own` is the diagonal of K.
double SharedPart(const Eigen::SparseMatrix<double>& shares, const Eigen::VectorXd& own,
                  const Eigen::VectorXd& errors) {
  const auto off_diagonal = [&](const Eigen::VectorXd& vector) -> Eigen::VectorXd {
    return ((shares * (shares.transpose() * vector)) - own.cwiseProduct(vector)) / own.mean();
  };
  // K is dense, so the sum of its squares comes from its products with random signs.
  double squares = 0;
  for (int probe = 0; probe < kProbes; ++probe) {
    const auto sign = [&](Eigen::Index row) {
      return HashKeys(Purpose("sign").hash, probe, row) % 2 == 0 ? 1.0 : -1.0;
    };
    squares += off_diagonal(Eigen::VectorXd::NullaryExpr(own.size(), sign)).squaredNorm();
  }
  const double products = errors.dot(off_diagonal(errors)) / errors.cwiseAbs2().mean();
  return std::clamp(((products / 2) + 1) / ((squares / kProbes / 2) + 1), 0.0, 1.0);
}

}  // namespace

// With x and the errors in units of their standard deviations, it is the least-squares solution of
// [shares; I] x = [errors; 0], which is sparse.
Eigen::VectorXd FitSharedErrors(const Eigen::SparseMatrix<double>& shares,
                                const Eigen::VectorXd& errors, const Eigen::VectorXd& noise) {
  const Eigen::Index columns = shares.cols();
  if (shares.nonZeros() == 0 || errors.isZero()) return Eigen::VectorXd::Zero(columns);
  const Eigen::VectorXd own = shares.cwiseAbs2() * Eigen::VectorXd::Ones(columns);
  const double total = errors.cwiseAbs2().mean();
  const double shared = SharedPart(shares, own, errors);
  const double spread = std::sqrt(shared * total / own.mean());
  const Eigen::VectorXd weights = (noise.array() + ((1 - shared) * total)).rsqrt();

  std::vector<Eigen::Triplet<double>> cells;
  for (int column = 0; column < columns; ++column) {
    for (Eigen::SparseMatrix<double>::InnerIterator cell(shares, column); cell; ++cell) {
      cells.emplace_back(cell.row(), column, cell.value() * spread * weights[cell.row()]);
    }
    cells.emplace_back(shares.rows() + column, column, 1);
  }
  Eigen::SparseMatrix<double> system(shares.rows() + columns, columns);
  system.setFromTriplets(cells.begin(), cells.end());
  Eigen::VectorXd target = Eigen::VectorXd::Zero(system.rows());
  target.head(shares.rows()) = errors.cwiseProduct(weights);
  Eigen::LeastSquaresConjugateGradient<decltype(system), Eigen::IdentityPreconditioner> solver(
      system);
  return spread * solver.setTolerance(1e-3).solve(target);
}

}  // namespace rollway
