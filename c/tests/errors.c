/* Bad input gives a status, and a message that names it. */
#include "support.h"

/* The arguments of a sound transposition, of which each check spoils one. */
typedef struct {
    const qs_options *options;
    int64_t rows, columns;
    const int32_t *pos, *crd;
    const void *values;
    size_t value_size;
    int32_t *out_pos, *out_crd;
    void *out_values;
} Arguments;

static qs_status transpose(Arguments a) {
    return qs_transpose_csr_i32(a.options, a.rows, a.columns, a.pos, a.crd, a.values, a.value_size,
                                a.out_pos, a.out_crd, a.out_values);
}

#define SPOILED(change, status, words)      \
    do {                                    \
        Arguments a = sound;                \
        change;                             \
        FAILS(transpose(a), status, words); \
    } while (0)
#define INDICES(...) ((int32_t[]){__VA_ARGS__})

static void plain_calls(void) {
    int32_t crd[] = {0, 2, 1};
    double values[] = {1, 2, 3};
    const Arguments sound = {NULL, 2, 3, INDICES(0, 2, 3), crd, values, 8, array(4, 4), array(3, 4), array(3, 8)};
    OK(transpose(sound));

    SPOILED(a.pos = NULL, QS_BAD_ARGUMENT, "pos is NULL");
    SPOILED(a.crd = NULL, QS_BAD_ARGUMENT, "crd is NULL");
    SPOILED(a.out_pos = NULL, QS_BAD_ARGUMENT, "output pos is NULL");
    SPOILED(a.out_crd = NULL, QS_BAD_ARGUMENT, "output crd is NULL");
    SPOILED(a.out_values = NULL, QS_BAD_ARGUMENT, "output values is NULL");
    SPOILED(a.crd = (void *)((char *)values + 1), QS_BAD_ARGUMENT, "not aligned");
    SPOILED(a.rows = -1, QS_BAD_ARGUMENT, "rows is negative: -1");
    SPOILED(a.columns = INT64_MIN, QS_BAD_ARGUMENT, "columns is negative");
    SPOILED(a.rows = INT64_MAX, QS_TOO_LARGE, "axis 0");
    SPOILED(a.columns = (int64_t)INT32_MAX + 1, QS_TOO_LARGE, "axis 1");
    SPOILED(a.value_size = SIZE_MAX, QS_TOO_LARGE, "value_size");
    SPOILED(a.out_crd = crd, QS_BAD_ARGUMENT, "output crd overlaps crd");
    SPOILED(a.out_values = values + 2, QS_BAD_ARGUMENT, "overlaps");
    SPOILED(a.out_crd = a.out_pos + 1, QS_BAD_ARGUMENT, "overlaps the output pos");
    SPOILED(a.pos = INDICES(1, 2, 3), QS_BAD_INDEX, "starts at 1");
    SPOILED(a.pos = INDICES(0, 2, -1), QS_BAD_INDEX, "ends at -1");
    SPOILED(a.pos = INDICES(0, 9, 3), QS_BAD_INDEX, "decreases from 9 to 3");
    SPOILED(a.crd = INDICES(0, 3, 1), QS_BAD_INDEX, "coordinate 3 at position 1");
    SPOILED(a.crd = INDICES(0, 2, -1), QS_BAD_INDEX, "coordinate -1 at position 2");
    SPOILED(a.crd = INDICES(2, 2, 1), QS_DUPLICATE, "0 and 1: both have the coordinates [0, 2]");

    qs_options options = QS_OPTIONS_INIT;
    options.base = 1;
    SPOILED(a.options = &options, QS_BAD_INDEX, "starts at 0, but the base is 1");
    SPOILED(a.options = &options; a.pos = INDICES(1, 3, 4), QS_BAD_INDEX, "coordinate 0 at position 0");
    options.base = 2;
    SPOILED(a.options = &options, QS_BAD_ARGUMENT, "base is 2");
    options.threads = -1;
    SPOILED(a.options = &options, QS_BAD_ARGUMENT, "threads is negative");
    options.size = 0;
    SPOILED(a.options = &options, QS_BAD_ARGUMENT, "QS_OPTIONS_INIT");

    /* The options of a later version will do, while their new fields are 0. */
    struct {
        qs_options known;
        int64_t added;
    } later = {{.size = sizeof later}, 0};
    Arguments newer = sound;
    newer.options = &later.known;
    OK(transpose(newer));
    later.added = 1;
    FAILS(transpose(newer), QS_BAD_ARGUMENT, "later version");
}

static qs_status convert(qs_tensor source, qs_request request) {
    qs_result *result;
    qs_map *map = NULL;
    const qs_status status = qs_convert(NULL, &source, &request, &result, seed ? &map : NULL);
    CHECK((status == QS_OK) == (result != NULL));
    qs_result_free(result);
    qs_map_free(map);
    return status;
}

#define REFUSED(change, status, words)       \
    do {                                     \
        qs_tensor t = source;                \
        qs_request r = request;              \
        change;                              \
        FAILS(convert(t, r), status, words); \
    } while (0)
#define LONGS(...) ((int64_t[]){__VA_ARGS__})
#define ARRAYS(...) ((const void *[]){__VA_ARGS__})
#define SELECT(axis, index) r.selections = &(qs_selection){axis, 1, LONGS(index)}; r.selection_count = 1

/* The second case asks for a map too. */
static void general_calls(void) {
    const qs_tensor source = {
        .format = QS_COO, .rank = 2, .shape = LONGS(2, 2), .entries = 2, .index_size = 8,
        .crd = ARRAYS(LONGS(1, 0), LONGS(0, 1)), .values = (double[]){1, 2}, .value_size = 8,
    };
    qs_request request = QS_REQUEST_INIT;
    FAILS(convert(source, request), QS_BAD_ARGUMENT, "is 0, which is no qs_format");
    request.format = QS_CSR;
    OK(convert(source, request));

    REFUSED(t.format = (qs_format)99, QS_BAD_ARGUMENT, "format is 99");
    REFUSED(t.rank = -1, QS_BAD_ARGUMENT, "rank is negative");
    REFUSED(t.rank = 65, QS_BAD_ARGUMENT, "rank 65");
    REFUSED(t.rank = 1, QS_BAD_ARGUMENT, "has rank 1");
    REFUSED(t.shape = NULL, QS_BAD_ARGUMENT, "shape is NULL");
    REFUSED(t.shape = LONGS(2, -2), QS_BAD_ARGUMENT, "shape[1] is negative");
    REFUSED(t.entries = INT64_MAX, QS_TOO_LARGE, "crd[0] cannot have");
    REFUSED(t.index_size = 2, QS_BAD_ARGUMENT, "index_size is 2");
    REFUSED(t.crd = NULL, QS_BAD_ARGUMENT, "crd is NULL");
    REFUSED(t.crd = ARRAYS(source.crd[0], NULL), QS_BAD_ARGUMENT, "crd[1] is NULL");
    REFUSED(t.crd = ARRAYS(LONGS(1, 1), LONGS(0, 0)), QS_DUPLICATE, "[1, 0]");
    REFUSED(t.value_type = QS_FLOAT, QS_BAD_ARGUMENT, "has 4 bytes");
    REFUSED(t.format = QS_CSF, QS_BAD_ARGUMENT, "nodes is NULL");
    REFUSED(t.format = QS_BSR, QS_BAD_ARGUMENT, "blocks of 0 x 0");
    REFUSED(t.format = QS_LCO, QS_BAD_INDEX, "keys must increase");
    REFUSED(t.shape = LONGS(INT64_MAX, 2), QS_NO_MEMORY, "cannot allocate");
    REFUSED(t.shape = LONGS((int64_t)1 << 50, 2), QS_NO_MEMORY, "cannot allocate");
    REFUSED(t.shape = LONGS(INT64_MAX, 9); r.format = QS_LCO, QS_TOO_LARGE, "64 bits");
    REFUSED(t.shape = LONGS(2, INT64_MAX); r.index_size = 4, QS_TOO_LARGE, "i32");
    REFUSED(r.size = 8, QS_BAD_ARGUMENT, "QS_REQUEST_INIT");
    REFUSED(r.axes = ((int[]){1, 1}), QS_BAD_ARGUMENT, "named twice");
    REFUSED(r.order = ((int[]){0, 2}), QS_BAD_ARGUMENT, "no axis 2");
    REFUSED(r.symmetric = QS_UPPER, QS_BAD_INDEX, "outside");
    REFUSED(r.triangle = (qs_triangle)-1, QS_BAD_ARGUMENT, "no qs_triangle");
    REFUSED(r.format = QS_BSR; r.block[0] = r.block[1] = 3, QS_BAD_ARGUMENT, "do not divide");
    REFUSED(r.selection_count = 1, QS_BAD_ARGUMENT, "selections is NULL");
    REFUSED(SELECT(2, 0), QS_BAD_ARGUMENT, "no axis 2");
    REFUSED(SELECT(1, 2), QS_BAD_INDEX, "index 2 at position 0");
    REFUSED(SELECT(1, -1), QS_BAD_INDEX, "index -1 at position 0");
    REFUSED(t.crd = ARRAYS(LONGS(1, 1), LONGS(0, 0)); r.duplicates = QS_SUM, QS_BAD_ARGUMENT, "needs a value_type");

    qs_result *result;
    qs_map *map;
    int64_t entries;
    FAILS(qs_convert(NULL, NULL, &request, &result, NULL), QS_BAD_ARGUMENT, "source is NULL");
    FAILS(qs_convert(NULL, &source, NULL, &result, NULL), QS_BAD_ARGUMENT, "request is NULL");
    FAILS(qs_convert(NULL, &source, &request, NULL, NULL), QS_BAD_ARGUMENT, "result is NULL");
    FAILS(qs_convert_into(NULL, &source, &request, NULL, &entries), QS_BAD_ARGUMENT, "out is NULL");
    FAILS(qs_result_copy(NULL, NULL, NULL), QS_BAD_ARGUMENT, "result is NULL");
    FAILS(qs_map_apply(NULL, NULL, NULL, 8, QS_OPAQUE, NULL), QS_BAD_ARGUMENT, "map is NULL");
    CHECK(!qs_result_tensor(NULL) && !qs_map_origins(NULL));

    double values[2] = {0};
    OK(qs_convert(NULL, &source, &request, &result, &map));
    FAILS(qs_result_copy(NULL, result, &(qs_arrays){.capacity = 1}), QS_TOO_SHORT, "has 2 entries");
    FAILS(qs_map_apply(NULL, map, values, 8, QS_OPAQUE, values), QS_BAD_ARGUMENT, "overlaps");
    FAILS(qs_map_apply(NULL, map, NULL, 8, QS_OPAQUE, values), QS_BAD_ARGUMENT, "values is NULL");
    qs_result_free(result);
    qs_map_free(map);
}

void test_errors(void) {
    for_seeds("errors of the plain calls", plain_calls, 1);
    for_seeds("errors of the general calls", general_calls, 2);
}
