//! Assembly as a solver's author writes it: a pattern of the nodes, and one search for each block.

pub(crate) struct Mesh {
    pub nodes: usize,
    pub per_element: usize,
    pub connectivity: Vec<u32>,
}

/// A CSR matrix with `U` unknowns at a node.
pub(crate) struct Serial<const U: usize> {
    node_pos: Vec<u32>,
    node_crd: Vec<u32>,
    pub pos: Vec<u32>,
    pub crd: Vec<u32>,
    pub values: Vec<f64>,
}

impl<const U: usize> Serial<U> {
    pub(crate) fn new(mesh: &Mesh) -> Self {
        let (node_pos, node_crd) = neighbours(mesh);
        let mut pos = Vec::with_capacity(mesh.nodes * U + 1);
        let mut crd = Vec::with_capacity(node_crd.len() * U * U);
        pos.push(0);
        for ends in node_pos.windows(2) {
            for _ in 0..U {
                for &other in &node_crd[ends[0] as usize..ends[1] as usize] {
                    crd.extend((0..U as u32).map(|unknown| other * U as u32 + unknown));
                }
                pos.push(crd.len() as u32);
            }
        }
        let values = vec![0.; crd.len()];
        Self { node_pos, node_crd, pos, crd, values }
    }

    pub(crate) fn assemble(&mut self, mesh: &Mesh, compute: impl Fn(usize, &mut [f64])) {
        let side = mesh.per_element * U;
        let mut matrix = vec![0.; side * side];
        self.values.fill(0.);
        for (element, nodes) in mesh.connectivity.chunks(mesh.per_element).enumerate() {
            compute(element, &mut matrix);
            for (a, &node) in nodes.iter().enumerate() {
                let start = self.node_pos[node as usize] as usize;
                let others = &self.node_crd[start..self.node_pos[node as usize + 1] as usize];
                for (b, other) in nodes.iter().enumerate() {
                    let offset = others.binary_search(other).unwrap();
                    for u in 0..U {
                        let to = (start * U + u * others.len() + offset) * U;
                        let from = &matrix[(a * U + u) * side + b * U..][..U];
                        for (sum, value) in self.values[to..to + U].iter_mut().zip(from) {
                            *sum += value;
                        }
                    }
                }
            }
        }
    }
}

/// The `pos` and `crd` of the pairs of nodes that share an element.
fn neighbours(mesh: &Mesh) -> (Vec<u32>, Vec<u32>) {
    let mut starts = vec![0u32; mesh.nodes + 1];
    for &node in &mesh.connectivity {
        starts[node as usize + 1] += 1;
    }
    for node in 0..mesh.nodes {
        starts[node + 1] += starts[node];
    }
    let mut next = starts.clone();
    let mut elements = vec![0u32; mesh.connectivity.len()];
    for (element, nodes) in mesh.connectivity.chunks(mesh.per_element).enumerate() {
        for &node in nodes {
            elements[next[node as usize] as usize] = element as u32;
            next[node as usize] += 1;
        }
    }

    let mut seen_by = vec![u32::MAX; mesh.nodes];
    let mut pos = vec![0];
    let mut crd = Vec::new();
    for node in 0..mesh.nodes {
        for &element in &elements[starts[node] as usize..starts[node + 1] as usize] {
            let first = element as usize * mesh.per_element;
            for &other in &mesh.connectivity[first..first + mesh.per_element] {
                if seen_by[other as usize] != node as u32 {
                    seen_by[other as usize] = node as u32;
                    crd.push(other);
                }
            }
        }
        crd[pos[node] as usize..].sort_unstable();
        pos.push(crd.len() as u32);
    }
    (pos, crd)
}
