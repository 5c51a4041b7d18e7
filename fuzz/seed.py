"""Writes a starting corpus for each fuzz target, in the layout that src/lib.rs describes."""

import gzip
import io
import itertools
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
    ]
    files = []
    for layout in layouts:
        loose, real = b"", io.BytesIO()
        with zipfile.ZipFile(real, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, descr, lens, elements in [data, shape, *layout]:
                header = f"{{'descr':'{descr}','fortran_order':False,'shape':({lens})}}".encode()
                loose += b"\x93" + b"=".join([name.encode(), header, elements])
                prefix = b"\x93NUMPY\1\0" + len(header).to_bytes(2, "little")
                archive.writestr(f"{name}.npy", prefix + header + elements)
        files += [loose, real.getvalue()]
    return files


def main() -> None:
    """Fills fuzz/corpus."""
    for target, files in {"tns": TNS, "mtx": matrix_market(), "npz": archives()}.items():
        folder = Path(__file__).parent / "corpus" / target
        folder.mkdir(parents=True, exist_ok=True)
        for number, file in enumerate(files):
            (folder / f"seed-{number}").write_bytes(b"~~~~" + file)


if __name__ == "__main__":
    main()
