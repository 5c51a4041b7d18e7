/* What the tests share: checks, seeded numbers, and memory that lasts for one case. */
#include <quesadilla.h>
#include <stdbool.h>
#include <string.h>

#define CHECK(condition) check(condition, #condition, __FILE__, __LINE__)
#define OK(call) CHECK((call) == QS_OK)
#define FAILS(call, status, words) CHECK((call) == (status) && strstr(qs_last_error(), words))
#define COUNT(array) (sizeof(array) / sizeof *(array))

void check(bool holds, const char *text, const char *file, int line);

/* Runs `test` with each seed below `cases`, and frees its memory after each. */
void for_seeds(const char *name, void (*test)(void), int cases);

/* The number of the case that is running. */
extern int seed;

/* A number from 0 up to, and without, `end`. */
int64_t below(int64_t end);

/* Just so many zeroed elements, so that the sanitizer sees any access beyond them. */
void *array(int64_t count, size_t size);

/* How one case numbers its indices. */
typedef struct {
    qs_options options;
    size_t size;
} Indexing;

Indexing any_indexing(void);

/* Indices that count from 0, as `indexing` has them. */
void *encoded(Indexing indexing, const int64_t *indices, int64_t count);

/* The index at `position`, counting from 0. */
int64_t decoded(Indexing indexing, const void *indices, int64_t position);

/* Checks that `map` gives the `expected` doubles from `values`, both by its call and by its arrays. */
void check_map(Indexing indexing, const qs_map *map, const double *values, const double *expected,
               int64_t outputs);

void test_matrices(void);
void test_tensors(void);
void test_values(void);
void test_elements(void);
void test_errors(void);
void test_threads(void);
