//! The work that is raced. `run.sh` builds this twice, once on each version of the library.

use std::hint::black_box;
use std::time::Instant;

use quesadilla::{Coo, Csf, Csr, Layout, Lco, Strategy, Tensor, Value};

/// A name, and work that takes an order and gives its seconds.
pub type Entrant = (String, Box<dyn Fn(&[usize]) -> f64>);

fn seconds<R>(work: impl FnOnce() -> R) -> f64 {
    let start = Instant::now();
    let _result = black_box(work());
    start.elapsed().as_secs_f64()
}

fn transposing<L: Layout, T: Value + 'static>(name: &str, tensor: Tensor<L, T>) -> Entrant {
    (name.into(), Box::new(move |order| seconds(|| tensor.transposed(order))))
}

/// The transposition of sorted entries in each format, and by each `named` strategy.
pub fn tensor(shape: &[usize], coords: &[Vec<u32>], values: &[f64], named: bool) -> Vec<Entrant> {
    let coo = Coo::from_entries(shape, coords.to_vec(), values.to_vec()).unwrap();
    let lco = match Lco::<f64>::try_from(&coo) {
        Ok(narrow) => transposing("Lco", narrow),
        Err(_) => transposing("Lco", Lco::<f64, u32, u128>::try_from(&coo).unwrap()),
    };
    let mut entrants =
        vec![transposing("Coo", coo.clone()), transposing("Csf", Csf::from(&coo)), lco];
    let strategies =
        [Strategy::Quesadilla, Strategy::TopK(1), Strategy::Radix, Strategy::RadixPermutation];
    for strategy in strategies.into_iter().filter(|_| named) {
        let coo = coo.clone();
        let run = move |order: &[usize]| {
            let conversion = coo.convert().transposed(order).strategy(strategy);
            seconds(|| conversion.run::<Coo<f64>>())
        };
        entrants.push((strategy.to_string(), Box::new(run)));
    }
    entrants
}

/// The arrays of a matrix. The trait's methods are compiled here, and not with each change of the
/// race.
pub trait Matrix {
    fn entrant(self) -> Entrant;
}

macro_rules! matrices {
    ($(($T:ty, $I:ty))*) => {$(
        impl Matrix for ([usize; 2], Vec<$I>, Vec<$I>, Vec<$T>) {
            fn entrant(self) -> Entrant {
                transposing("Csr", Csr::from_parts(self.0, self.1, self.2, self.3).unwrap())
            }
        }
    )*};
}

matrices!((f64, u32)(f32, i32)((), u32)(f64, usize));

/// Building a matrix of entries in no order.
pub fn assembly(shape: [usize; 2], coords: Vec<Vec<u32>>, values: Vec<f64>) -> Entrant {
    let run = move |_: &[usize]| {
        let coords = coords.clone();
        let values = values.clone();
        seconds(|| Csr::from_entries(&shape, coords, values))
    };
    ("assembly".into(), Box::new(run))
}
