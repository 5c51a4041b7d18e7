// Eigen's change of storage order, for transpose_peers.py to call through ctypes.
#include <Eigen/SparseCore>
#include <cstdint>

template <class Value, class Index>
struct Peer {
    using Result = Eigen::SparseMatrix<Value, Eigen::ColMajor, Index>;

    // Leaves the addresses of the result's pos, crd and values in `arrays`.
    static void* convert(int64_t rows, int64_t columns, void** arrays) {
        auto pos = static_cast<Index*>(arrays[0]), crd = static_cast<Index*>(arrays[1]);
        Eigen::Map<Eigen::SparseMatrix<Value, Eigen::RowMajor, Index>> source(
            rows, columns, pos[rows], pos, crd, static_cast<Value*>(arrays[2]));
        auto result = new Result(source);
        arrays[0] = result->outerIndexPtr();
        arrays[1] = result->innerIndexPtr();
        arrays[2] = result->valuePtr();
        return result;
    }
};

#define PEER(name, Value, Index)                                                  \
    extern "C" void* convert_##name(int64_t rows, int64_t columns, void** arrays) { \
        return Peer<Value, Index>::convert(rows, columns, arrays);                \
    }                                                                             \
    extern "C" void free_##name(void* result) {                                   \
        delete static_cast<Peer<Value, Index>::Result*>(result);                  \
    }

PEER(bool_int32, bool, int32_t)
PEER(float32_int32, float, int32_t)
PEER(float64_int32, double, int32_t)
PEER(float64_int64, double, int64_t)
