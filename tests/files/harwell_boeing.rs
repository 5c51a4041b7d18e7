//! Harwell-Boeing and Rutherford-Boeing.

use quesadilla::io::ErrorKind::*;

use crate::{holds, plain, refuses};

const TOP: &str = "A title   KEY / 4 1 1 2 0 / RUA 3 3 4 0 / (4I2) (4I1) (1P,2E10.3)";

#[test]
fn fields_are_read_by_fortrans_rules() {
    // Fields touch; an exponent may lack its letter; without one, the scale counts.
    let arrays = " 1 3 4 5 / 1323 / \x201.000E+00-2.500D-01 / \x20    3.000 4.000-100";
    holds(
        &format!("{TOP} / {arrays}"),
        plain(),
        "3 3 4 / 1 1 1.0 / 2 2 0.3 / 3 1 -0.25 / 3 3 4e-100",
    );
}

#[test]
fn every_type_is_read() {
    for (file, expected) in [
        (
            "3 1 1 1 / rsa 2 2 2 0 / (3I8) (2I8) (3E25.16) / 1 3 3 / 1 2 / 1.5 -2.0E0",
            "2 2 3 / 1 1 1.5 / 1 2 -2.0 / 2 1 -2.0",
        ),
        (
            "3 1 1 1 / cha 2 2 1 0 / (3I3) (1I3) (2(1X,F4.1)) / 1 2 2 / 2 / 1.5 25",
            "2 2 2 / 1 2 1.5 -2.5 / 2 1 1.5 2.5",
        ),
        ("3 1 1 1 / iza 2 2 1 0 / (3I3) (1I3) (1I5) / 1 2 2 / 2 / -7", "2 2 2 / 1 2 7 / 2 1 -7"),
        ("2 1 1 0 1 / PRA 3 2 2 / (3I3) (2I3) / F 1 / 1 3 3 / 3 1 / 0.5 1.5", "3 2 2 / 1 1 / 3 1"),
    ] {
        holds(&format!("1 title / {file}"), plain(), expected);
    }
}

#[test]
fn damage_is_refused() {
    for (arrays, line, words) in [
        ("1 4 3 5 / 1323", 5, "must rise"),
        ("1 3 4 5 / 1343", 6, "from 1 to 3"),
        ("1 3 4 5 / 132", 6, "expected 4 row indices"),
        ("1 3 4 5 / 1323 / 1.0 2.0", 7, "after 2 of the 4 values"),
        ("1 3 4 5 / 1323 / 1.0 2.0 / 3.0 x", 8, "`x` is not a number"),
        ("1 3 4 5 / 1323 / 1.0 2.0 / 3.0 4.0 / 5.0", 9, "has ended"),
    ] {
        refuses(&format!("{TOP} / {arrays}"), plain(), Damaged, line, words);
    }
    refuses(&TOP.replace("RUA", "RSE"), plain(), Unsupported, 3, "elemental");
    refuses(&TOP.replace("(4I1)", "(A4)"), plain(), Unsupported, 4, "Fortran formats");
}

#[test]
fn formats_are_followed_as_fortran_does() {
    for (format, values) in [
        ("(1X,1P,3E9.2)", "  1.50E+00-2.50E+00-3.00E+00 / \x20-4.00E+00"),
        ("(3(E9.2,1X))", " 1.50E+00 -2.50E+00 -3.00E+00  / -4.00E+00"),
        ("(SP,4E9.2)", "+1.50E+00-2.50E+00-3.00E+00-4.00E+00"),
        ("(SS,BN,1P2D9.2,:)", " 1.50D 00-2.50D 00 / -3.00D 00-4.00D 00"),
        ("(T3,2(F4.1,F5.2))", "   1.5-2.50-3.0-4.00"),
        ("(TR1,2(2ES10.2E3))", "  1.50E+000-2.50E+000-3.00E+000-4.00E+000"),
        // After the first line, only the last group repeats. The scale factor stays.
        ("(1P,F5.0,(F6.1))", "  15.  -250 / \x20 -300 / \x20 -400"),
        ("(-1P,F3.2/3F3.2)", " 15 / -25-30-40"),
    ] {
        let file = format!("{} / 1 3 4 5 / 1323 / {values}", TOP.replace("(1P,2E10.3)", format));
        holds(&file, plain(), "3 3 4 / 1 1 1.5 / 2 2 -3.0 / 3 1 -2.5 / 3 3 -4.0");
    }
    for format in ["(1X)", "(0E9.2)", "(E9.2,T1,E9.2)", "(BZ,4F5.1)", "(999(999(999F1.0)))"] {
        refuses(&TOP.replace("(1P,2E10.3)", format), plain(), Unsupported, 4, "Fortran formats");
    }
}
