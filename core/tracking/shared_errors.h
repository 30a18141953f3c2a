#pragma once

#include <Eigen/SparseCore>

namespace rollway {

// The best linear prediction of x in `errors` = `shares` x + misfit + noise, where x has a mean of
// 0 and the variances of the noise are positive. How the errors' variance divides between x and the
// misfit is estimated from how alike the errors are of rows that share columns. So errors on which
// such rows disagree leave x at 0.
Eigen::VectorXd FitSharedErrors(const Eigen::SparseMatrix<double>& shares,
                                const Eigen::VectorXd& errors, const Eigen::VectorXd& noise);

}  // namespace rollway
