//! Assembly from a mesh, against `from_entries`.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering};

use quesadilla_engine::elements::{Assembled, Mesh, Storage};
use quesadilla_formats::IndexType;
use quesadilla_formats::runtime::{ArrayMut, ArrayRef};

use crate::layout::{ByColumn, ByRow, CompressedLayout, Orientation};
use crate::testing::{Draw, check};
use crate::{Coo, Csc, Csr, Elements, Entries, Index, Layout, Tensor};

/// Mixed elements, with values whose sums depend on their order.
struct Drawn {
    nodes: usize,
    unknowns: usize,
    elements: Vec<Vec<usize>>,
    matrices: Vec<Vec<f64>>,
}

impl Drawn {
    fn new(draw: &mut Draw) -> Self {
        let at_most =
            |size: usize, under_miri| if cfg!(miri) { size.min(under_miri) } else { size };
        let nodes = at_most(draw.one_of(&[1, 3, 20, 200]), 8);
        let unknowns = at_most(draw.one_of(&[0, 1, 1, 2, 3, 4]), 2);
        let count = at_most(draw.one_of(&[0, 1, 7, 60]), 5);
        let reach = draw.one_of(&[2, 6, nodes]);
        let has_hub = draw.below(4) == 0;
        let mut elements = Vec::new();
        let mut matrices = Vec::new();
        for element in 0..count {
            let len = at_most(draw.one_of(&[0, 1, 2, 3, 3, 4, 4, 8, 17]), 3);
            let near = |_| (element * nodes / count + draw.below(reach)) % nodes;
            let mut named = Vec::from_iter((0..len).map(near));
            named.extend(has_hub.then_some(nodes / 2));
            let value = |_| draw.one_of(&[-0., -0., -0., 0., 1e16, -1e16, 1., 0.1, 3.]);
            matrices.push(Vec::from_iter((0..(named.len() * unknowns).pow(2)).map(value)));
            elements.push(named);
        }
        Self { nodes, unknowns, elements, matrices }
    }

    fn arrays<I: Index>(&self) -> [Vec<I>; 2] {
        let mut pos = vec![I::of_usize(0)];
        let mut connectivity = Vec::new();
        for nodes in &self.elements {
            connectivity.extend(nodes.iter().map(|&node| I::of_usize(node)));
            pos.push(I::of_usize(connectivity.len()));
        }
        [pos, connectivity]
    }

    fn mesh<I: Index>(&self) -> Elements<I> {
        let [pos, connectivity] = self.arrays();
        Elements::ragged(self.nodes, &pos, &connectivity).unwrap().unknowns(self.unknowns)
    }

    fn rows(&self, element: usize) -> Vec<usize> {
        let of_node = |node: &usize| node * self.unknowns..(node + 1) * self.unknowns;
        self.elements[element].iter().flat_map(of_node).collect()
    }

    fn entries<I: Index>(&self) -> Entries<f64, I> {
        let mut entries = Entries::new(&[self.nodes * self.unknowns; 2]).unwrap();
        for (element, matrix) in self.matrices.iter().enumerate() {
            let rows = self.rows(element);
            for (at, &value) in matrix.iter().enumerate() {
                entries.push(&[rows[at / rows.len()], rows[at % rows.len()]], value).unwrap();
            }
        }
        entries
    }
}

fn bits<L: Layout>(matrix: &Tensor<L, f64>) -> Tensor<L, u64> {
    matrix.map(f64::to_bits)
}

fn assembles<I: Index, O: Orientation>(drawn: &Drawn) {
    let expected: Tensor<CompressedLayout<I, O>, f64> = drawn.entries().build().unwrap();
    let mesh = drawn.mesh::<I>();
    let mut matrix = mesh.zeros().unwrap();
    assert_eq!(expected.map(|_| 0.), matrix);
    matrix.values_mut().fill(f64::NAN);
    let calls = Vec::from_iter(drawn.elements.iter().map(|_| AtomicUsize::new(0)));
    mesh.assemble(&mut matrix, |element, values| {
        assert!(values.iter().all(|value| value.to_bits() == 0));
        calls[element].fetch_add(1, Ordering::Relaxed);
        values.copy_from_slice(&drawn.matrices[element]);
    })
    .unwrap();
    assert_eq!(bits(&matrix), bits(&expected));
    assert!(calls.into_iter().all(|calls| calls.into_inner() == 1));
}

#[test]
fn assembly_has_the_bits_of_entries_in_element_order() {
    check(150, |draw| {
        let drawn = Drawn::new(draw);
        match draw.below(4) {
            0 => assembles::<u32, ByRow>(&drawn),
            1 => assembles::<u32, ByColumn>(&drawn),
            2 => assembles::<i64, ByRow>(&drawn),
            _ => assembles::<i64, ByColumn>(&drawn),
        }
    });
}

#[test]
fn a_larger_pattern_gets_zeros_and_a_smaller_one_an_error() {
    check(80, |draw| {
        let drawn = Drawn::new(draw);
        let mesh = drawn.mesh::<u32>();
        let compute = |element: usize, matrix: &mut [f64]| {
            matrix.copy_from_slice(&drawn.matrices[element]);
        };
        let own: Csc<f64> = drawn.entries().build().unwrap();
        let mut entries = drawn.entries();
        for _ in 0..draw.below(3 * own.nrows() + 1) {
            entries.push(&[0; 2].map(|_| draw.below(own.nrows())), 7.).unwrap();
        }
        let mut larger: Csc<f64> = entries.build().unwrap();
        mesh.assemble(&mut larger, compute).unwrap();
        for (at, value) in &larger {
            assert_eq!(value.to_bits(), own.get(&at).unwrap_or(&0.).to_bits());
        }

        let Some((gone, _)) = own.iter().nth(draw.below(own.nnz().max(1))) else { return };
        let smaller = larger.map(|_| 9.);
        let mut smaller: Csc<f64> = smaller.convert().filtered(|at, _| gone != at).run().unwrap();
        let error = mesh.assemble(&mut smaller, compute).unwrap_err().to_string();
        assert!(error.contains(&format!("row {} and column {}", gone[0], gone[1])), "{error}");
        assert!(smaller.values().iter().all(|&value| value == 9.));
    });
}

#[test]
fn blocks_are_assembled_from_one_array_into_the_callers_slices() {
    check(60, |draw| {
        let drawn = Drawn::new(draw);
        let [pos, connectivity] = drawn.arrays::<u32>();
        let index = IndexType::of::<u32>();
        let mesh =
            Mesh::ragged(index, drawn.nodes, ArrayRef::of(&pos), ArrayRef::of(&connectivity));
        let mesh = mesh.unwrap().with_unknowns(drawn.unknowns);
        let mut pos = vec![9u32; drawn.nodes + 2];
        let mut crd = vec![9u32; mesh.neighbours().outline().entries + 1];
        let blocks =
            mesh.pattern_into(Storage::Bsr, ArrayMut::of(&mut pos), ArrayMut::of(&mut crd));
        assert_eq!(blocks, Ok(crd.len() - 1));

        let values = &mut vec![f64::NAN; mesh.values()];
        let add = |a, b| a + b;
        let into = Assembled { storage: Storage::Bsr, pattern: None, values, zero: 0., add };
        mesh.assemble_from(into, &drawn.matrices.concat()).unwrap();
        let expected: Csr<f64> = drawn.entries().build().unwrap();
        assert_eq!(values.len(), expected.nnz());
        let side = drawn.unknowns;
        for (at, value) in values.iter().enumerate() {
            let block = at / side / side;
            let node = pos[..=drawn.nodes].partition_point(|&start| start as usize <= block) - 1;
            let place = [node * side + at / side % side, crd[block] as usize * side + at % side];
            assert_eq!(value.to_bits(), expected.get(&place).unwrap().to_bits());
        }
    });
}

#[test]
fn blocks_added_one_by_one_give_the_same_sums() {
    fn adds<L: Layout<Index = u32>>(drawn: &Drawn) {
        let expected: Tensor<L, f64> = drawn.entries().build().unwrap();
        let mut matrix = expected.map(|_| -0.);
        for (element, values) in drawn.matrices.iter().enumerate() {
            matrix.add_block(&drawn.rows(element), &drawn.rows(element), values).unwrap();
        }
        assert_eq!(bits(&matrix), bits(&expected));
    }
    check(40, |draw| {
        let drawn = Drawn::new(draw);
        adds::<CompressedLayout<u32, ByRow>>(&drawn);
        adds::<CompressedLayout<u32, ByColumn>>(&drawn);
        adds::<crate::layout::CsfLayout<u32>>(&drawn);
    });
}

#[test]
fn a_block_outside_the_pattern_writes_nothing() {
    let mut a = Csr::<f64>::from_triplets([2, 3], [(0, 0, 1.), (0, 2, 2.), (1, 2, 3.)]).unwrap();
    let mut message = |rows: &[usize], columns: &[usize], len| {
        a.add_block(rows, columns, &vec![1.; len]).unwrap_err().to_string()
    };
    assert!(message(&[0, 1], &[2, 0], 4).contains("row 1 and column 0"));
    assert!(message(&[0, 2], &[2], 2).contains("row 2 and column 2"));
    assert!(message(&[0], &[0, 1 << 32], 2).contains("row 0 and column 4294967296"));
    assert!(message(&[0], &[0, 2], 3).contains("must have 2 elements, but there are 3"));
    assert_eq!(a.values(), [1., 2., 3.]);
    assert_eq!([a.position(&[1, 2]), a.position(&[1, 1])], [Some(2), None]);
    assert!(Coo::<f64>::empty([1]).unwrap().add_block(&[], &[], &[]).is_err());
}

#[test]
#[cfg_attr(miri, ignore = "too large")]
fn a_bad_mesh_is_named() {
    let message = |mesh: Result<Elements<i32>, crate::Error>| mesh.unwrap_err().to_string();
    assert!(message(Elements::new(3, 2, &[0, 1, 2, 3])).contains("element 1 names node 3"));
    assert!(message(Elements::new(3, 2, &[1, 0, 0, -1])).contains("element 1 names node -1"));
    assert!(message(Elements::new(3, 2, &[0, 1, 2])).contains("3 nodes"));
    assert!(message(Elements::new(3, 0, &[])).contains("of 0"));
    assert!(message(Elements::ragged(3, &[], &[])).contains("pos"));
    assert!(message(Elements::ragged(3, &[0, 2, 1], &[0])).contains("from 2 to 1"));
    assert!(message(Elements::ragged(3, &[0, 1], &[0, 1])).contains("ends at 1"));

    let mesh = Elements::new(3, 2, &[0u32, 1]).unwrap();
    let error = mesh.assemble(&mut Csr::<f64>::identity(2).unwrap(), |_, _| ()).unwrap_err();
    assert!(error.to_string().contains("[2, 2]"));
    for unknowns in [1 << 16, 1 << 31, usize::MAX] {
        let error = mesh.clone().unknowns(unknowns).zeros::<Csr<f64>>().unwrap_err();
        assert!(error.to_string().contains("does not fit"));
    }
}

#[test]
#[cfg_attr(miri, ignore = "too large")]
fn a_closure_that_panics_leaves_a_valid_matrix() {
    check(12, |draw| {
        let connectivity = Vec::from_iter((0..300).map(|_| draw.below(40) as u32));
        let mesh = Elements::new(40, 3, &connectivity).unwrap();
        let mut matrix: Csr<i64> = mesh.zeros().unwrap();
        let fatal = draw.below(100);
        let compute = |element, values: &mut [i64]| {
            assert!(element != fatal);
            values.fill(1);
        };
        assert!(catch_unwind(AssertUnwindSafe(|| mesh.assemble(&mut matrix, compute))).is_err());
        mesh.assemble(&mut matrix, |_, values| values.fill(1)).unwrap();
        assert_eq!(matrix.values().iter().sum::<i64>(), 900);
    });
}
