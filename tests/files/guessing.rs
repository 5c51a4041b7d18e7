//! A line that could be data is never dropped, and a column never changes its role, without an
//! error or a notice. The option that an error names gives the reading that was meant.

use num_complex::Complex;
use quesadilla::io::ErrorKind::*;
use quesadilla::io::{Header, ValueType};

use crate::command::run;
use crate::{holds, plain, read, refuses};

const B: &str = "%%MatrixMarket matrix coordinate";

#[test]
fn a_bad_first_row_is_no_title() {
    for row in [
        "1,NA,NA",
        "NA,NA,NA",
        "a,b,3",
        "ann,book,good",
        "a,b,c",
        "1,NA",
        "?,?,?",
        "null,x,y",
        "#N/A,#N/A,#N/A",
        "x;y;z",
        "bob,3",
    ] {
        refuses(
            &format!("user,item,value / {row} / 2,3,4.5 / 3,1,2"),
            plain(),
            Damaged,
            2,
            "is not a number",
        );
        refuses(
            &format!("user,item,value / {row} / 2,3,4.5"),
            plain().header(Header::Names),
            Damaged,
            2,
            "is not a number",
        );
    }
    for (file, line) in [
        ("1,NA,NA / 2,NA,NA / 3,3,4.5", 1),
        ("1 NA NA / oops / 2 3 4.5", 1),
        ("user item value / a b c / 2 3 4.5", 2),
        ("i j v / a b c / 2 3 4.5", 2),
        ("shop\tday\tsales / a\tb\tc / 2\t3\t4.5", 2),
        ("Title / i j v / 1 NA / 2 3 4.5", 3),
        ("5 5 / 1 NA NA / 2 3 4.5", 2),
        ("user item value / 1 x / 2 3 4.5", 2),
        ("user,item,value / ,,3 / 2,3,4.5", 2),
        (&format!("{B} real general / 3 3 1 / 1 NA NA / 2 3 4.5"), 3),
    ] {
        refuses(file, plain(), Damaged, line, "neither an entry nor");
    }
    refuses("i,j,v / 9,9 / 2,3,4.5", plain(), Ambiguous, 2, "fewer fields");
    refuses("user,item,2024 / 2,3,4.5", plain(), Damaged, 1, "--header");
    holds("user,item,2024 / 2,3,4.5", plain().header(Header::Names), "2 3 1 / 2 3 4.5");
}

#[test]
fn a_title_has_other_fields_or_stands_above_the_names() {
    for top in [
        "Sales",
        "My data",
        "Sales of 2024 / i j v",
        "my sparse tensor / i j v",
        "Sales, by shop, 2024 / shop day total",
        "i j v / -----",
    ] {
        holds(&format!("{top} / 2 3 4.5"), plain(), "2 3 1 / 2 3 4.5");
    }
    holds("Sales, north / 2,3,4.5", plain(), "2 3 1 / 2 3 4.5");
    holds("Sales, north, final / i,j,v / 2,3,4.5", plain(), "2 3 1 / 2 3 4.5");
}

#[test]
fn an_edge_list_is_no_vector() {
    let edges = "1 2 / 1 3 / 2 4 / 3 4";
    for top in ["", "# FromNodeId ToNodeId / ", "u v / ", "4 / "] {
        let file = format!("{top}{edges}");
        let error = read(&file, &plain()).unwrap_err();
        assert!(
            error.kind() == Ambiguous && format!("{error:#}").contains("--pattern"),
            "{error:#}"
        );
        holds(&file, plain().pattern(true), "3 4 4 / 1 2 / 1 3 / 2 4 / 3 4");
    }
    assert_eq!(plain().read_from::<f64, u32>(&b"1 2\n1 3\n"[..]).unwrap_err().kind(), Ambiguous);
    for file in [
        "# FromNodeId ToNodeId / 1 2 / 2 3",
        "user,item / 1,2 / 2,3",
        "1.0e0 2.0e0 / 1.0e0 3.0e0",
        "0 1 / 1 2",
        "# i j k / 1 2 3",
        "# Nodes: 3 Edges: 2 / 1 2 / 2 3",
        "userId,movieId,tagId / 1,2,3",
    ] {
        assert_eq!(read(file, &plain()).unwrap_err().kind(), Ambiguous, "{file}");
    }
    holds(edges, plain().columns([1, 2]), "3 3 / 1 5 / 2 4 / 3 4");
    holds("i,count / 2,2 / 1,3", plain(), "2 2 / 1 3 / 2 2");
    holds("2 2.0 / 1 3.0", plain(), "2 2 / 1 3.0 / 2 2.0");
    holds("# shape: 2 / 2 2 / 1 3", plain(), "2 2 / 1 3 / 2 2");
}

#[test]
fn names_are_as_many_as_the_fields() {
    for file in [
        "i j x / 1 2 1 3.5",
        "shop,day,sales / 1,2,3,5",
        "shop day sales / 1 2 1 3.5",
        "A;B;C;D / 1;2;3",
        "Row Col Value / 1 2 1 3.5",
        "Gene Cell UMI / 1 2 1 3",
        "V1 V2 V3 / 1 2 1 3",
        "row.id col.id x / 1 2 1 3",
        "größe tag wert / 1 2 1 3.5",
        "\"user id\" \"item id\" \"the value\" / 1 2 1 3.5",
        "user, item, value / 1,2,1,5",
        "from to / 1 2 3.5",
    ] {
        refuses(file, plain(), Ambiguous, 1, "names, but line 2 has");
    }
    refuses("shop,day,sales / 9,9,3 / 2,3,1,25", plain(), Ambiguous, 2, "decimal comma");
    for title in ["Weekly shop sales", "Sparse Tensor Data", "Sales By Shop", "Monthly Sales"] {
        holds(&format!("{title} / 1 2 1 3.5"), plain(), "1 2 1 1 / 1 2 1 3.5");
    }
    holds("i j x / 1 2 1 3.5", plain().columns([2, 3, 4]), "2 1 1 / 2 1 3.5");
    holds("i j x / 1 2 1 3.5", plain().header(Header::Names), "1 2 1 1 / 1 2 1 3.5");
}

#[test]
fn a_cell_of_several_lines_is_named() {
    for (rows, line) in [("1,\"a / b\",2", 2), ("1,a,2 / 2,\"a / b\",2", 3)] {
        refuses(
            &format!("i,text,v / {rows}"),
            plain().columns(["i", "v"]),
            Damaged,
            line,
            "line end",
        );
    }
}

#[test]
fn row_numbers_and_times_are_no_part_of_an_entry() {
    for (file, line, columns) in [
        ("id,i,j,x / 1,2,3,4 / 2,3,3,1", 1, [2, 3, 4]),
        ("Unnamed: 0,i,j,x / 0,2,3,4 / 1,3,3,1", 1, [2, 3, 4]),
        ("user item plays when / 2 3 4 1112486027 / 3 3 1 1112486028", 2, [1, 2, 3]),
        ("2,3,4,1112486027000 / 3,3,1,1112486028000", 1, [1, 2, 3]),
    ] {
        refuses(file, plain(), Ambiguous, line, "--columns");
        holds(file, plain().columns(columns), "3 3 2 / 2 3 4 / 3 3 1");
    }
    holds("id,j,k,x / 1,2,3,4 / 1,3,3,1", plain(), "1 3 3 2 / 1 2 3 4 / 1 3 3 1");
}

#[test]
fn a_comment_with_a_meaning_is_never_half_read() {
    let (entries, expected) = ("1 1 1.5 / 2 3 2.5", "5 6 2 / 1 1 1.5 / 2 3 2.5");
    for top in [
        "# shape: 5 6 (users x items)",
        "#shape=[5,6]",
        "# shape 5 by 6",
        "# shape: unknown / # Shape : 5×6",
        "# Created by Octave / # name: a / # type: sparse matrix / # nnz: 2 / # rows: 5 / # columns: 6",
    ] {
        holds(&format!("{top} / {entries}"), plain(), expected);
    }
    for (top, line) in [
        ("# shape: 5 users, 6 items", 1),
        ("# shape: 5 6.5", 1),
        ("# shape: 5 6 / # shape: 7 8", 2),
        ("# shape: 7 8 / 5 6", 1),
        ("1 2 0.5 / 1 3 0.5 / 2 1 0.5 / # shape: 7 8", 4),
    ] {
        refuses(&format!("{top} / {entries}"), plain(), Damaged, line, "--shape");
    }
    holds(&format!("# shape: 5 users, 6 items / {entries}"), plain().shape([5, 6]), expected);
    holds("# base: 0-based / 1 1 1.5", plain(), "2 2 1 / 2 2 1.5");
    refuses("1 1 1.5 / # base: 0 / 2 3 2.5", plain(), Damaged, 2, "--base");
    refuses("1 1 2 3 / # values: complex / 2 1 1 1", plain(), Damaged, 2, "above the entries");

    let octave =
        |kind, nnz| format!("# name: a / # type: {kind} / # nnz: {nnz} / # rows: 5 / # columns: 6");
    refuses(
        &format!("{} / {entries}", octave("sparse matrix", 3)),
        plain(),
        Damaged,
        3,
        "2 of the 3",
    );
    refuses(&format!("{} / {entries}", octave("matrix", 2)), plain(), Unsupported, 2, "Octave");
    refuses("# type: sparse matrix / # nnz: 1 / 1 1 1", plain(), Damaged, 1, "`# rows:`");
    holds(
        &format!("{} / 1 1 (1,-2.5) / 2 1 (0,3)", octave("sparse complex matrix", 2)),
        plain(),
        "5 6 2 / 1 1 1.0 -2.5 / 2 1 0.0 3.0",
    );
}

#[test]
fn a_lost_banner_is_noticed() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.mtx");
    for file in [
        "% note\n5 6 3\n1 1 1.5\n2 3 2.5\n",
        "5 6 1\n",
        "5 6 2\n1 1\n",
        "5 6 2\n1 1 1 2\n2 3 1 1\n",
    ] {
        std::fs::write(&path, file).unwrap();
        let error = plain().read_any(&path).unwrap_err();
        assert!(error.to_string().contains("no banner"), "{error}");
        assert!(
            !plain()
                .read_any_from(file.as_bytes())
                .is_ok_and(|tensor| tensor.nnz() > 1 && tensor.report().notices.is_empty())
        );
    }
}

#[test]
fn complex_triplets_keep_their_real_parts() {
    let (complex, file) = (|| plain().value_type(ValueType::ComplexF64), "1 1 2 3 / 2 1 1 -1");
    let expected = "2 1 2 / 1 1 2.0 3.0 / 2 1 1.0 -1.0";
    refuses(file, complex(), Ambiguous, 1, "--columns");
    refuses("1 1 2 3.5 / 2 1 1 -1", complex(), Ambiguous, 1, "--columns");
    holds(file, complex().columns([1, 2, 3, 4]), expected);
    holds(file, complex().shape([2, 1]), expected);
    holds(&format!("i j re im / {file}"), plain(), expected);
    holds("1 1 2.0 3 / 2 1 1 -1", complex(), expected);
    holds(file, complex().header(Header::None), "2 1 2 2 / 1 1 2 3.0 0.0 / 2 1 1 -1.0 0.0");
    refuses("1 1 2 0.5", complex(), Ambiguous, 1, "--columns");
    holds("1 1 2 5 / 1 1 3 6", complex(), "1 1 3 2 / 1 1 2 5.0 0.0 / 1 1 3 6.0 0.0");
    let floats = plain().read_from::<Complex<f64>, u32>(&b"1 1 2 0.5\n"[..]).unwrap();
    assert_eq!(floats.shape(), [1, 1, 2]);
}

#[test]
fn counts_above_the_entries_are_checked() {
    let (triples, pattern) = ("0 1 0 / 1 0 2 / 1 1 1", || plain().pattern(true));
    for options in [pattern(), pattern().header(Header::Nnz)] {
        holds(
            &format!("4 / {triples} / 2 2 0"),
            options.clone(),
            "3 3 3 4 / 1 2 1 / 2 1 3 / 2 2 2 / 3 3 1",
        );
        refuses(&format!("4 / {triples}"), options, Damaged, 1, "3 of the 4");
    }
    refuses("3 / 5 5 5 / 1 1 1 / 2 2 2", pattern(), Ambiguous, 1, "`nnz`");
    let words = "1 2 1 / 1 5 2 / 2 1 1 / 3 4 3";
    for options in [plain(), plain().header(Header::Uci)] {
        holds(&format!("3 / 5 / 4 / {words}"), options.clone(), &format!("3 5 4 / {words}"));
        refuses(&format!("3 / 5 / 5 / {words}"), options, Damaged, 3, "4 of the 5");
    }
    holds("1 / 5 / 1 / 1 2 1", plain(), "1 5 1 / 1 2 1");
}

#[test]
fn what_other_tools_write_is_read() {
    holds(&format!("{B} real general / 7 2 / 2 1.5 / 6 -3.0"), plain(), "7 2 / 2 1.5 / 6 -3.0");
    holds(&format!("{B} integer general / 1 / 17"), plain(), "1 / 17");
    holds("6.5", plain(), "1 / 6.5");
    holds(&format!("{B} float general / 2 2 1 / 2 1 3"), plain(), "2 2 1 / 2 1 3.0");

    let valued = format!("{B} pattern general / 2 2 2 / 1 1 1.5 / 2 2 3");
    refuses(&valued, plain(), Damaged, 3, "--values with a type to read them, or --pattern");
    holds(&valued, plain().value_type(ValueType::F64), "2 2 2 / 1 1 1.5 / 2 2 3.0");
    holds(&valued, plain().pattern(true), "2 2 2 / 1 1 / 2 2");
    let bare = format!("{B} real general / 2 2 1 / 2 1");
    refuses(&bare, plain(), Damaged, 3, "--pattern");
    holds(&bare, plain().pattern(true), "2 2 1 / 2 1");
    for value in ["inf", "NaN", "0.5"] {
        refuses(
            &format!("{B} integer general / 2 2 1 / 1 1 {value}"),
            plain(),
            Damaged,
            3,
            "field",
        );
    }
}

#[test]
fn the_command_says_what_it_skipped_merged_or_assumed() {
    for (file, words) in [
        ("Sales\n1 2 0.5\n", "line 1: skipped as a title: `Sales`"),
        ("a,b,c\n1,2,0.5\n", "line 1: taken for the names of the columns, with the value in `c`"),
        ("9 9\n1 2 0.5\n", "line 1: taken for the shape"),
        ("1 2 5\n1 2 6\n1 2 7\n", "2 duplicate entries summed; use --pattern"),
        ("1 1 0.5\n0 0 0.5\n", "line 2: a coordinate is 0"),
        ("1 2\n2 3\n", "taken for a vector"),
        ("# rows: 5\n1 2 0.5\n", "line 1: not taken for the shape"),
        ("# Tensor dims: 5 6\n1 2 0.5\n", "line 1: not taken for the shape"),
        ("# base: 2\n1 2 0.5\n", "line 1: not taken for the base"),
        ("# nnz: 3\n1 2 0.5\n", "line 1: the file has 1 entry"),
        ("# Nodes: 4 Edges: 1\n1 2 0.5\n", "line 1: not taken for the shape"),
        ("% sym positive\n% 1 4 4\n1 2 0.5\n", "line 2: not taken for the shape: `% 1 4 4`"),
        ("# 40x40\n1 2 0.5\n", "line 1: not taken for the shape"),
        ("1 2 0.5\n# 5 rows, 6 columns\n", "line 2: not taken for the shape"),
        ("# 12 non-zeros\n1 2 0.5\n", "line 1: the file has 1 entry"),
        ("# Zero-based\n1 2 0.5\n", "line 1: not taken for the base"),
        ("# Indices start at 0.\n1 2 0.5\n", "line 1: not taken for the base"),
        ("% sym positive\n1 2 0.5\n", "no mirror images, despite `% sym positive`"),
        ("# shape: 2 2\n# Undirected graph\n1 2 0.5\n", "line 2: the entries were read as"),
        ("# i j value\n1 2 1 0.5\n", "line 2: has 4 fields, under a comment of 3 names"),
        (&format!("{B} real general\n2 2 1\ni j x\n1 1 2\n"), "line 3: skipped as the names"),
    ] {
        let (status, out, err) = run(".", "convert - -", file);
        assert!(
            status == 0 && err.starts_with("note: standard input") && err.contains(words),
            "{err}"
        );
        assert_eq!(run(".", "convert - - --quiet", file), (0, out, String::new()));
    }
}

#[test]
fn a_comment_that_is_borne_out_or_settled_gives_no_notice() {
    for (file, flags) in [
        ("# Nodes: 4 Edges: 1\n1 2\n", "--pattern --shape 4,4"),
        ("% asym, not symmetric\n# 1 entries, 1-based, made in 2019\n1 2 0.5\n", ""),
        ("# zero-based\n1 2 0.5\n", "--base one"),
        ("1 2 0.5\n# 2 2 7\n", ""),
    ] {
        crate::command::output(".", &format!("convert - - {flags}"), file);
    }
}

#[test]
fn a_given_shape_stands_in_for_a_missing_line_of_sizes() {
    let shaped = || plain().shape([4, 4]);
    let pattern = "%MatrixMarket matrix coordinate pattern general";
    for (file, expected) in [
        (format!("{pattern} / % 4 4 3 / 2 1 / 3 1 / 4 2"), "4 4 3 / 2 1 / 3 1 / 4 2"),
        (format!("{pattern} / % 4 4 1 / 4 4"), "4 4 1 / 4 4"),
        (format!("{pattern} / 2 1 / 3 1"), "4 4 2 / 2 1 / 3 1"),
        (format!("{B} pattern symmetric / % 4 4 1 / 2 1"), "4 4 2 / 1 2 / 2 1"),
        (format!("{B} real general / 2 1 0.5"), "4 4 1 / 2 1 0.5"),
        (format!("{B} integer general / % 4 4 2 / 2 1 1 / 1 1 7"), "4 4 2 / 1 1 7 / 2 1 1"),
        // A line of sizes stays one.
        (format!("{B} integer general / % 4 4 1 / 4 4 1 / 1 1 7"), "4 4 1 / 1 1 7"),
        (format!("{B} integer general / 2 1 1 / 1 1 7"), "4 4 1 / 1 1 7"),
    ] {
        holds(&file, shaped(), expected);
    }
    refuses(&format!("{pattern} / % 4 4 3 / 2 1 / 3 1"), shaped(), Damaged, 2, "2 of the 3");
    refuses(&format!("{pattern} / % 4 4 2 / 2 1 / 3 1"), plain(), Damaged, 2, "use --shape");
    refuses(&format!("{B} real general / % 4 4 1 / 2 1 0.5"), plain(), Damaged, 2, "use --shape");
}

#[test]
fn a_pattern_of_rank_0_may_be_empty() {
    for object in ["matrix", "tensor"] {
        let banner = format!("%%MatrixMarket {object} coordinate pattern general");
        let tensor = read(&format!("{banner} / 0"), &plain()).unwrap();
        assert_eq!((tensor.shape(), tensor.nnz()), (&[][..], 0));
        assert!(read(&format!("{banner} / 0 / 1 2"), &plain()).is_err());
        assert!(read(&format!("{banner} / 1"), &plain()).is_err());
    }
}
