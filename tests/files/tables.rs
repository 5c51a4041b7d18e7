//! Picking the columns of a table, and writing one.

use quesadilla::io::ErrorKind::*;
use quesadilla::io::{self, FileFormat, Symmetry};

use crate::command::{output, run};
use crate::{holds, plain, read, refuses, summary, text, to};

#[test]
fn columns_are_picked_by_name_or_number() {
    let expected = "1 2 1 / 1 2 3.5";
    let ratings = "userId,movieId,rating,timestamp / 1,2,3.5,1112486027";
    refuses(ratings, plain(), Ambiguous, 1, "--columns");
    for file in ["1::2::3::978300760", "1\t2\t3\t881250949", "1,2,3.5,1112486027"] {
        refuses(file, plain(), Ambiguous, 1, "--columns");
    }
    holds(ratings, plain().columns(["userId", "movieId", "rating"]), expected);
    holds(ratings, plain().columns(["2", "USERID"]).pattern(true), "2 1 1 / 2 1");
    holds("1::2::3.5", plain(), expected);
    holds("1::2::3.5::978300760", plain().columns([1, 2, 3]), expected);
    for file in [
        "title,v,note,j,i / \"Up, again\",3.5,a #1 film,2,1",
        "title,v,note,j,i / #tag,3.5,,2,1",
        "Export / title\tv\tnote\tj\ti / Toy Story\t3.5\t\t2\t1",
        "title;v;note;j;i / a, b;3,5;x;2;1",
        "# title v note j i / up 3.5 x 2 1",
        ",v,note,j,i / 0,3.5,x,2,1",
    ] {
        holds(file, plain().columns(["i", "j", "v"]), expected);
        holds(file, plain().columns([5, 4, 2]), expected);
    }
    let late = "t,i,v / a,1,0.5 / b,2,0.5 / c,3,0.5 / # a remark / #d,4,0.5";
    assert_eq!(read(late, &plain().columns(["i", "v"])).unwrap().nnz(), 4);
}

#[test]
fn a_wrong_pick_is_refused() {
    let table = "i,j,v,note / 1,2,3,x";
    refuses(table, plain().columns(["i", "k", "v"]), Damaged, 1, "no column is named `k`");
    refuses(table, plain().columns([0, 1, 2]), Damaged, 1, "count from 1");
    refuses(table, plain().columns([1, 2, 5]), Damaged, 2, "no column 5");
    refuses(
        "i,j,v,note / 1,2,3,x / 1,3,4,5,x",
        plain().columns(["i", "j", "v"]),
        Damaged,
        3,
        "expected 4 fields",
    );
    refuses("note,i,v / x,NA,NA / y,1,2", plain().columns(["i", "v"]), Damaged, 2, "`NA`");
    refuses("note,i,v / x,NA,NA / y,1,2", plain().columns([2, 3]), Damaged, 2, "not a number");
}

#[test]
fn a_table_is_written_as_asked() {
    let matrix = "1 2 0.5\n2 1 1.5\n";
    for (flags, expected) in [
        ("--zero-based", "0 1 0.5\n1 0 1.5\n"),
        ("--no-values", "1 2\n2 1\n"),
        ("--format csv", "i,j,value\n1,2,0.5\n2,1,1.5\n"),
        ("--format csv --names from,to --no-values --zero-based", "from,to\n0,1\n1,0\n"),
        ("--format csv --names=", "1,2,0.5\n2,1,1.5\n"),
        ("--storage-order -1,0", "2 1 1.5\n1 2 0.5\n"),
        (
            "--format mtx --no-values --storage-order 1,0",
            "%%MatrixMarket matrix coordinate pattern general\n2 2 2\n2 1\n1 2\n",
        ),
    ] {
        assert_eq!(output(".", &format!("convert - - {flags}"), matrix), expected, "{flags}");
    }
    assert_eq!(
        output(".", "transpose - - --order -1,0,-2", "1 2 3 0.5\n"),
        "# shape: 3 1 2\n3 1 2 0.5\n"
    );
    assert!(io::order_of([-3, 0]).is_err() && io::order_of([-2, 0]).is_err());
}

#[test]
fn names_follow_their_axes() {
    let tensor = read("user,\"item, id\",stars / 1,2,0.5", &plain()).unwrap();
    let (moved, renamed) =
        (tensor.try_transposed([1, 0]).unwrap(), tensor.into_transposed([1, 0]).unwrap());
    for tensor in [moved, renamed] {
        assert_eq!(text(&tensor, to(FileFormat::Csv)), "\"item, id\",user,stars\n2,1,0.5\n");
    }
}

#[test]
fn what_the_entries_do_not_show_is_said() {
    let file = "# shape: 3 3\n2 2 0.5\n";
    let written = output(".", "convert - - --zero-based", file);
    assert_eq!(summary(&plain().read_any_from(written.as_bytes()).unwrap()), "3 3 1 / 2 2 0.5");
    let (_, _, err) = run(".", "convert - - --zero-based --format csv", file);
    assert!(err.contains("shape is 3 x 3") && err.contains("--base"), "{err}");
}

#[test]
fn only_complex_values_are_called_hermitian() {
    for (file, options) in [
        ("1 2 5 / 2 1 5", plain()),
        ("1 2 0.5 / 2 1 0.5", plain()),
        ("1 2 / 2 1", plain().pattern(true)),
    ] {
        let written =
            text(&read(file, &options).unwrap(), to(FileFormat::Mtx).symmetry(Symmetry::Hermitian));
        assert!(written.lines().next().unwrap().ends_with(" symmetric"), "{written}");
    }
}
