// Transposes and permutes an Eigen::SparseMatrix, from its own arrays into those of another.
#include <quesadilla.h>

#include <Eigen/SparseCore>
#include <iostream>
#include <stdexcept>
#include <vector>

using Matrix = Eigen::SparseMatrix<double>;  // by columns, with int indices

static void check(qs_status status) {
    if (status != QS_OK) throw std::runtime_error(qs_last_error());
}

// The arrays of a CSC are those of its transpose as a CSR, so rows and columns change places.
static Matrix transpose(const Matrix& a) {
    Matrix t(a.cols(), a.rows());
    t.resizeNonZeros(a.nonZeros());
    check(qs_transpose_csr_i32(nullptr, a.cols(), a.rows(), a.outerIndexPtr(), a.innerIndexPtr(),
                               a.valuePtr(), sizeof(double), t.outerIndexPtr(), t.innerIndexPtr(),
                               t.valuePtr()));
    return t;
}

// The upper triangle of A(p, p), from that of a symmetric A.
static Matrix permute(const Matrix& upper, const std::vector<int>& p) {
    const int64_t shape[] = {upper.rows(), upper.cols()};
    const void* pos = upper.outerIndexPtr();
    const void* crd = upper.innerIndexPtr();
    qs_tensor source = {};
    source.format = QS_CSC;
    source.rank = 2;
    source.shape = shape;
    source.entries = upper.nonZeros();
    source.index_size = sizeof(int);
    source.pos = &pos;
    source.crd = &crd;
    source.values = upper.valuePtr();
    source.value_size = sizeof(double);

    const qs_selection both_axes[] = {{0, shape[0], p.data()}, {1, shape[1], p.data()}};
    qs_request request = QS_REQUEST_INIT;
    request.symmetric = QS_UPPER;
    request.selections = both_axes;
    request.selection_count = 2;
    request.triangle = QS_UPPER;
    request.format = QS_CSC;

    Matrix result(upper.rows(), upper.cols());
    result.resizeNonZeros(upper.nonZeros());
    void* out_pos = result.outerIndexPtr();
    void* out_crd = result.innerIndexPtr();
    const qs_arrays out = {upper.nonZeros(), &out_pos, &out_crd, result.valuePtr()};
    int64_t entries;
    check(qs_convert_into(nullptr, &source, &request, &out, &entries));
    return result;
}

int main() {
    Eigen::Matrix3d dense;
    dense << 4, 0, 1,
             0, 5, 2,
             1, 2, 6;
    Matrix upper = Matrix(dense.sparseView()).triangularView<Eigen::Upper>();
    upper.makeCompressed();

    const std::vector<int> p = {2, 0, 1};
    const Eigen::MatrixXd permuted = dense(p, p);
    const bool is_right =
        transpose(upper).toDense() == upper.toDense().transpose() &&
        permute(upper, p).toDense() == permuted.triangularView<Eigen::Upper>().toDenseMatrix();
    std::cout << (is_right ? "Transposed and permuted Eigen's matrix.\n" : "Wrong result.\n");
    return is_right ? 0 : 1;
}
