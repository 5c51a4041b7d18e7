/* Values of any size at any address, and sums of each type. */
#include <complex.h>

#include "support.h"

static const size_t SIZES[] = {1, 2, 3, 4, 8, 12, 16, 24, 100};

/* A full matrix, so that the place of each value is known. The first cases are large. */
static void any_size_and_address(void) {
    const size_t size = SIZES[(size_t)seed % COUNT(SIZES)];
    const bool is_large = (size_t)seed < COUNT(SIZES);
    const int32_t rows = is_large ? 500 : 1 + (int32_t)below(9);
    const int32_t columns = is_large ? 300 : 1 + (int32_t)below(9);
    const int32_t entries = rows * columns;
    int32_t *pos = array(rows + 1, sizeof *pos);
    int32_t *row = array(entries, sizeof *row);
    int32_t *column = array(entries, sizeof *column);
    unsigned char *values = (unsigned char *)array(entries * (int64_t)size + 1, 1) + 1;
    for (int32_t at = 0; at < entries; at++) {
        row[at] = at / columns;
        column[at] = at % columns;
        pos[row[at] + 1] = at + 1;
    }
    for (size_t at = 0; at < (size_t)entries * size; at++) values[at] = (unsigned char)below(256);

    int32_t *out_pos = array(columns + 1, sizeof *out_pos);
    int32_t *out_coords[] = {array(entries, 4), array(entries, 4)};
    unsigned char *by_csr = (unsigned char *)array(entries * (int64_t)size + 3, 1) + 3;
    unsigned char *by_coo = (unsigned char *)array(entries * (int64_t)size + 5, 1) + 5;
    OK(qs_transpose_csr_i32(NULL, rows, columns, pos, column, values, size, out_pos, out_coords[0], by_csr));
    OK(qs_transpose_coo_i32(NULL, 2, (int64_t[]){rows, columns}, entries, (const int32_t *[]){row, column},
                            values, size, (int[]){1, 0}, out_coords, by_coo));
    for (int32_t at = 0; at < entries; at++) {
        CHECK(!memcmp(by_csr + (size_t)(column[at] * rows + row[at]) * size, values + (size_t)at * size, size));
    }
    CHECK(!memcmp(by_csr, by_coo, (size_t)entries * size));
}

static void no_values(void) {
    int32_t pos[3];
    int32_t crd[3];
    OK(qs_transpose_csr_i32(NULL, 2, 2, (int32_t[]){0, 1, 3}, (int32_t[]){1, 0, 1}, NULL, 8, pos, crd, NULL));
    CHECK(!memcmp(pos, (int32_t[]){0, 1, 3}, sizeof pos) && !memcmp(crd, (int32_t[]){1, 0, 1}, sizeof crd));
    OK(qs_assemble_csr_i32(NULL, 2, 2, 3, (int32_t[]){1, 0, 1}, (int32_t[]){0, 1, 0}, NULL, QS_OPAQUE,
                           QS_SUM, pos, crd, NULL));
    CHECK(!memcmp(pos, (int32_t[]){0, 1, 2}, sizeof pos) && crd[0] == 1 && crd[1] == 0);
}

/* Sums three `terms` at odd addresses, without a map and with one. NULL expects an overflow. */
static void check_sum(qs_type type, size_t size, const void *terms, const void *expected) {
    char *values = memcpy((char *)array(3 * (int64_t)size + 1, 1) + 1, terms, 3 * size);
    const qs_tensor source = {
        .format = QS_COO, .rank = 1, .shape = (int64_t[]){1}, .entries = 3, .index_size = 4,
        .crd = (const void *[]){(int32_t[]){0, 0, 0}}, .values = values, .value_type = type,
    };
    qs_request request = QS_REQUEST_INIT;
    request.format = QS_COO;
    request.duplicates = QS_SUM;
    for (int is_mapped = 0; is_mapped < 2; is_mapped++) {
        qs_result *result;
        qs_map *map = NULL;
        const qs_status status = qs_convert(NULL, &source, &request, &result, is_mapped ? &map : NULL);
        if (expected) {
            CHECK(status == QS_OK && qs_result_tensor(result)->value_size == size);
            CHECK(!memcmp(qs_result_tensor(result)->values, expected, size));
        } else {
            FAILS(status, QS_TOO_LARGE, "does not fit the value_type");
        }
        qs_result_free(result);
        qs_map_free(map);
    }
}

#define SUM(type, T, a, b, c, sum) check_sum(type, sizeof(T), (T[]){a, b, c}, (T[]){sum})
#define INTEGER(type, T, greatest)                                    \
    SUM(type, T, greatest - 3, 1, 2, greatest);                       \
    check_sum(type, sizeof(T), (T[]){greatest - 2, 1, 2}, NULL)

static void sums(void) {
    SUM(QS_FLOAT, float, 1e9f, 1, -1e9f, 0);
    SUM(QS_DOUBLE, double, 1e16, 1, -1e16, 0);
    SUM(QS_COMPLEX_FLOAT, float complex, 1 + 2 * I, 3, 4 * I, 4 + 6 * I);
    SUM(QS_COMPLEX_DOUBLE, double complex, 1 + 2 * I, 3, 4 * I, 4 + 6 * I);
    INTEGER(QS_INT8, int8_t, INT8_MAX);
    INTEGER(QS_INT16, int16_t, INT16_MAX);
    INTEGER(QS_INT32, int32_t, INT32_MAX);
    INTEGER(QS_INT64, int64_t, INT64_MAX);
    INTEGER(QS_UINT8, uint8_t, UINT8_MAX);
    INTEGER(QS_UINT16, uint16_t, UINT16_MAX);
    INTEGER(QS_UINT32, uint32_t, UINT32_MAX);
    INTEGER(QS_UINT64, uint64_t, UINT64_MAX);
}

void test_values(void) {
    for_seeds("values of any size and address", any_size_and_address, 90);
    for_seeds("no values", no_values, 1);
    for_seeds("sums", sums, 1);
}
