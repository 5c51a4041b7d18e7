//! Other projects' files, read in place.

use std::fs;
use std::path::PathBuf;

use crate::command::{output, run};

fn corpus() -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../shared/corpus")
}

fn numbers(line: &str) -> Vec<f64> {
    line.split_whitespace().map(|field| field.parse().unwrap()).collect()
}

#[test]
#[ignore = "needs the corpus in ../shared"]
fn every_expected_outcome_holds() {
    let table = fs::read_to_string(corpus().join("expected.tsv")).unwrap();
    assert!(table.lines().count() > 100);
    for row in table.lines().skip(1) {
        let [file, options, outcome, shape, entries, checksum, magnitude] =
            row.split('\t').collect::<Vec<_>>()[..]
        else {
            panic!("a row has seven columns: {row}");
        };
        let options = if options == "-" { "" } else { options };
        let (status, out, err) =
            run(corpus(), &format!("convert {file} - --format ttx {options}"), "");
        if outcome == "error" {
            assert!(status == 1 && err.contains(&format!("{file}, line ")), "{row}: {err}");
            continue;
        }
        assert_eq!(status, 0, "{row}: {err}");
        let mut lines = out.lines().skip(1);
        assert_eq!(lines.next(), Some(&*format!("{} {entries}", shape.replace('x', " "))), "{row}");
        let term = |line| {
            let fields = numbers(line);
            let (coords, parts) = fields.split_at(shape.split('x').count());
            let weight: f64 =
                coords.iter().zip(1..).map(|(coord, k)| f64::from(k) * (coord - 1.0)).sum();
            (parts.first().unwrap_or(&1.0) + 2.0 * parts.get(1).unwrap_or(&0.0)) * (1.0 + weight)
        };
        let sum: f64 = lines.map(term).sum();
        assert!((sum - numbers(checksum)[0]).abs() <= 1e-9 * numbers(magnitude)[0], "{row}: {sum}");
    }
}

#[test]
#[ignore = "needs the corpus in ../shared"]
fn med_transposes_to_med_c() {
    let (splatt, folder) = (corpus().join("tns/splatt"), tempfile::tempdir().unwrap());
    let out = folder.path().join("out.tns");
    output(&splatt, &format!("transpose med.tns {} --order 2,0,1", out.display()), "");
    let entries = |path| Vec::from_iter(fs::read_to_string(path).unwrap().lines().map(numbers));
    let mut expected = entries(splatt.join("med_c.tns"));
    expected.sort_by(|a, b| a.partial_cmp(b).unwrap());
    assert!(expected.len() == 100_000 && entries(out) == expected);
}
