/* The matrix calls, against CXSparse. Its CSC of A is our CSR of the transpose of A. */
#include <suitesparse/cs.h>

#include "support.h"

/* Every 50th case is large enough for several threads. */
static cs_dl *any_triplets(bool is_square) {
    const bool is_large = seed % 50 == 49;
    const int64_t rows = is_large ? 3000 : below(12);
    const int64_t columns = is_square ? rows : is_large ? 2000 : below(12);
    cs_dl *triplets = cs_dl_spalloc(rows, columns, 1, 1, 1);
    for (int64_t left = is_large ? 200000 : below(rows * columns + 1); left > 0; left--) {
        const int64_t row = below(rows);
        const int64_t column = below(columns);
        cs_dl_entry(triplets, row, column, (double)below(1000) / 7);
    }
    return triplets;
}

/* These three free their argument. */
static cs_dl *transposed(cs_dl *a) {
    cs_dl *t = cs_dl_transpose(a, 1);
    cs_dl_spfree(a);
    return t;
}

static cs_dl *sorted(cs_dl *a) { return transposed(transposed(a)); }

/* Its columns are not sorted. */
static cs_dl *summed(cs_dl *triplets) {
    cs_dl *a = cs_dl_compress(triplets);
    cs_dl_dupl(a);
    cs_dl_spfree(triplets);
    return a;
}

typedef struct {
    void *pos;
    void *crd;
    double *values;
} Arrays;

static Arrays room(Indexing indexing, int64_t lanes, int64_t entries) {
    return (Arrays){array(lanes + 1, indexing.size), array(entries, indexing.size),
                    array(entries, sizeof(double))};
}

static Arrays arrays_of(Indexing indexing, const cs_dl *a) {
    return (Arrays){encoded(indexing, a->p, a->n + 1), encoded(indexing, a->i, a->p[a->n]), a->x};
}

static void check_equal(Indexing indexing, Arrays found, const cs_dl *expected) {
    const int64_t entries = expected->p[expected->n];
    const Arrays wanted = arrays_of(indexing, expected);
    CHECK(!memcmp(found.pos, wanted.pos, (size_t)(expected->n + 1) * indexing.size));
    CHECK(!memcmp(found.crd, wanted.crd, (size_t)entries * indexing.size));
    CHECK(!memcmp(found.values, wanted.values, (size_t)entries * sizeof(double)));
}

static void transposition(void) {
    const Indexing indexing = any_indexing();
    cs_dl *a = summed(any_triplets(false));
    if (below(2)) a = sorted(a);
    const Arrays in = arrays_of(indexing, a);
    const Arrays out = room(indexing, a->m, a->p[a->n]);
    if (indexing.size == 4) {
        OK(qs_transpose_csr_i32(&indexing.options, a->n, a->m, in.pos, in.crd, in.values,
                                sizeof(double), out.pos, out.crd, out.values));
    } else {
        OK(qs_transpose_csr_i64(&indexing.options, a->n, a->m, in.pos, in.crd, in.values,
                                sizeof(double), out.pos, out.crd, out.values));
    }
    a = transposed(a);
    check_equal(indexing, out, a);
    cs_dl_spfree(a);
}

static void assembly(void) {
    const Indexing indexing = any_indexing();
    cs_dl *t = any_triplets(false);
    const void *major = encoded(indexing, t->p, t->nz);
    const void *minor = encoded(indexing, t->i, t->nz);
    const Arrays out = room(indexing, t->n, t->nz);
    if (indexing.size == 4) {
        OK(qs_assemble_csr_i32(&indexing.options, t->n, t->m, t->nz, major, minor, t->x, QS_DOUBLE,
                               QS_SUM, out.pos, out.crd, out.values));
    } else {
        OK(qs_assemble_csr_i64(&indexing.options, t->n, t->m, t->nz, major, minor, t->x, QS_DOUBLE,
                               QS_SUM, out.pos, out.crd, out.values));
    }
    cs_dl *a = sorted(summed(t));
    check_equal(indexing, out, a);
    cs_dl_spfree(a);
}

/* Checks a request by both routes: into arrays after asking for the size, and by handle and map. */
static void check_request(Indexing indexing, const cs_dl *a, qs_request request, const cs_dl *expected) {
    const qs_options *options = &indexing.options;
    const int64_t shape[] = {a->m, a->n};
    const Arrays in = arrays_of(indexing, a);
    const qs_tensor source = {
        .format = QS_CSC, .rank = 2, .shape = shape, .entries = a->p[a->n],
        .index_size = indexing.size, .pos = (const void *[]){in.pos},
        .crd = (const void *[]){in.crd}, .values = in.values, .value_size = sizeof(double),
    };
    request.format = QS_CSC;

    int64_t entries = -1;
    Arrays out = room(indexing, expected->n, 0);
    qs_arrays arrays = {0, &out.pos, &out.crd, NULL};
    const qs_status status = qs_convert_into(options, &source, &request, &arrays, &entries);
    CHECK(entries == expected->p[expected->n] && status == (entries ? QS_TOO_SHORT : QS_OK));

    out = room(indexing, expected->n, entries);
    arrays = (qs_arrays){entries, &out.pos, &out.crd, out.values};
    OK(qs_convert_into(options, &source, &request, &arrays, &entries));
    check_equal(indexing, out, expected);

    qs_result *result;
    qs_map *map;
    out = room(indexing, expected->n, entries);
    arrays.values = out.values;
    OK(qs_convert(options, &source, &request, &result, &map));
    OK(qs_result_copy(options, result, &arrays));
    check_equal(indexing, out, expected);
    check_map(indexing, map, a->x, expected->x, entries);
    qs_result_free(result);
    qs_map_free(map);
}

static cs_long_t is_within(cs_long_t row, cs_long_t column, double value, void *triangle) {
    (void)value;
    switch (*(qs_triangle *)triangle) {
    case QS_UPPER: return row <= column;
    case QS_LOWER: return row >= column;
    case QS_STRICTLY_UPPER: return row < column;
    case QS_STRICTLY_LOWER: return row > column;
    default: return true;
    }
}

static void triangle(void) {
    cs_dl *a = summed(any_triplets(false));
    qs_request request = QS_REQUEST_INIT;
    request.triangle = (qs_triangle)below(5);
    cs_dl *expected = transposed(cs_dl_transpose(a, 1));
    cs_dl_fkeep(expected, is_within, &request.triangle);
    check_request(any_indexing(), a, request, expected);
    cs_dl_spfree(a);
    cs_dl_spfree(expected);
}

/* Taking rows is multiplying by a matrix with a 1 for each. */
static void selection(void) {
    const Indexing indexing = any_indexing();
    cs_dl *a = sorted(summed(any_triplets(false)));
    const int64_t count = below(2 * a->m + 1);
    int64_t *rows = array(count, sizeof *rows);
    cs_dl *ones = cs_dl_spalloc(count, a->m, 1, 1, 1);
    for (int64_t k = 0; k < count; k++) {
        rows[k] = below(a->m);
        cs_dl_entry(ones, k, rows[k], 1);
    }
    ones = summed(ones);
    cs_dl *expected = sorted(cs_dl_multiply(ones, a));

    qs_request request = QS_REQUEST_INIT;
    request.selections = &(qs_selection){0, count, encoded(indexing, rows, count)};
    request.selection_count = 1;
    check_request(indexing, a, request, expected);
    cs_dl_spfree(a);
    cs_dl_spfree(ones);
    cs_dl_spfree(expected);
}

static void symmetric_permutation(void) {
    const Indexing indexing = any_indexing();
    cs_dl *a = sorted(summed(any_triplets(true)));
    cs_dl_fkeep(a, is_within, &(qs_triangle){QS_UPPER});
    cs_long_t *p = cs_dl_randperm(a->n, seed + 1);
    cs_long_t *inverse = cs_dl_pinv(p, a->n);
    cs_dl *expected = sorted(cs_dl_symperm(a, inverse, 1));

    const void *indices = encoded(indexing, p, a->n);
    qs_request request = QS_REQUEST_INIT;
    request.symmetric = QS_UPPER;
    request.selections = (qs_selection[]){{0, a->n, indices}, {1, a->n, indices}};
    request.selection_count = 2;
    request.triangle = QS_UPPER;
    check_request(indexing, a, request, expected);
    cs_dl_free(p);
    cs_dl_free(inverse);
    cs_dl_spfree(a);
    cs_dl_spfree(expected);
}

void test_matrices(void) {
    for_seeds("transposition", transposition, 200);
    for_seeds("assembly", assembly, 150);
    for_seeds("triangle", triangle, 100);
    for_seeds("selection", selection, 100);
    for_seeds("symmetric permutation", symmetric_permutation, 100);
}
