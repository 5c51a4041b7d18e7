import errno
import os
import signal

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from cases import (
    DTYPES,
    LEAST,
    SCIPY,
    assert_holds,
    assert_same,
    entries,
    in_scipy,
    large,
    needs_any_rank,
    python,
)
from hypothesis import assume, given
from hypothesis import strategies as st

import quesadilla_sparse as qs

STORABLE = [dtype for dtype in DTYPES if dtype.char not in "gG"]


@given(st.data(), entries(ranks=(2, 2, 1, 3), dtypes=STORABLE))
def test_an_npz_is_that_of_scipy(tmp_path, data, made):
    assume(len(made.shape) == 2 or SCIPY >= (1, 17))
    a, path = data.draw(in_scipy(made)), tmp_path / "a.npz"
    qs.write(path, a)
    theirs, ours = sp.load_npz(path), qs.read(path)
    assert type(ours) is type(theirs) and (type(ours) is type(a) or a.ndim == 1)
    assert_holds(ours, made)
    np.testing.assert_array_equal(theirs.toarray(), made.dense(), strict=True)


@given(
    entries(dtypes=[dtype for dtype in STORABLE if dtype.kind != "c"]),
    st.sampled_from(["a.tns", "a.mtx", "a.ttx", "a.tns.gz"]),
    st.sampled_from(["coo", "csr", "csc", "csf"]),
    st.sampled_from([(0, 1), (1, 0)]),
)
def test_text_gives_back_the_same_bits(tmp_path, made, name, layout, order):
    a = qs.from_coords(made.coords, made.values, made.shape)
    qs.write(tmp_path / name, a, storage_order=order)
    result = qs.read(tmp_path / name, layout=layout, value_type=a.dtype)
    assert_holds(result.tocoo() if layout == "csf" else result, made)


def test_matrix_market_is_that_of_scipy(tmp_path):
    a, told = large().tocsr(), []
    a = a[:2000] + a[:2000].T
    qs.write(tmp_path / "a.mtx", a, symmetry="symmetric", progress=lambda *work: told.append(work))
    assert_same(sp.csr_array(scipy.io.mmread(tmp_path / "a.mtx")), a)
    assert told[-1][:2] == ("writing", told[-1][2])
    result = qs.read(tmp_path / "a.mtx", layout="csr", progress=lambda *work: told.append(work))
    assert_same(result, a)
    assert told[-1] == ("reading", *[(tmp_path / "a.mtx").stat().st_size] * 2)


def test_options_reach_the_reader_and_the_writer(tmp_path):
    path = tmp_path / "a.txt"
    path.write_text("title;user;film;stars\nUp;1;0;4,5\nUp;1;0;2,5\n")
    with pytest.warns(qs.FileNotice, match="1 duplicate entry dropped|1 column of 4 left out"):
        options = {"base": "zero", "decimal": "comma", "duplicates": "last", "header": "names"}
        a = qs.read(path, columns=["film", 2, "stars"], shape=(2, 3), value_type="f32", **options)
    assert (a.toarray().tolist(), a.dtype) == ([[0, 2.5, 0], [0, 0, 0]], np.float32)
    with pytest.warns(qs.FileNotice, match="shape is 2 x 3"), pytest.warns(match="zero-based"):
        qs.write(path, a, format="csv", names=["x", "y"], omit_values=True, zero_based=True)
    assert path.read_text() == "x,y\n0,1\n"
    with pytest.warns(qs.FileNotice, match="a.txt: line 1: taken for the names"):
        assert qs.read(path, pattern=True, base="zero").toarray().tolist() == [[0, 1]]
    qs.write(tmp_path / "a.npz", a, layout="csc", npz_class="matrix", compress=False)
    assert type(sp.load_npz(tmp_path / "a.npz")) is sp.csc_matrix


@pytest.mark.parametrize(("length", "dtype"), [(2**31 - 1, np.int32), (2**31, np.int64)])
def test_indices_widen_when_they_must(tmp_path, length, dtype):
    (tmp_path / "a.tns").write_text(f"1 {length} 0.5\n")
    column = qs.read(tmp_path / "a.tns").coords[1]
    assert (column.tolist(), column.dtype) == ([length - 1], dtype)


def test_faults_are_named(tmp_path):
    path, a = tmp_path / "a.tns", sp.csr_array([[1.5]])
    with pytest.raises(FileNotFoundError) as caught:
        qs.read(path)
    assert (caught.value.errno, caught.value.filename) == (errno.ENOENT, str(path))
    with pytest.raises(FileNotFoundError):
        qs.write(tmp_path / "missing" / "a.tns", a)
    path.write_text("1 1 0.5\n2 -7 1.5\n")
    for call, error, message in [
        (lambda: qs.read(path), ValueError, "a.tns, line 2: the coordinate `-7` is negative"),
        (lambda: qs.read(path, bass="one"), TypeError, "no option 'bass'"),
        (lambda: qs.read(path, base="two"), ValueError, "'one', 'zero', 'per-axis', not 'two'"),
        (lambda: qs.read(path, shape=(-1, 2)), ValueError, "option 'shape'"),
        (lambda: qs.read(path, columns="ab"), TypeError, "option 'columns'"),
        (lambda: qs.write(tmp_path / "a.xyz", a), ValueError, "no known extension"),
        (lambda: qs.write(path, a, dense=True), ValueError, "only Matrix Market"),
        (lambda: qs.write(path, qs.from_coords([[0]], np.float16(1))), TypeError, "float16"),
    ]:
        with pytest.raises(error, match=message):
            call()
    assert os.listdir(tmp_path) == ["a.tns"] and path.read_text().endswith("1.5\n")


def test_an_exception_from_progress_stops_a_write_and_keeps_the_old_file(tmp_path):
    path = tmp_path / "a.mtx.gz"
    path.write_text("old")
    with pytest.raises(ZeroDivisionError):
        qs.write(path, sp.coo_array((40_000, 40_000)), dense=True, progress=lambda *_: 1 / 0)
    assert os.listdir(tmp_path) == [path.name] and path.read_text() == "old"


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="it needs a named pipe")
def test_ctrl_c_stops_the_reading_of_an_endless_file(tmp_path):
    os.mkfifo(tmp_path / "a.tns")
    script = """
        import signal
        signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            qs.read(sys.argv[1])
        except KeyboardInterrupt:
            print("stopped")
    """
    with python(script, tmp_path / "a.tns") as child:
        with pytest.raises(BrokenPipeError), open(tmp_path / "a.tns", "wb", buffering=0) as pipe:
            for block in range(2000):
                pipe.write(b"1 2 0.5\n" * 100_000)
                if block == 5:
                    child.send_signal(signal.SIGINT)
        assert child.communicate() == ("stopped\n", "")


@needs_any_rank
@pytest.mark.parametrize("memory", [None, LEAST])
def test_a_file_is_transposed_within_a_budget(tmp_path, memory):
    a, phases = qs.tocoo(large((300, 2000, 1000), LEAST // 16)), set()
    qs.write(tmp_path / "a.npz", a, compress=False)
    options = {"memory": memory, "temp_dir": tmp_path, "threads": 2, "compress": False}
    options["progress"] = lambda phase, *_: phases.add(phase)
    qs.convert_file(tmp_path / "a.npz", tmp_path / "b.npz", (-1, 0, 1), **options)
    assert_same(qs.read(tmp_path / "b.npz"), qs.transpose(a, (2, 0, 1)))
    assert {"reading", "writing"} <= phases and ("spilling" in phases) == bool(memory)
    assert sorted(os.listdir(tmp_path)) == ["a.npz", "b.npz"]


def test_a_converted_file_keeps_what_it_was(tmp_path):
    path, a = tmp_path / "a.npz", sp.csc_matrix([[0, 1, 2]])
    sp.save_npz(path, a)
    qs.convert_file(path, path, (1, 0))
    assert_same(sp.load_npz(path), a.T.tocsc())

    path = tmp_path / "a.csv"
    path.write_text("user,film,stars\n0,1,4.5\n")
    with pytest.warns(qs.FileNotice):
        qs.convert_file(path, path, (1, 0), base="zero", header="names")
    assert path.read_text().endswith("1,0,4.5\n")
    for options, message in [({"axes": (0, 2)}, "no axis 2"), ({"memory": 9}, "the least")]:
        with pytest.raises(ValueError, match=message):
            qs.convert_file(path, path, base="zero", header="names", **options)
