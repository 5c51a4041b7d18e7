"""Writes a starting corpus for each fuzz target, in the layout that src/lib.rs describes."""

import bz2
import gzip
import io
import itertools
import json
import lzma
import zipfile
from pathlib import Path

ENTRIES = "1 2 3 0.5\n2 1 1 -4e-3\n1 2 3 7\n2 2 2 nan(0x7a2)\n"
TNS = [
    *(
        (header + ENTRIES).encode()
        for header in [
            "",
            "# shape: (2, 2, 3)\n",
            "3\n2 2 3\n",
            "3 4\n2 2 3\n",
            "2 2 3\n",
            "2 2 3 4\n",
            "sptensor indices-start-at-zero\n3\n3 3 4\n4\n",
            "A title\n\ni j k value\n",
        ]
    ),
    b"# values: complex\n1 1.5 -inf\n2 1.0D+00 1.0-100\n",
    b"0 4294967296 18446744073709551615\n1 0 12\n1.0e0 0 -3 # remark\n",
    b'\xef\xbb\xbfi;j;v\r\n1;2;"1.234,5"\r\n;;\r\n2;1;\xe2\x88\x920,25\r\n',
    b'0,1,2\r1,"1,234",3\r2|2|2\r',
    *(ENTRIES.encode(encoding) for encoding in ["utf-16", "utf-16-be", "utf-32"]),
    gzip.compress(ENTRIES.encode()) * 2,
    b"# name: a\n# type: sparse complex matrix\n# nnz: 1\n# rows: 5\n# columns: 6\n1 1 (1,2)\n",
    b"3\n5\n2\n1 2 1\n3 5 2\n",
    b"# base: 0\n# shape = [5, 6] (users x items)\n2\n1::2::3\n2::1::4\n",
    b'i,j,v,title\n1,2,3.5,"Up, #1"\n2,1,NA,\n',
    b"# FromNodeId\tToNodeId\n1\t2\n1\t3\n",
    b"i j re im\n1 1 2 3\n",
]


def matrix_market() -> list[bytes]:
    """A small file for each banner."""
    fields = {
        "real": "-1.5",
        "integer": "7",
        "unsigned-integer": "7",
        "complex": "1 2",
        "pattern": "",
    }
    symmetries = {"general": 9, "symmetric": 6, "skew-symmetric": 3, "hermitian": 6}
    files = [
        "vector array real general\n2\n1\n0\n",
        "tensor coordinate real general\n2 2 2 1\n1 2 1 3\n",
    ]
    for (field, value), (symmetry, count) in itertools.product(fields.items(), symmetries.items()):
        lines = "".join(f"{coords} {value}\n" for coords in ["2 1", "3 3", "2 3", "2 1"])
        files.append(f"matrix coordinate {field} {symmetry}\n% remark\n3 3 4\n{lines}")
        files.append(f"matrix array {field} {symmetry}\n3 3\n" + f"{value}\n" * count)
    return [file.encode() for file in files]


HB = [
    b"4 1 1 2 0\nRUA 3 3 4 0\n(4I2) (4I1) (1P,2E10.3)\n 1 3 4 5\n1323\n"
    b" 1.000E+00-2.500D-01\n     3.000 4.000-100\n",
    b"3 1 1 1\ncha 2 2 1 0\n(3I3) (1I3) (2(1X,F4.1))\n1 2 2\n2\n  1.5   25\n",
    b"2 1 1 0 1\nPSA 2 2 2\n(3I3) (2I3)\nF 1\n1 3 3\n1 2\n0.5 1.5\n",
    b"3 1 1 1\niza 2 2 1 0\n(3I3) (1I3) (1I5)\n1 2 2\n2\n-7\n",
]


def compressed() -> list[bytes]:
    """A file of each kind, with a byte that stands for its signature."""
    text, zipped = ENTRIES.encode() * 3, io.BytesIO()
    with zipfile.ZipFile(zipped, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.tns", text)
    return [
        b"\0" + gzip.compress(text)[2:] + bytes(9),
        # A raw block, and a frame with matches and a checksum.
        b"\1\x20\x06\x31\0\0" + b"1 2 3\n",
        b"\1"
        + bytes.fromhex(
            "04684d010052c2060aa02f066083e1b7df2e0f7021cf5b2b9d33d647db5c35c1854c4f0724c00f02"
            "638c63386e2fa1c2891c"
        ),
        b"\2" + lzma.compress(text, preset=0)[6:],
        b"\2" + lzma.compress(text, check=lzma.CHECK_NONE, preset=0)[6:],
        b"\3" + bz2.compress(text, 1)[3:],
        b"\4" + zipped.getvalue()[2:],
    ]


def archives() -> list[bytes]:
    """Each layout, as loose members and as a real archive."""
    data = ("data", "<f4", "2,", bytes(8))
    shape = ("shape", "|u1", "2,", b"\2\2")
    lanes = [("indptr", "|i1", "3,", b"\0\1\2"), ("indices", ">i2", "2,", b"\0\1\0\0")]
    layouts = [
        [("format", "|S3", "", b"csr"), *lanes],
        [("format", "|S3", "", b"csc"), *lanes],
        [
            ("format", "<U3", "", b"coo"),
            ("row", "|u1", "2,", b"\0\1"),
            ("col", "|u1", "2,", b"\1\1"),
        ],
        [("coords", "|i1", "2,2", b"\0\1\1\0"), ("fill_value", "<c8", "", bytes(8))],
        [("format", "|S3", "", b"bsr"), *lanes, ("data", "<f2", "2,1,1", bytes(4))],
        [
            ("format", "|S3", "", b"dia"),
            ("offsets", "|i1", "2,", b"\0\xff"),
            ("data", "|u1", "2,2", b"\1\2\3\4"),
        ],
        [*lanes, ("compressed_axes", "|u1", "1,", b"\1"), ("shape", "|u1", "3,", b"\2\2\2")],
    ]
    files = []
    for layout in layouts:
        loose, real = b"", io.BytesIO()
        with zipfile.ZipFile(real, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, descr, lens, elements in {m[0]: m for m in [data, shape, *layout]}.values():
                header = f"{{'descr':'{descr}','fortran_order':False,'shape':({lens})}}".encode()
                loose += b"\x93" + b"=".join([name.encode(), header, elements])
                prefix = b"\x93NUMPY\1\0" + len(header).to_bytes(2, "little")
                archive.writestr(f"{name}.npy", prefix + header + elements)
        files += [loose, real.getvalue()]
    return files


def descriptors() -> list[bytes]:
    """Binsparse, in each format that has these arrays or some of them."""
    arrays = {
        "indices_0": [0, 2],
        "pointers_to_1": [0, 1, 2],
        "indices_1": [0, 1],
        "values": [3, 4],
        "fill_value": [0],
    }
    members = b""
    for name, elements in arrays.items():
        header = f"{{'descr':'|i1','fortran_order':False,'shape':({len(elements)},)}}"
        members += b"\x93" + f"{name}={header}=".encode() + bytes(elements)
    leaves = {"level_desc": "element"}
    tree = {"level_desc": "sparse", "rank": 1, "level": leaves}
    dense = {"level_desc": "dense", "rank": 1, "level": leaves}
    variants: list[dict[str, object]] = [
        {"format": "COO", "fill": True},
        {"format": "DCSR", "structure": "skew_symmetric_lower"},
        {"format": "CSC", "shape": [3, 2]},
        {"format": "DMATC", "shape": [1, 2]},
        {"format": "custom", "custom": {"transpose": [1, 0], "level": {**tree, "level": tree}}},
        {"format": "custom", "shape": [3, 1], "custom": {"level": {**tree, "level": dense}}},
    ]
    common = {
        "version": "0.1",
        "shape": [3, 3],
        "number_of_stored_values": 2,
        "data_types": dict.fromkeys(arrays, "int8"),
    }
    return [json.dumps({"binsparse": common | keys}).encode() + members for keys in variants]


def main() -> None:
    """Fills fuzz/corpus."""
    seeds = {"tns": TNS, "mtx": matrix_market(), "npz": archives(), "hb": HB}
    seeds |= {"compressed": compressed(), "binsparse": descriptors()}
    for target, files in seeds.items():
        folder = Path(__file__).parent / "corpus" / target
        folder.mkdir(parents=True, exist_ok=True)
        for number, file in enumerate(files):
            (folder / f"seed-{number}").write_bytes(b"~~~~" + file)


if __name__ == "__main__":
    main()
