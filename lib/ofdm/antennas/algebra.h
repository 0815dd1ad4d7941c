// Dense complex algebra, by Eigen. Its heavier templates are instantiated only in algebra.cc.
#pragma once

#include <Eigen/Core>

namespace nr {

using Matrix = Eigen::MatrixXcd;

Matrix product(const Matrix& a, const Matrix& b);
// The lower Cholesky factor. Sums that were rounded to floats may fall short of being positive, so the
// diagonal is raised until they are.
Matrix cholesky(Matrix covariance);
Matrix lower_inverse(const Matrix& lower);

}  // namespace nr
