/* quesadilla: fast, parallel conversion and transposition of sparse tensors.
 *
 * - The caller owns every array. Inputs are only read, and no output may overlap another array of
 *   the same call. An array without elements may be NULL.
 * - Every input is checked. After a status other than QS_OK, the outputs hold nothing of use.
 * - The entries of a COO, and those in a row of a CSR or BSR or in a column of a CSC, may come in
 *   any order. Every result is sorted and free of duplicates, and the same at any thread count.
 * - Values have any size and alignment. If `values` is NULL, only the indices are converted.
 * - Calls are safe from several threads, and after a fork. `options` may always be NULL.
 */
#ifndef QUESADILLA_H
#define QUESADILLA_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
    QS_OK = 0,
    QS_BAD_ARGUMENT = 1, /* a null pointer, a negative size, an overlap, or no such choice */
    QS_BAD_INDEX = 2,    /* an index array breaks a rule of its format */
    QS_DUPLICATE = 3,    /* two entries have the same coordinates, and were not to be merged */
    QS_TOO_LARGE = 4,    /* a size, or a sum of integers, does not fit its type */
    QS_TOO_SHORT = 5,    /* the result has more entries than the arrays have room for */
    QS_NO_MEMORY = 6,    /* memory or a thread was refused */
    QS_INTERNAL = 7,     /* a fault of the library, or an input changed during the call */
} qs_status;

/* Why the last call that failed on this thread did. The text lasts until another one fails. */
const char *qs_last_error(void);

/* Start from QS_OPTIONS_INIT. Later versions may add fields, whose default is 0. */
typedef struct {
    size_t size; /* of this struct */
    int threads; /* at most so many. 0: one for each core. 1: the calling thread alone */
    int base;    /* what index arrays count from, 0 or 1. Axes and LCO keys always count from 0 */
} qs_options;

/* What a value is. Only a sum needs to know. A complex number is its real and imaginary part. */
typedef enum {
    QS_OPAQUE = 0,
    QS_FLOAT = 1, QS_DOUBLE = 2, QS_COMPLEX_FLOAT = 3, QS_COMPLEX_DOUBLE = 4,
    QS_INT8 = 5, QS_INT16 = 6, QS_INT32 = 7, QS_INT64 = 8,
    QS_UINT8 = 9, QS_UINT16 = 10, QS_UINT32 = 11, QS_UINT64 = 12,
} qs_type;

/* What becomes of entries with the same coordinates. A sum runs left to right, in input order. */
typedef enum { QS_REFUSE = 0, QS_SUM = 1, QS_FIRST = 2, QS_LAST = 3 } qs_duplicates;

/* ---- The common cases ---------------------------------------------------------------------- */

/* Transposes a CSR, which is also to turn it into a CSC. `out_pos` has `columns + 1` elements, and
 * the other outputs as many as their inputs. Duplicates are refused. */
qs_status qs_transpose_csr_i32(const qs_options *options, int64_t rows, int64_t columns,
    const int32_t *pos, const int32_t *crd, const void *values, size_t value_size,
    int32_t *out_pos, int32_t *out_crd, void *out_values);
qs_status qs_transpose_csr_i64(const qs_options *options, int64_t rows, int64_t columns,
    const int64_t *pos, const int64_t *crd, const void *values, size_t value_size,
    int64_t *out_pos, int64_t *out_crd, void *out_values);

/* Transposes a COO, which has an array of coordinates for each axis. Axis `k` of the result is axis
 * `order[k]` of the input, and the result is sorted by its axis 0 first. Duplicates are refused. */
qs_status qs_transpose_coo_i32(const qs_options *options, int rank, const int64_t *shape,
    int64_t entries, const int32_t *const *coords, const void *values, size_t value_size,
    const int *order, int32_t *const *out_coords, void *out_values);
qs_status qs_transpose_coo_i64(const qs_options *options, int rank, const int64_t *shape,
    int64_t entries, const int64_t *const *coords, const void *values, size_t value_size,
    const int *order, int64_t *const *out_coords, void *out_values);

/* Builds a CSR from triplets; for a CSC, exchange rows and columns. `out_pos` has `rows + 1`
 * elements, of which the last tells the count. The other outputs have room for `entries`. The type
 * tells the size of a value, so it may be QS_OPAQUE only if there are none. */
qs_status qs_assemble_csr_i32(const qs_options *options, int64_t rows, int64_t columns,
    int64_t entries, const int32_t *row, const int32_t *column, const void *values,
    qs_type value_type, qs_duplicates duplicates,
    int32_t *out_pos, int32_t *out_crd, void *out_values);
qs_status qs_assemble_csr_i64(const qs_options *options, int64_t rows, int64_t columns,
    int64_t entries, const int64_t *row, const int64_t *column, const void *values,
    qs_type value_type, qs_duplicates duplicates,
    int64_t *out_pos, int64_t *out_crd, void *out_values);

/* ---- Any conversion ------------------------------------------------------------------------ */

/* A level is a place in the storage order, and a lane is a row of a CSR or a column of a CSC. */
typedef enum {
    QS_COO = 1,    /* crd[axis]: a coordinate for each entry */
    QS_CSR = 2,    /* pos[0]: where each lane starts, and the last one ends. crd[0]: the columns */
    QS_CSC = 3,    /* the same, by columns */
    QS_CSF = 4,    /* a tree. crd[level]: the coordinate of each node. pos[level]: where the children
                    * of each node of the level above start, and the last end. pos[0] has 2 elements */
    QS_LCO = 5,    /* crd[0]: ascending uint64_t keys, which number the places in storage order */
    QS_LCO128 = 6, /* the same, with unsigned __int128 */
    QS_BSR = 7,    /* a CSR whose entries are blocks, each with its values row by row */
} qs_format;

/* A tensor in someone's arrays. Fields that its format does not use may be 0. */
typedef struct {
    qs_format format;
    int rank;
    const int64_t *shape;   /* by axis. That of a BSR counts rows and columns, not blocks */
    const int *order;       /* COO, CSF, LCO: the axis at each level. NULL: 0, 1, 2, ... */
    int64_t entries;        /* of a BSR: its blocks */
    const int64_t *nodes;   /* CSF: how many each level has */
    int64_t block[2];       /* BSR: the rows and columns of a block */
    size_t index_size;      /* 4 for int32_t, 8 for int64_t */
    const void *const *pos;
    const void *const *crd;
    const void *values;
    size_t value_size;      /* may be 0 if the type tells it */
    qs_type value_type;
} qs_tensor;

typedef enum {
    QS_WHOLE = 0, QS_UPPER = 1, QS_LOWER = 2, QS_STRICTLY_UPPER = 3, QS_STRICTLY_LOWER = 4,
} qs_triangle;

/* Index `k` of the result is `indices[k]` of the source. They may come in any order, and repeat. */
typedef struct {
    int axis; /* of the source */
    int64_t count;
    const void *indices; /* of the source's index type */
} qs_selection;

/* What to make of a tensor. Start from QS_REQUEST_INIT. Steps are taken in the order of the fields. */
typedef struct {
    size_t size;                    /* of this struct */
    qs_duplicates duplicates;
    qs_triangle symmetric;          /* the source stores only this triangle of a symmetric matrix */
    const qs_selection *selections; /* each for another axis */
    int selection_count;
    qs_triangle triangle;           /* keep only this one */
    const int *axes;                /* transpose: axis `k` of the result is `axes[k]`. Or NULL */
    const int *order;               /* NULL: 0, 1, 2, ... after a transposition, else the source's */
    qs_format format;               /* of the result. It must be set */
    int64_t block[2];               /* BSR. A place in a block that no entry fills gets zero bytes */
    size_t index_size;              /* 0: the source's */
} qs_request;

#ifdef __cplusplus
#define QS_OPTIONS_INIT {sizeof(qs_options), 0, 0}
#define QS_REQUEST_INIT \
    {sizeof(qs_request), QS_REFUSE, QS_WHOLE, NULL, 0, QS_WHOLE, NULL, NULL, qs_format(), {0, 0}, 0}
#else
#define QS_OPTIONS_INIT {.size = sizeof(qs_options)}
#define QS_REQUEST_INIT {.size = sizeof(qs_request)}
#endif

/* Room for a result, listed as in a qs_tensor. */
typedef struct {
    int64_t capacity; /* in entries. A `pos` array, and a level of a CSF, have the result's length */
    void *const *pos;
    void *const *crd;
    void *values;
} qs_arrays;

typedef struct qs_result qs_result;
typedef struct qs_map qs_map;

/* Converts `source`, and gives a handle to the result. Unless `map` is NULL, it gives a map too. */
qs_status qs_convert(const qs_options *options, const qs_tensor *source, const qs_request *request,
    qs_result **result, qs_map **map);

/* Converts to a COO, CSR or CSC in the caller's arrays, and sets `entries` to the count. After
 * QS_TOO_SHORT that is the capacity needed. */
qs_status qs_convert_into(const qs_options *options, const qs_tensor *source,
    const qs_request *request, const qs_arrays *out, int64_t *entries);

/* The sizes and the arrays of a result, which last as long as it does. NULL for NULL. */
const qs_tensor *qs_result_tensor(const qs_result *result);
qs_status qs_result_copy(const qs_options *options, const qs_result *result, const qs_arrays *out);
void qs_result_free(qs_result *result);

/* ---- Maps: new values on the same indices -------------------------------------------------- */

/* Where each value of a result came from. The arrays have the result's index type and base. */
typedef struct {
    int64_t inputs;
    int64_t outputs;
    const void *sources; /* positions among the inputs */
    const void *pos;     /* NULL if each output has one source. Else output `k` is the sum of those
                          * from `pos[k]` up to `pos[k + 1]`, or zero if there are none */
} qs_origins;

/* Writes the values that the conversion would give for these `values` of its source. */
qs_status qs_map_apply(const qs_options *options, const qs_map *map, const void *values,
    size_t value_size, qs_type value_type, void *out_values);

/* The arrays of a map, which last as long as it does. NULL for NULL. */
const qs_origins *qs_map_origins(const qs_map *map);
void qs_map_free(qs_map *map);

/* ---- Finite elements ----------------------------------------------------------------------- */

/* Counting from 0, unknown `u` of node `n` is row and column `n * unknowns + u`. */
typedef struct {
    int64_t nodes;
    int64_t unknowns;         /* at each node */
    int64_t elements;
    int64_t per_element;      /* the nodes of each, unless there is a `pos` */
    size_t index_size;
    const void *pos;          /* for mixed elements: where each starts, and the last ends. Or NULL */
    const void *connectivity; /* the nodes of one element after another */
} qs_elements;

typedef struct qs_mesh qs_mesh;

/* Gives a mesh, and the indices of its matrix as a CSR, a CSC, or a BSR with a block for each pair
 * of nodes. Unless `map` is NULL, it gives the map from the `matrices` below too. */
qs_status qs_mesh_create(const qs_options *options, const qs_elements *elements, qs_format format,
    qs_mesh **mesh, qs_result **pattern, qs_map **map);

/* Writes the values of that matrix. `matrices` has that of one element after another, row by row,
 * with a row and a column for each unknown of each of its nodes. */
qs_status qs_mesh_assemble(const qs_options *options, const qs_mesh *mesh, const void *matrices,
    qs_type value_type, void *out_values);
void qs_mesh_free(qs_mesh *mesh);

#ifdef __cplusplus
}
#endif

#endif
