/* Calls from several threads at once, and from a forked child. */
#define _POSIX_C_SOURCE 200809L
#include <dirent.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "support.h"

enum { ROWS = 200000, CALLERS = 4 };

static int32_t pos[ROWS + 1];
static int32_t crd[ROWS];

/* Transposes the matrix that reverses a vector, which is its own transpose. */
static void check_transposition(int threads) {
    qs_options options = QS_OPTIONS_INIT;
    options.threads = threads;
    int32_t *out_pos = malloc(sizeof pos);
    int32_t *out_crd = malloc(sizeof crd);
    OK(qs_transpose_csr_i32(&options, ROWS, ROWS, pos, crd, NULL, 0, out_pos, out_crd, NULL));
    CHECK(!memcmp(out_pos, pos, sizeof pos) && !memcmp(out_crd, crd, sizeof crd));
    free(out_pos);
    free(out_crd);
}

/* Each caller fails in a way of its own, and still finds that message after the others' calls. */
static void *caller(void *number) {
    const int own = *(int *)number;
    char words[32];
    snprintf(words, sizeof words, "negative: %d", -own);
    CHECK(*qs_last_error() == '\0');
    CHECK(qs_transpose_csr_i32(NULL, -own, 1, pos, crd, NULL, 0, NULL, NULL, NULL) == QS_BAD_ARGUMENT);
    check_transposition(own);
    check_transposition(2);
    CHECK(strstr(qs_last_error(), words));
    return NULL;
}

static void several_callers(void) {
    pthread_t threads[CALLERS];
    int numbers[CALLERS];
    for (int k = 0; k < CALLERS; k++) {
        numbers[k] = k + 1;
        CHECK(!pthread_create(&threads[k], NULL, caller, &numbers[k]));
    }
    for (int k = 0; k < CALLERS; k++) CHECK(!pthread_join(threads[k], NULL));
}

static int threads_of_process(void) {
    DIR *tasks = opendir("/proc/self/task");
    int count = 0;
    for (struct dirent *task; (task = readdir(tasks));) count += task->d_name[0] != '.';
    closedir(tasks);
    return count;
}

/* The child has none of its parent's idle threads, and starts just those that it asks for. */
static void after_a_fork(void) {
    check_transposition(2);
    /* A thread that is still on its way to sleep could hold a lock of the sanitizer's allocator. */
    sleep(1);
    const pid_t child = fork();
    CHECK(child >= 0);
    if (child == 0) {
        alarm(120);
        check_transposition(1);
        CHECK(threads_of_process() == 1);
        check_transposition(2);
        check_transposition(2);
        CHECK(threads_of_process() == 3);
        _exit(EXIT_SUCCESS);
    }
    int status;
    CHECK(waitpid(child, &status, 0) == child && status == 0);
    check_transposition(2);
}

void test_threads(void) {
    for (int32_t row = 0; row < ROWS; row++) {
        pos[row + 1] = row + 1;
        crd[row] = ROWS - 1 - row;
    }
    for_seeds("after a fork", after_a_fork, 1);
    for_seeds("several callers", several_callers, 1);
}
