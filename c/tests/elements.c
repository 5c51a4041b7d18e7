/* A mesh gives the bits that its entries give as triplets. */
#include "support.h"

static void mesh_as_triplets(void) {
    const Indexing indexing = any_indexing();
    const qs_options *options = &indexing.options;
    const bool is_large = seed == 0;
    const bool is_mixed = below(2);
    qs_elements elements = {.index_size = indexing.size};
    elements.nodes = is_large ? 5000 : 1 + below(9);
    elements.unknowns = is_large ? 2 : 1 + below(4);
    elements.elements = is_large ? 10000 : below(9);
    elements.per_element = is_large ? 4 : 1 + below(4);

    const int64_t widest = elements.per_element * elements.unknowns;
    const int64_t most = elements.elements * widest * widest;
    int64_t *pos = array(elements.elements + 1, sizeof *pos);
    int64_t *nodes = array(elements.elements * elements.per_element, sizeof *nodes);
    int64_t *rows = array(most, sizeof *rows);
    int64_t *columns = array(most, sizeof *columns);
    double *matrices = array(most, sizeof *matrices);
    int64_t entries = 0;
    for (int64_t element = 0; element < elements.elements; element++) {
        const int64_t len = is_mixed ? below(elements.per_element + 1) : elements.per_element;
        int64_t *own = nodes + pos[element];
        pos[element + 1] = pos[element] + len;
        for (int64_t k = 0; k < len; k++) own[k] = below(elements.nodes);
        const int64_t unknowns = elements.unknowns;
        for (int64_t i = 0; i < len * unknowns; i++) {
            for (int64_t j = 0; j < len * unknowns; j++) {
                rows[entries] = own[i / unknowns] * unknowns + i % unknowns;
                columns[entries] = own[j / unknowns] * unknowns + j % unknowns;
                matrices[entries++] = (double)below(1000) / 7;
            }
        }
    }
    elements.pos = is_mixed ? encoded(indexing, pos, elements.elements + 1) : NULL;
    elements.connectivity = encoded(indexing, nodes, pos[elements.elements]);

    const int64_t side = elements.nodes * elements.unknowns;
    const qs_tensor triplets = {
        .format = QS_COO, .rank = 2, .shape = (int64_t[]){side, side}, .entries = entries,
        .index_size = indexing.size, .values = matrices, .value_type = QS_DOUBLE,
        .crd = (const void *[]){encoded(indexing, rows, entries), encoded(indexing, columns, entries)},
    };
    qs_request request = QS_REQUEST_INIT;
    request.duplicates = QS_SUM;
    request.format = (qs_format[]){QS_CSR, QS_CSC, QS_BSR}[below(3)];
    request.block[0] = request.block[1] = elements.unknowns;
    qs_result *assembled;
    OK(qs_convert(options, &triplets, &request, &assembled, NULL));
    const qs_tensor *expected = qs_result_tensor(assembled);

    qs_mesh *mesh;
    qs_result *pattern;
    qs_map *map;
    OK(qs_mesh_create(options, &elements, request.format, &mesh, &pattern, &map));
    const qs_tensor *found = qs_result_tensor(pattern);
    const int64_t block = request.format == QS_BSR ? elements.unknowns : 1;
    CHECK(found->format == request.format && found->shape[0] == side && !found->values);
    CHECK(found->entries == expected->entries);
    CHECK(!memcmp(found->pos[0], expected->pos[0], (size_t)(side / block + 1) * indexing.size));
    CHECK(!memcmp(found->crd[0], expected->crd[0], (size_t)found->entries * indexing.size));

    const int64_t count = found->entries * block * block;
    double *values = array(count, sizeof *values);
    OK(qs_mesh_assemble(options, mesh, matrices, QS_DOUBLE, values));
    CHECK(!memcmp(values, expected->values, (size_t)count * sizeof *values));
    check_map(indexing, map, matrices, values, count);
    qs_map_free(map);
    qs_result_free(pattern);
    qs_result_free(assembled);
    qs_mesh_free(mesh);
}

static void bad_meshes(void) {
    int32_t nodes[] = {0, 1, 1, 2};
    qs_elements bars = {3, 1, 2, 2, sizeof(int32_t), NULL, nodes};
    qs_mesh *mesh;
    qs_result *pattern;
    OK(qs_mesh_create(NULL, &bars, QS_CSR, &mesh, &pattern, NULL));
    int8_t matrices[] = {1, 1, 1, 100, 100, 1, 1, 1};
    int8_t values[7];
    FAILS(qs_mesh_assemble(NULL, mesh, matrices, QS_INT8, values), QS_TOO_LARGE, "does not fit");
    FAILS(qs_mesh_assemble(NULL, mesh, matrices, QS_OPAQUE, values), QS_BAD_ARGUMENT, "needs a value_type");
    FAILS(qs_mesh_assemble(NULL, mesh, matrices, QS_INT8, matrices), QS_BAD_ARGUMENT, "overlaps");
    FAILS(qs_mesh_assemble(NULL, NULL, matrices, QS_INT8, values), QS_BAD_ARGUMENT, "mesh is NULL");
    qs_mesh_free(mesh);
    qs_result_free(pattern);

    FAILS(qs_mesh_create(NULL, &bars, QS_COO, &mesh, &pattern, NULL), QS_BAD_ARGUMENT, "CSR, CSC or BSR");
    CHECK(!mesh && !pattern);
    bars.unknowns = INT64_MAX;
    FAILS(qs_mesh_create(NULL, &bars, QS_BSR, &mesh, &pattern, NULL), QS_TOO_LARGE, "i32");
    bars.unknowns = 1;
    nodes[3] = 3;
    FAILS(qs_mesh_create(NULL, &bars, QS_CSR, &mesh, &pattern, NULL), QS_BAD_INDEX, "node 3");
}

void test_elements(void) {
    for_seeds("a mesh as triplets", mesh_as_triplets, 300);
    for_seeds("bad meshes", bad_meshes, 1);
}
