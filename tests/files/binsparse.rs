//! Binsparse in an .npz. The Python package's tests set it against the reference implementation.

use std::collections::BTreeMap;
use std::fs;

use quesadilla::io::{self, ErrorKind, FileFormat, NpzLayout};
use quesadilla::{Coo, Csc, Csf, Csr, Lco};
use quickcheck::Gen;
use serde_json::{Value, json};

use crate::budget::agree;
use crate::command::{output, run};
use crate::npz::archive_of;
use crate::properties::{below, for_seeds};
use crate::{bytes, oracle, plain, summary, to};

/// An archive of a descriptor with these `keys`, and of `arrays` of int8. They need not list the
/// version or the types.
fn archive(keys: &Value, arrays: &BTreeMap<String, Vec<i8>>) -> Vec<u8> {
    let types = BTreeMap::from_iter(arrays.keys().map(|name| (name, "int8")));
    let mut descriptor = json!({ "version": "0.1", "data_types": types });
    for (key, value) in keys.as_object().unwrap() {
        match value.as_object().filter(|_| key == "data_types") {
            Some(types) => descriptor[key].as_object_mut().unwrap().extend(types.clone()),
            None => descriptor[key] = value.clone(),
        }
    }
    let text = json!({ "binsparse": descriptor }).to_string();
    let descr = format!("|S{}", text.len());
    let lens = Vec::from_iter(arrays.values().map(|array| format!("{},", array.len())));
    let members = arrays.iter().zip(&lens);
    let members =
        members.map(|((name, array), len)| (&**name, "|i1", &**len, bytemuck::cast_slice(array)));
    archive_of(members.chain([("binsparse", &*descr, "", text.as_bytes())]))
}

fn permutation(g: &mut Gen, rank: usize) -> Vec<usize> {
    let mut order = Vec::from_iter(0..rank);
    (1..rank).for_each(|at| order.swap(at, below(g, at + 1)));
    order
}

#[test]
fn every_format_returns_as_it_is() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.bsp.npz");
    for_seeds(60, |g| {
        let rank = below(g, 5);
        let shape = Vec::from_iter((0..rank).map(|_| *g.choose(&[0, 1, 3, 9, 9, 200]).unwrap()));
        let count = if shape.contains(&0) { 0 } else { below(g, 60) };
        let column = |&len: &usize| Vec::from_iter((0..count).map(|_| below(g, len) as u32));
        let coords = shape.iter().map(column).collect();
        let natural =
            Coo::<f32>::from_entries(&shape, coords, (0..count).map(|at| at as f32).collect());
        let natural = natural.unwrap();
        let coo = natural.reordered(permutation(g, rank));
        let csf = Csf::from(&coo);

        io::write(&path, &coo).unwrap();
        assert_eq!(io::read_as(&path).ok(), Some(coo.clone()));
        let from_coo = bytes(&coo, to(FileFormat::Binsparse).npz_layout(NpzLayout::Csf));
        io::write(&path, &csf).unwrap();
        assert_eq!(fs::read(&path).unwrap(), from_coo);
        assert_eq!(io::read_as(&path).ok(), Some(csf.clone()));
        assert_eq!(io::read_as(&path).ok(), Some(csf.to_index_type::<i64>().unwrap()));
        assert_eq!(io::read_as(&path).ok(), Some(Lco::<f32>::try_from(&coo).unwrap()));
        assert_eq!(io::read(&path).ok(), Some(natural));
        assert!(oracle::check(&from_coo, &plain(), 9));

        if let Ok(csc) = Csc::try_from(&coo) {
            io::write(&path, &csc).unwrap();
            assert_eq!(plain().read_any(&path).unwrap().report().dialect, "Binsparse CSC");
            assert_eq!(io::read_as(&path).ok(), Some(Csr::try_from(&csc).unwrap()));
            assert_eq!(io::read_as(&path).ok(), Some(csc));
        }
    });
}

/// Any tree of levels, with childless nodes and in no order, and the entries that it stands for.
fn custom(g: &mut Gen) -> (Vec<u8>, Coo<i8>) {
    let rank = 1 + below(g, 4);
    let shape = Vec::from_iter((0..rank).map(|_| *g.choose(&[0, 1, 2, 3, 3, 3]).unwrap()));
    let order = permutation(g, rank);
    let mut arrays = BTreeMap::new();
    let mut levels = Vec::new();
    let mut nodes = vec![Vec::<usize>::new()];
    let mut depth = 0;
    while depth < rank {
        let axes = &order[depth..][..1 + below(g, rank - depth)];
        let is_dense = below(g, 2) == 0;
        let mut pointers = vec![0];
        let mut children = Vec::new();
        for node in &nodes {
            let mut all = vec![node.clone()];
            for &axis in axes {
                let with = |at: &Vec<usize>| {
                    Vec::from_iter((0..shape[axis]).map(|last| [&at[..], &[last]].concat()))
                };
                all = all.iter().flat_map(with).collect();
            }
            if !is_dense {
                all.retain(|_| below(g, 3) > 0);
                if below(g, 9) == 0 {
                    all.reverse();
                }
            }
            children.extend(all);
            pointers.push(children.len() as i8);
        }
        for level in (depth..depth + axes.len()).filter(|_| !is_dense) {
            arrays.insert(
                format!("indices_{level}"),
                children.iter().map(|at| at[level] as i8).collect(),
            );
        }
        if !is_dense && depth > 0 {
            arrays.insert(format!("pointers_to_{depth}"), pointers);
        }
        levels.push((if is_dense { "dense" } else { "sparse" }, axes.len()));
        nodes = children;
        depth += axes.len();
    }
    let values = Vec::from_iter(0..nodes.len() as i8);
    arrays.insert("values".to_owned(), values.clone());
    let root = levels.iter().rfold(
        json!({ "level_desc": "element" }),
        |below, (kind, rank)| json!({ "level_desc": kind, "rank": rank, "level": below }),
    );
    let keys = json!({
        "format": "custom",
        "custom": { "level": root, "transpose": order },
        "shape": shape,
        "number_of_stored_values": nodes.len(),
    });
    let mut coords = vec![Vec::new(); rank];
    for (level, &axis) in order.iter().enumerate() {
        coords[axis] = nodes.iter().map(|at| at[level] as u32).collect();
    }
    (archive(&keys, &arrays), Coo::from_entries(&shape, coords, values).unwrap())
}

#[test]
fn any_tree_of_levels_is_read() {
    for_seeds(300, |g| {
        let (file, expected) = custom(g);
        assert_eq!(plain().read_from(&file[..]).ok(), Some(expected));
        assert!(oracle::check(&file, &plain(), 9));
    });
}

#[test]
fn a_large_tree_is_read_and_written_within_a_budget() {
    let count = 20_000;
    let coords = [7, 4999, 13].map(|len| Vec::from_iter((0..count).map(|at| at * 7919 % len)));
    let values = Vec::from_iter((0..count).map(f64::from));
    let tree = Csf::<f64>::from_entries(&[7, 4999, 13], coords.into(), values).unwrap();
    let file = bytes(&tree.reordered([1, 2, 0]), to(FileFormat::Binsparse));
    for (order, compress) in [([1, 0, 2], false), ([2, 0, 1], true)] {
        let writing = to(FileFormat::Binsparse).npz_layout(NpzLayout::Csf);
        let writing = writing.storage_order(order).compress(compress);
        let (is_ok, spilled) = agree((&file, &plain()), (&[0, 1, 2], &writing), 200_000, [true; 2]);
        assert!(is_ok && (spilled || order[0] == 1));
    }
}

/// A 3 x 3 CSR matrix in the lower triangle, with other `keys` and with some arrays `changed`. An
/// empty one is left out.
fn matrix(keys: Value, changed: &[(&str, &[i8])]) -> Vec<u8> {
    let sound: [(&str, &[i8]); 3] =
        [("pointers_to_1", &[0, 1, 1, 3]), ("indices_1", &[0, 0, 1]), ("values", &[4, 5, 6])];
    let arrays =
        sound.iter().chain(changed).map(|&(name, array)| (name.to_owned(), array.to_vec()));
    let mut arrays = BTreeMap::from_iter(arrays);
    arrays.retain(|_, array| !array.is_empty());
    let mut all = json!({ "format": "CSR", "shape": [3, 3], "number_of_stored_values": 3 });
    all.as_object_mut().unwrap().extend(keys.as_object().unwrap().clone());
    archive(&all, &arrays)
}

#[test]
fn structure_iso_values_and_a_fill_of_zero_are_heeded() {
    let holds = |keys, changed: &[(&str, &[i8])], expected: &str| {
        let file = matrix(keys, changed);
        assert_eq!(summary(&plain().read_any_from(&file[..]).unwrap()), expected);
        assert!(oracle::check(&file, &plain(), 9));
    };
    let mirrored = "3 3 5 / 1 1 4 / 1 3 5 / 2 3 6 / 3 1 5 / 3 2 6";
    holds(json!({ "structure": "symmetric_lower" }), &[], mirrored);
    holds(json!({ "structure": "symmetric_upper", "format": "CSC" }), &[], mirrored);
    let skew = "3 3 5 / 1 1 4 / 1 3 -5 / 2 3 -6 / 3 1 5 / 3 2 6";
    holds(json!({ "structure": "skew_symmetric_lower" }), &[], skew);
    let iso = json!({ "data_types": { "values": "iso[int8]" }, "fill": true });
    holds(iso, &[("values", &[7]), ("fill_value", &[0])], "3 3 3 / 1 1 7 / 3 1 7 / 3 2 7");
    holds(json!({}), &[("indices_1", &[0, 1, 1])], "3 3 2 / 1 1 4 / 3 2 11");

    let pattern = Coo::<()>::from_coords(&[2], vec![vec![1]]).unwrap();
    let file = bytes(&pattern, to(FileFormat::Binsparse));
    assert_eq!(plain().read_from::<bool, u32>(&file[..]).unwrap().values(), [true]);
    assert_eq!(plain().read_from(&file[..]).ok(), Some(pattern));
}

#[test]
fn a_contradiction_names_its_key_or_array() {
    let refuses = |keys: Value, changed: &[(&str, &[i8])], words: &str| {
        let file = matrix(keys.clone(), changed);
        let error = plain().read_any_from(&file[..]).expect_err(words);
        assert!(error.to_string().contains(words), "{keys} {changed:?}: {error}");
        assert_ne!(error.kind(), ErrorKind::OutOfMemory);
        assert!(!oracle::check(&file, &plain(), 9));
    };
    let huge = 1_u64 << 60;
    let level = |rank| json!({ "level_desc": "sparse", "rank": rank, "level": { "level_desc": "element" } });
    for (keys, words) in [
        (json!({ "version": "0.2.0" }), "`version` is \"0.2.0\""),
        (json!({ "format": "ELL" }), "`format` is \"ELL\""),
        (json!({ "format": null }), "lacks the key `format`"),
        (json!({ "shape": [3, -3] }), "`shape` is [3,-3]"),
        (json!({ "shape": [3] }), "`shape` is [3], but a CSR has rank 2"),
        (json!({ "shape": [huge, 3] }), "`pointers_to_1` has the shape [4]"),
        (json!({ "shape": [3, 1] }), "`indices_1` holds 1 at position 2"),
        (json!({ "number_of_stored_values": huge }), "`number_of_stored_values` is 1152"),
        (json!({ "format": "DMAT" }), "`number_of_stored_values` is 3"),
        (json!({ "format": "COO" }), "`indices_0` is missing"),
        (json!({ "data_types": { "values": "float64" } }), "`values` has the dtype `i1`"),
        (json!({ "data_types": { "values": "iso[int8]" } }), "`values` has 3 values"),
        (json!({ "data_types": { "indices_1": "int3" } }), "`indices_1` the unknown type"),
        (json!({ "data_types": { "indices_1": "bint8" } }), "`indices_1` has the type bint8"),
        (json!({ "structure": "symmetric_upper" }), "`structure` stores nothing below"),
        (json!({ "structure": "banded" }), "`structure` is \"banded\""),
        (json!({ "structure": "hermitian_lower", "shape": [3, 4] }), "is not square"),
        (json!({ "fill": true }), "`fill_value` is missing"),
        (json!({ "format": "custom" }), "lacks the key `custom`"),
        (json!({ "format": "custom", "custom": { "level": level(huge) } }), "`rank` is 1152"),
        (json!({ "format": "custom", "custom": { "level": level(1) } }), "`shape` has rank 2"),
        (json!({ "format": "custom", "custom": { "transpose": [1, 1] } }), "`transpose` is [1,1]"),
    ] {
        refuses(keys, &[], words);
    }
    refuses(json!({}), &[("values", &[4, 5])], "`values` has 2 values");
    refuses(json!({}), &[("indices_1", &[0, -1, 1])], "`indices_1` holds -1");
    refuses(json!({}), &[("pointers_to_1", &[1, 1, 1, 3])], "holds 1 at position 0");
    refuses(json!({}), &[("pointers_to_1", &[0, 2, 1, 3])], "`pointers_to_1` must rise");
    refuses(json!({}), &[("pointers_to_1", &[0, 3, 3, 2])], "holds 2 at position 3");
    refuses(json!({ "fill": true }), &[("fill_value", &[2])], "the fill value is 2");
    let dense = json!({
        "format": "DVEC",
        "shape": [huge],
        "number_of_stored_values": huge,
        "data_types": { "values": "iso[int8]" },
    });
    refuses(dense, &[("values", &[1])], "too many dense copies");
}

#[test]
fn the_command_keeps_a_tree_and_its_order() {
    let folder = tempfile::tempdir().unwrap();
    let read = |name: &str| -> Csf<i64> { io::read_as(folder.path().join(name)).unwrap() };
    let text = "1 2 3 5\n2 1 1 7\n";
    output(&folder, "convert - a.bsp.npz --layout csf --storage-order 2,0,1", text);
    assert_eq!(read("a.bsp.npz").order(), [2, 0, 1]);
    assert_eq!(output(&folder, "convert a.bsp.npz - --format tns", ""), text);

    // In its own place it stays Binsparse, whatever its name.
    fs::copy(folder.path().join("a.bsp.npz"), folder.path().join("b.npz")).unwrap();
    output(&folder, "convert b.npz b.npz", "");
    let file = |name: &str| fs::read(folder.path().join(name)).unwrap();
    assert_eq!(file("b.npz"), file("a.bsp.npz"));
    output(&folder, "convert b.npz c.npz", "");
    assert!(output(&folder, "info c.npz", "").contains("SciPy coo"));

    fs::write(folder.path().join("d.npz"), matrix(json!({ "comment": "mine" }), &[])).unwrap();
    for (line, words) in [
        ("convert b.npz c.npz --layout csf", "SciPy has no csf"),
        ("convert b.npz c.bsp.h5", "written from Python"),
        ("transpose d.npz d.npz", "would lose the rest of its descriptor"),
    ] {
        let (status, _, message) = run(&folder, line, "");
        assert!(status == 1 && message.contains(words), "{line}: {message}");
    }
}
