//! The meshes, as entries in element order and as assembled matrices.

use std::path::Path;

use quesadilla::Csc;

use crate::common::Rng;

pub(crate) type Matrix = Csc<f64, usize>;

/// The name of each size, and roughly its number of entries.
pub(crate) const SIZES: [(&str, usize); 5] =
    [("100", 100), ("10K", 10_000), ("100K", 100_000), ("1M", 1_000_000), ("10M", 10_000_000)];

/// The graph of a real mesh, from Debian's libmetis-doc.
const MDUAL: &str = "/usr/share/doc/libmetis-dev/examples/graphs/mdual.graph";

#[derive(Clone, Copy)]
pub(crate) enum Input {
    /// Bilinear quadrilaterals, which give a 9-point stencil.
    Mesh2d,
    /// Hexahedra, which give a 27-point stencil.
    Mesh3d,
    /// Bars from each node to the next two, which give five diagonals.
    Band,
    /// A bar for each edge of [`MDUAL`]. It has one size.
    Mdual,
}

impl Input {
    pub(crate) fn of_size(size: &str) -> Vec<Self> {
        let mut inputs = vec![Self::Mesh2d, Self::Mesh3d, Self::Band];
        match size {
            "1M" if Path::new(MDUAL).exists() => inputs.push(Self::Mdual),
            "1M" => println!("No mdual: install Debian's libmetis-doc."),
            _ => {}
        }
        inputs
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Mesh2d => "mesh2d",
            Self::Mesh3d => "mesh3d",
            Self::Band => "band",
            Self::Mdual => "mdual",
        }
    }

    /// About so many `entries` in element order, duplicates included.
    pub(crate) fn triplets(self, entries: usize) -> Triplets {
        // A cell has 2 nodes along each axis, and so 4 pairs of them.
        let cells = |pairs: f64| pairs / 4.;
        match self {
            Self::Mesh2d => grid(&cells_by_axis(2, entries, cells, |cells| 4. * cells)),
            Self::Mesh3d => grid(&cells_by_axis(3, entries, cells, |cells| 4. * cells)),
            Self::Band => band(entries / 8 + 2),
            Self::Mdual => mdual(),
        }
    }

    /// The assembled matrix with about so many `entries`. Its pattern is symmetric.
    pub(crate) fn matrix(self, entries: usize) -> Matrix {
        // Neighbouring cells share one of their 4 pairs.
        let cells = |pairs: f64| (pairs - 1.) / 3.;
        let Triplets { nodes, rows, columns, values } = match self {
            Self::Mesh2d => grid(&cells_by_axis(2, entries, cells, |cells| 3. * cells + 1.)),
            Self::Mesh3d => grid(&cells_by_axis(3, entries, cells, |cells| 3. * cells + 1.)),
            Self::Band => band(entries / 5 + 1),
            Self::Mdual => mdual(),
        };
        Matrix::from_entries(&[nodes; 2], vec![rows, columns], values).unwrap()
    }
}

/// The entries of a square matrix.
pub(crate) struct Triplets {
    pub nodes: usize,
    pub rows: Vec<usize>,
    pub columns: Vec<usize>,
    pub values: Vec<f64>,
}

impl Triplets {
    fn new(nodes: usize) -> Self {
        Self { nodes, rows: Vec::new(), columns: Vec::new(), values: Vec::new() }
    }

    /// Adds a random matrix, row by row, for the element with these `nodes`.
    fn add_element(&mut self, nodes: &[usize]) {
        let mut rng = Rng(self.values.len() as u64);
        for &row in nodes {
            for &column in nodes {
                self.rows.push(row);
                self.columns.push(column);
                self.values.push(rng.unit());
            }
        }
    }
}

/// The cells along each axis of a near cube with about so many `entries`, which are the product of
/// each axis's pairs of nodes. The two functions convert between an axis's pairs and its cells.
fn cells_by_axis(
    axes: usize,
    entries: usize,
    cells_of: impl Fn(f64) -> f64,
    pairs_of: impl Fn(f64) -> f64,
) -> Vec<usize> {
    let mut left = entries as f64;
    let next = |axes_left: usize| {
        let cells = cells_of(left.powf(1. / axes_left as f64)).round().max(1.);
        left /= pairs_of(cells);
        cells as usize
    };
    (1..=axes).rev().map(next).collect()
}

/// A grid with so many `cells` along each axis, of which the first varies fastest.
fn grid(cells: &[usize]) -> Triplets {
    // The lowest node of each cell, and the distances from it to the cell's corners.
    let mut origins = vec![0];
    let mut corners = vec![0];
    let mut stride = 1;
    for &count in cells {
        let repeated = |nodes: &[usize], times: usize| {
            Vec::from_iter((0..times).flat_map(|k| nodes.iter().map(move |node| node + k * stride)))
        };
        origins = repeated(&origins, count);
        corners = repeated(&corners, 2);
        stride *= count + 1;
    }
    let mut triplets = Triplets::new(stride);
    for origin in origins {
        triplets.add_element(&Vec::from_iter(corners.iter().map(|corner| origin + corner)));
    }
    triplets
}

fn band(nodes: usize) -> Triplets {
    let mut triplets = Triplets::new(nodes);
    for node in 0..nodes {
        for other in node + 1..nodes.min(node + 3) {
            triplets.add_element(&[node, other]);
        }
    }
    triplets
}

/// After a line of sizes, a METIS graph lists the neighbours of each node, counting from 1.
fn mdual() -> Triplets {
    let text = std::fs::read_to_string(MDUAL).unwrap();
    let numbers = |line| str::split_whitespace(line).map(|word| word.parse::<usize>().unwrap());
    let mut lines = text.lines();
    let mut triplets = Triplets::new(numbers(lines.next().unwrap()).next().unwrap());
    for (node, line) in lines.enumerate() {
        for other in numbers(line).map(|number| number - 1).filter(|&other| other > node) {
            triplets.add_element(&[node, other]);
        }
    }
    triplets
}
