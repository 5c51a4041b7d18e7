/* Every format to every other, against a dense array. The formats are read here as the header says. */
#include "support.h"

enum { RANKS = 5 };

/* The place of `coords` in a dense array whose last axis varies fastest. */
static int64_t place(int rank, const int64_t *shape, const int64_t *coords) {
    int64_t result = 0;
    for (int axis = 0; axis < rank; axis++) result = result * shape[axis] + coords[axis];
    return result;
}

static int64_t places(int rank, const int64_t *shape) {
    int64_t count = 1;
    for (int axis = 0; axis < rank; axis++) count *= shape[axis];
    return count;
}

static int64_t parent(Indexing indexing, const void *pos, int64_t child) {
    int64_t node = 0;
    while (decoded(indexing, pos, node + 1) <= child) node++;
    return node;
}

/* The coordinates of a result's `entry`, by axis. Those of a BSR count blocks. */
static void locate(Indexing indexing, const qs_tensor *t, int64_t entry, int64_t *coords) {
    if (t->format == QS_COO) {
        for (int axis = 0; axis < t->rank; axis++) coords[axis] = decoded(indexing, t->crd[axis], entry);
    } else if (t->format == QS_CSF) {
        for (int level = t->rank - 1; level >= 0; level--) {
            CHECK(entry < t->nodes[level]);
            coords[t->order[level]] = decoded(indexing, t->crd[level], entry);
            entry = parent(indexing, t->pos[level], entry);
        }
    } else if (t->format == QS_LCO || t->format == QS_LCO128) {
        __extension__ typedef unsigned __int128 Wide;
        Wide key = t->format == QS_LCO ? ((const uint64_t *)t->crd[0])[entry]
                                       : ((const Wide *)t->crd[0])[entry];
        for (int level = t->rank - 1; level >= 0; level--) {
            const Wide len = (Wide)t->shape[t->order[level]];
            coords[t->order[level]] = (int64_t)(key % len);
            key /= len;
        }
    } else {
        coords[t->format == QS_CSC] = parent(indexing, t->pos[0], entry);
        coords[t->format != QS_CSC] = decoded(indexing, t->crd[0], entry);
    }
}

/* Checks that a result is sorted, and gives it as a dense array. */
static double *dense_of(Indexing indexing, const qs_tensor *t) {
    double *dense = array(places(t->rank, t->shape), sizeof *dense);
    const double *values = t->values;
    int64_t previous = -1;
    for (int64_t entry = 0; entry < t->entries; entry++) {
        int64_t coords[RANKS];
        locate(indexing, t, entry, coords);
        int64_t key = 0;
        for (int level = 0; level < t->rank; level++) {
            key = key * t->shape[t->order[level]] + coords[t->order[level]];
        }
        CHECK(key > previous);
        previous = key;

        if (t->format != QS_BSR) {
            dense[place(t->rank, t->shape, coords)] = *values++;
            continue;
        }
        for (int64_t at = 0; at < t->block[0] * t->block[1]; at++) {
            const int64_t row = coords[0] * t->block[0] + at / t->block[1];
            dense[row * t->shape[1] + coords[1] * t->block[1] + at % t->block[1]] = *values++;
        }
    }
    return dense;
}

static int *any_order(int rank) {
    int *order = array(rank, sizeof *order);
    for (int k = 0; k < rank; k++) {
        const int64_t other = below(k + 1);
        order[k] = order[other];
        order[other] = k;
    }
    return order;
}

/* The lengths of a matrix are multiples of 6, so that these blocks divide them. */
static qs_request any_request(int rank) {
    const qs_format formats[] = {QS_COO, QS_CSF, QS_LCO, QS_LCO128, QS_CSR, QS_CSC, QS_BSR, QS_BSR};
    qs_request request = QS_REQUEST_INIT;
    const int64_t format = below(rank == 2 ? 8 : 4);
    request.format = formats[format];
    request.order = format < 4 && below(2) ? any_order(rank) : NULL;
    request.block[0] = 1 + below(3);
    request.block[1] = 1 + below(3);
    return request;
}

static double *transposed(const double *dense, int rank, const int64_t *shape, const int *axes) {
    double *result = array(places(rank, shape), sizeof *result);
    for (int64_t from = 0; from < places(rank, shape); from++) {
        int64_t coords[RANKS];
        int64_t left = from;
        for (int axis = rank - 1; axis >= 0; axis--) {
            coords[axis] = left % shape[axis];
            left /= shape[axis];
        }
        int64_t to = 0;
        for (int k = 0; k < rank; k++) to = to * shape[axes[k]] + coords[axes[k]];
        result[to] = dense[from];
    }
    return result;
}

/* Entries in no order, and the `dense` array that a policy for `duplicates` makes of them. */
static qs_tensor any_entries(Indexing indexing, qs_duplicates duplicates, double **dense) {
    const int rank = below(2) ? 2 : (int)below(RANKS + 1);
    int64_t *shape = array(rank, sizeof *shape);
    for (int axis = 0; axis < rank; axis++) shape[axis] = rank == 2 ? 6 * below(3) : below(5);
    const int64_t draws = below(2 * places(rank, shape) + 1);
    *dense = array(places(rank, shape), sizeof **dense);

    int64_t *columns = array(rank * draws, sizeof *columns);
    double *values = array(draws, sizeof *values);
    int64_t entries = 0;
    for (int64_t draw = 0; draw < draws; draw++) {
        int64_t coords[RANKS];
        for (int axis = 0; axis < rank; axis++) {
            coords[axis] = columns[axis * draws + entries] = below(shape[axis]);
        }
        double *kept = *dense + place(rank, shape, coords);
        if (*kept != 0 && duplicates == QS_REFUSE) continue;
        const double value = values[entries++] = (double)(1 + below(1000)) / 7;
        if (duplicates == QS_SUM) *kept += value;
        if (duplicates == QS_LAST || *kept == 0) *kept = value;
    }
    const void **crd = array(rank, sizeof *crd);
    for (int axis = 0; axis < rank; axis++) crd[axis] = encoded(indexing, columns + axis * draws, entries);
    return (qs_tensor){
        .format = QS_COO, .rank = rank, .shape = shape, .entries = entries,
        .index_size = indexing.size, .crd = crd, .values = values, .value_type = QS_DOUBLE,
    };
}

/* Converts with or without a map, and checks the result. */
static qs_result *converted(Indexing indexing, const qs_tensor *source, const qs_request *request,
                            const double *expected) {
    qs_result *result;
    qs_map *map = NULL;
    OK(qs_convert(&indexing.options, source, request, &result, below(2) ? &map : NULL));
    const qs_tensor *t = qs_result_tensor(result);
    if (request->index_size) indexing.size = request->index_size;
    CHECK(t->format == request->format && t->index_size == indexing.size);
    for (int k = 0; k < t->rank; k++) {
        CHECK(t->shape[k] == source->shape[request->axes ? request->axes[k] : k]);
        CHECK(!request->order || t->order[k] == request->order[k]);
    }
    CHECK(!memcmp(dense_of(indexing, t), expected, (size_t)places(t->rank, t->shape) * sizeof(double)));
    if (map) {
        const int64_t area = t->format == QS_BSR ? t->block[0] * t->block[1] : 1;
        check_map(indexing, map, source->values, t->values, t->entries * area);
    }
    qs_map_free(map);
    return result;
}

static void any_to_any(void) {
    const Indexing indexing = any_indexing();
    const qs_duplicates duplicates = (qs_duplicates)below(4);
    double *dense;
    const qs_tensor entries = any_entries(indexing, duplicates, &dense);
    qs_request request = any_request(entries.rank);
    request.duplicates = duplicates;
    qs_result *first = converted(indexing, &entries, &request, dense);

    request = any_request(entries.rank);
    request.index_size = 4 * (size_t)below(3);
    if (below(3)) {
        request.axes = any_order(entries.rank);
        dense = transposed(dense, entries.rank, entries.shape, request.axes);
    }
    qs_result_free(converted(indexing, qs_result_tensor(first), &request, dense));
    qs_result_free(first);
}

static void coo_transposition(void) {
    const Indexing indexing = any_indexing();
    double *dense;
    const qs_tensor in = any_entries(indexing, QS_REFUSE, &dense);
    const int *order = any_order(in.rank);
    void *coords[RANKS];
    int64_t shape[RANKS];
    for (int k = 0; k < in.rank; k++) {
        coords[k] = array(in.entries, indexing.size);
        shape[k] = in.shape[order[k]];
    }
    double *values = array(in.entries, sizeof *values);
    if (indexing.size == 4) {
        OK(qs_transpose_coo_i32(&indexing.options, in.rank, in.shape, in.entries,
                                (const int32_t *const *)in.crd, in.values, sizeof(double), order,
                                (int32_t *const *)coords, values));
    } else {
        OK(qs_transpose_coo_i64(&indexing.options, in.rank, in.shape, in.entries,
                                (const int64_t *const *)in.crd, in.values, sizeof(double), order,
                                (int64_t *const *)coords, values));
    }
    qs_tensor out = in;
    out.shape = shape;
    out.order = (int[RANKS]){0, 1, 2, 3, 4};
    out.crd = (const void *const *)coords;
    out.values = values;
    CHECK(!memcmp(dense_of(indexing, &out), transposed(dense, in.rank, in.shape, order),
                  (size_t)places(in.rank, shape) * sizeof(double)));
}

/* A copy of any result has the same entries, in arrays of just the lengths that the header gives. */
static void copying(void) {
    const Indexing indexing = any_indexing();
    double *dense;
    const qs_tensor entries = any_entries(indexing, QS_REFUSE, &dense);
    const qs_request request = any_request(entries.rank);
    qs_result *result = converted(indexing, &entries, &request, dense);
    qs_tensor t = *qs_result_tensor(result);

    void *pos[RANKS];
    void *crd[RANKS];
    for (int k = 0; k < RANKS; k++) {
        const bool is_level = t.format == QS_CSF && k < t.rank;
        int64_t parents = is_level && k > 0 ? t.nodes[k - 1] : 1;
        if (t.format == QS_CSR || t.format == QS_CSC) parents = t.shape[t.order[0]];
        if (t.format == QS_BSR) parents = t.shape[0] / t.block[0];
        const size_t size = t.format == QS_LCO ? 8 : t.format == QS_LCO128 ? 16 : indexing.size;
        pos[k] = array(parents + 1, indexing.size);
        crd[k] = array(is_level ? t.nodes[k] : t.entries, size);
    }
    const int64_t area = t.format == QS_BSR ? t.block[0] * t.block[1] : 1;
    double *values = array(t.entries * area, sizeof *values);
    OK(qs_result_copy(NULL, result, &(qs_arrays){t.entries, pos, crd, values}));
    t.pos = (const void *const *)pos;
    t.crd = (const void *const *)crd;
    t.values = values;
    CHECK(!memcmp(dense_of(indexing, &t), dense, (size_t)places(t.rank, t.shape) * sizeof(double)));
    qs_result_free(result);
}

void test_tensors(void) {
    for_seeds("any format to any other", any_to_any, 3000);
    for_seeds("transposition of a COO", coo_transposition, 500);
    for_seeds("copying a result", copying, 300);
}
