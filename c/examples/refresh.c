/* Assembles a CSC from triplets once, and then gives it new values without sorting again.
 *
 *     cc refresh.c $(pkg-config --cflags --libs quesadilla)
 */
#include <quesadilla.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void check(qs_status status) {
    if (status != QS_OK) {
        fprintf(stderr, "%s\n", qs_last_error());
        exit(EXIT_FAILURE);
    }
}

int main(void) {
    /* Two springs in a row, of stiffness 1 and 2. Both touch the middle node. */
    const int64_t shape[] = {3, 3};
    const int32_t row[] = {0, 0, 1, 1, 1, 1, 2, 2};
    const int32_t column[] = {0, 1, 0, 1, 1, 2, 1, 2};
    const double springs[] = {1, -1, -1, 1, 2, -2, -2, 2};
    const void *coords[] = {row, column};
    const qs_tensor triplets = {
        .format = QS_COO, .rank = 2, .shape = shape, .entries = 8, .index_size = sizeof(int32_t),
        .crd = coords, .values = springs, .value_type = QS_DOUBLE,
    };

    qs_request request = QS_REQUEST_INIT;
    request.format = QS_CSC;
    request.duplicates = QS_SUM;
    qs_result *result;
    qs_map *map;
    check(qs_convert(NULL, &triplets, &request, &result, &map));

    /* Now that the size is known, the matrix gets arrays of our own. */
    const int64_t entries = qs_result_tensor(result)->entries;
    int32_t *pos = malloc((size_t)(shape[1] + 1) * sizeof *pos);
    int32_t *crd = malloc((size_t)entries * sizeof *crd);
    double *values = malloc((size_t)entries * sizeof *values);
    const qs_arrays out = {entries, (void *[]){pos}, (void *[]){crd}, values};
    check(qs_result_copy(NULL, result, &out));
    qs_result_free(result);
    int is_right = entries == 7 && !memcmp(pos, (int32_t[]){0, 2, 5, 7}, 4 * sizeof *pos) &&
                   !memcmp(values, (double[]){1, -1, -1, 3, -2, -2, 2}, 7 * sizeof *values);

    const double stiffer[] = {5, -5, -5, 5, 2, -2, -2, 2};
    check(qs_map_apply(NULL, map, stiffer, sizeof(double), QS_DOUBLE, values));
    is_right &= !memcmp(values, (double[]){5, -5, -5, 7, -2, -2, 2}, 7 * sizeof *values);

    qs_map_free(map);
    free(pos);
    free(crd);
    free(values);
    puts(is_right ? "Assembled a matrix, and refreshed its values." : "Wrong result.");
    return is_right ? EXIT_SUCCESS : EXIT_FAILURE;
}
