"""The package among threads, forks and limits."""

import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import threadpoolctl
from cases import assert_same, large, output_of

import quesadilla_sparse as qs

linux = pytest.mark.skipif(sys.platform != "linux", reason="it needs /proc and fork")

MATRIX = "a = sp.random_array((3000, 3000), density=0.03, format='csr', random_state=0)\n"


def test_no_optional_library_is_imported():
    script = """
        qs.transpose(sp.eye_array(3))
        print({"torch", "sparse", "h5py", "zarr", "anndata"} & set(sys.modules))
    """
    assert output_of(script) == "set()"


def test_the_gil_is_released():
    a, ticks, done = large(count=1_000_000), [], threading.Event()

    def tick():
        while not done.wait(0.001):
            ticks.append(None)

    qs.tocsr(a)
    interval, thread = sys.getswitchinterval(), threading.Thread(target=tick)
    sys.setswitchinterval(1000)
    try:
        thread.start()
        before = len(ticks)
        qs.tocsr(a, threads=1)
        during = len(ticks) - before
    finally:
        sys.setswitchinterval(interval)
        done.set()
        thread.join()
    assert during > 1


def test_calls_from_many_threads_agree():
    a = large(count=100_000)
    with ThreadPoolExecutor(12) as pool:
        for result in pool.map(lambda call: qs.tocsc(a, threads=1 + call % 3), range(12)):
            assert_same(result, a.tocsc())


@linux
def test_a_forked_child_has_threads_of_its_own():
    script = """if True:
        import os, signal, warnings
        warnings.simplefilter("ignore", DeprecationWarning)
        expected = qs.tocsc(a, threads=2)
        if os.fork() == 0:
            signal.alarm(500)
            os._exit(int((qs.tocsc(a, threads=2) != expected).nnz > 0))
        print(os.wait()[1])
    """
    assert output_of(MATRIX + script) == "0"


@linux
@pytest.mark.parametrize(
    ("call", "environment", "expected"),
    [
        ("qs.tocsc(a, threads=3)", {}, 3),
        ("with threadpoolctl.threadpool_limits(5): qs.tocsc(a)", {}, 5),
        ("qs.tocsc(a)", {"OMP_NUM_THREADS": "7"}, 7),
        ("qs.tocsc(a[:9])", {}, 0),
        ("qs.take(a, range(0, 3000, 15))", {}, 0),
    ],
)
def test_threads_are_limited(call, environment, expected):
    script = f"""if True:
        import glob, time, threadpoolctl
        {call}
        time.sleep(0.3)
        print(sum("quesadilla-" in open(f).read() for f in glob.glob("/proc/self/task/*/comm")))
    """
    inherited = {key: value for key, value in os.environ.items() if "NUM_THREADS" not in key}
    assert output_of(MATRIX + script, env=inherited | environment) == str(expected)


def test_threadpoolctl_restores_its_limit():
    def limit():
        (ours,) = threadpoolctl.ThreadpoolController().select(user_api="quesadilla").info()
        assert ours["version"] == qs.__version__
        return ours["num_threads"]

    before = limit()
    with threadpoolctl.threadpool_limits(before + 1, user_api="quesadilla"):
        assert limit() == before + 1
    assert limit() == before


def test_arrays_that_change_meanwhile_give_an_exception_or_an_answer():
    script = """if True:
        import threading
        coo, done, failures = a.tocoo(copy=True), threading.Event(), 0
        def change(rng=np.random.default_rng(0)):
            while not done.is_set():
                for array in (a.indices, a.indptr, *coo.coords):
                    at = rng.integers(0, len(array), 50)
                    old, array[at] = array[at], rng.integers(0, rng.choice([3000, 2**31]), 50)
                    done.wait(rng.random() / 1000)
                    array[at] = old
                    done.wait(rng.random() / 300)
        thread = threading.Thread(target=change, daemon=True)
        thread.start()
        for call in [qs.tocsc, qs.transpose, qs.Csf, lambda x: qs.convert_mapped(x, "csc")] * 8:
            for source in (a, coo):
                try:
                    call(source)
                except (ValueError, RuntimeError, MemoryError):
                    failures += 1
        done.set()
        thread.join()
        print(failures > 0, (qs.tocsc(a) != a).nnz)
    """
    assert output_of(MATRIX + script) == "True 0"


def test_an_index_that_flips_meanwhile_gives_an_exception_or_each_value_once():
    script = """if True:
        import threading
        n, done, wrong = 100_000, threading.Event(), 0
        a = sp.diags_array([1.0, 1, 1], offsets=[-1, 0, 1], shape=(n, n), format="csr")
        a.data[:] = np.arange(1, a.nnz + 1)
        # The last entry of a row, which stays in order when it moves to the right.
        at = a.indptr[n // 2] - 1
        def flip(column=a.indices[at]):
            while not done.is_set():
                a.indices[at] = column + 7
                a.indices[at] = column
        thread = threading.Thread(target=flip, daemon=True)
        sys.setswitchinterval(1e-4)
        thread.start()
        for call in range(60):
            try:
                result = qs.tocsc(a, threads=1 + call % 2)
            except (ValueError, RuntimeError):
                continue
            wrong += not np.array_equal(np.sort(result.data), a.data)
        done.set()
        thread.join()
        print(wrong)
    """
    assert output_of(script) == "0"


@linux
def test_a_refused_allocation_is_a_memory_error():
    script = """if True:
        import resource
        n = 20_000_000
        wide = sp.csr_array((np.ones(n), np.arange(n, dtype=np.int32), np.int32([0, n])))
        qs.tocsc(a)
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + 2**27,) * 2)
        try:
            qs.tocsc(wide)
        except MemoryError as error:
            print(error, qs.tocsc(a).nnz == a.nnz)
    """
    output = output_of(MATRIX + script)
    assert output.startswith("cannot allocate") and output.endswith("True")


@linux
@pytest.mark.parametrize("megabytes", [40, 150, 1000])
def test_a_call_runs_on_the_threads_that_it_can_start(megabytes):
    script = f"""if True:
        import resource
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + {megabytes} * 2**20,) * 2)
        print((qs.tocsc(a, threads=64) != a).nnz)
    """
    assert output_of(MATRIX + script) == "0"


@linux
def test_idle_threads_are_bounded():
    script = """if True:
        import os, time
        before, most = len(os.listdir("/proc/self/task")), max(64, 2 * os.cpu_count())
        for threads in range(57, 65):
            qs.tocsc(a, threads=threads)
        for _ in range(600):
            if (kept := len(os.listdir("/proc/self/task")) - before) <= most:
                break
            time.sleep(0.1)
        print(0 < kept <= most)
    """
    assert output_of(MATRIX + script) == "True"
