// The jobs of this benchmark by Eigen, with sorted results.
#include <Eigen/SparseCore>
#include <cstdint>

using Matrix = Eigen::SparseMatrix<double, Eigen::ColMajor, int64_t>;
using ByRows = Eigen::SparseMatrix<double, Eigen::RowMajor, int64_t>;

// A square matrix by columns. For triplets, `pos` has the column of each.
struct Arrays {
    int64_t side;
    int64_t entries;
    const int64_t* pos;
    const int64_t* crd;
    const double* values;
};

static Eigen::Map<const Matrix> lend(const Arrays* a) {
    return {a->side, a->side, a->entries, a->pos, a->crd, a->values};
}

// What setFromTriplets needs of an iterator and of a triplet, without a copy of the arrays.
struct Triplet {
    const Arrays* arrays;
    int64_t at;

    int64_t row() const { return arrays->crd[at]; }
    int64_t col() const { return arrays->pos[at]; }
    double value() const { return arrays->values[at]; }
    const Triplet* operator->() const { return this; }
    void operator++() { at++; }
    bool operator!=(const Triplet& other) const { return at != other.at; }
};

extern "C" {

Matrix* transpose(const Arrays* a, const int64_t*) { return new Matrix(lend(a).transpose()); }

Matrix* triangle(const Arrays* a, const int64_t*) {
    return new Matrix(lend(a).triangularView<Eigen::Upper>());
}

// twistedBy leaves its lanes unsorted, so it makes rows, and their change to columns sorts them.
Matrix* permute(const Arrays* a, const int64_t* p) {
    Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, int64_t> inverse(a->side);
    for (int64_t k = 0; k < a->side; k++) inverse.indices()[p[k]] = k;
    const auto upper = lend(a);
    ByRows twisted(a->side, a->side);
    twisted.selfadjointView<Eigen::Upper>() = upper.selfadjointView<Eigen::Upper>().twistedBy(inverse);
    return new Matrix(twisted);
}

Matrix* assembly(const Arrays* a, const int64_t*) {
    auto result = new Matrix(a->side, a->side);
    result->setFromTriplets(Triplet{a, 0}, Triplet{a, a->entries});
    return result;
}

Arrays arrays_of(const Matrix* m) {
    return {m->cols(), m->nonZeros(), m->outerIndexPtr(), m->innerIndexPtr(), m->valuePtr()};
}

void release(Matrix* m) { delete m; }
}
