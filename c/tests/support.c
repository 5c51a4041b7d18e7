#include "support.h"

#include <stdio.h>
#include <stdlib.h>

int seed;
static uint64_t state;
static void *arrays[4096];
static size_t array_count;

int main(void) {
    test_matrices();
    test_tensors();
    test_values();
    test_elements();
    test_errors();
    test_threads();
    return EXIT_SUCCESS;
}

void check(bool holds, const char *text, const char *file, int line) {
    if (!holds) {
        fprintf(stderr, "%s:%d: seed %d: %s\nlast error: %s\n", file, line, seed, text, qs_last_error());
        abort();
    }
}

void for_seeds(const char *name, void (*test)(void), int cases) {
    printf("%s\n", name);
    fflush(stdout);
    for (seed = 0; seed < cases; seed++) {
        state = (uint64_t)seed;
        test();
        while (array_count > 0) free(arrays[--array_count]);
    }
}

/* SplitMix64. */
int64_t below(int64_t end) {
    uint64_t bits = state += 0x9e3779b97f4a7c15u;
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9u;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111ebu;
    return (int64_t)((bits ^ bits >> 31) % (uint64_t)end);
}

void *array(int64_t count, size_t size) {
    CHECK(array_count < COUNT(arrays));
    return arrays[array_count++] = calloc((size_t)count, size);
}

Indexing any_indexing(void) {
    Indexing indexing = {QS_OPTIONS_INIT, 4};
    indexing.options.threads = (int)below(4);
    indexing.options.base = (int)below(2);
    if (below(2)) indexing.size = 8;
    return indexing;
}

void *encoded(Indexing indexing, const int64_t *indices, int64_t count) {
    void *result = array(count, indexing.size);
    for (int64_t at = 0; at < count; at++) {
        const int64_t index = indices[at] + indexing.options.base;
        if (indexing.size == 4) {
            ((int32_t *)result)[at] = (int32_t)index;
        } else {
            ((int64_t *)result)[at] = index;
        }
    }
    return result;
}

int64_t decoded(Indexing indexing, const void *indices, int64_t position) {
    if (indexing.size == 4) return ((const int32_t *)indices)[position] - indexing.options.base;
    return ((const int64_t *)indices)[position] - indexing.options.base;
}

void check_map(Indexing indexing, const qs_map *map, const double *values, const double *expected,
               int64_t outputs) {
    const qs_origins *origins = qs_map_origins(map);
    CHECK(origins->outputs == outputs);
    double *applied = array(outputs, sizeof *applied);
    for (int64_t k = 0; k < outputs; k++) applied[k] = -1;
    OK(qs_map_apply(&indexing.options, map, values, 0, QS_DOUBLE, applied));
    for (int64_t k = 0; k < outputs; k++) {
        const int64_t start = origins->pos ? decoded(indexing, origins->pos, k) : k;
        const int64_t end = origins->pos ? decoded(indexing, origins->pos, k + 1) : k + 1;
        double sum = 0;
        for (int64_t at = start; at < end; at++) {
            const int64_t source = decoded(indexing, origins->sources, at);
            CHECK(source >= 0 && source < origins->inputs);
            sum += values[source];
        }
        CHECK(applied[k] == expected[k] && sum == expected[k]);
    }
}
