//! Adding numbers whose type is a run-time value. Each is its bytes, so it may lie at any address.

/// A type of value that can be summed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "each is Rust's type of that name")]
pub enum Number {
    /// A byte, whose sum is an or, as in NumPy.
    Bool,
    I8,
    I16,
    I32,
    I64,
    U8,
    U16,
    U32,
    U64,
    F32,
    F64,
    ComplexF32,
    ComplexF64,
}

/// What becomes of a sum that does not fit its integer type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Overflow {
    /// The duplicate is refused, as it is in a file.
    Refuse,
    /// The sum wraps around, as it does in NumPy.
    Wrap,
}

/// Adds two numbers of `N` bytes, unless it refuses their sum.
pub trait Add<const N: usize>: Fn([u8; N], [u8; N]) -> Option<[u8; N]> + Sync {}

impl<const N: usize, F: Fn([u8; N], [u8; N]) -> Option<[u8; N]> + Sync> Add<N> for F {}

/// A loop that is compiled for each [`Number`].
pub trait WithAdd {
    /// What it gives.
    type Output;

    /// Runs it on numbers of `N` bytes.
    fn call<const N: usize>(self, add: impl Add<N>) -> Self::Output;
}

impl Number {
    /// The bytes of one.
    pub fn size(self) -> usize {
        match self {
            Self::Bool | Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::I32 | Self::U32 | Self::F32 => 4,
            Self::I64 | Self::U64 | Self::F64 | Self::ComplexF32 => 8,
            Self::ComplexF64 => 16,
        }
    }

    /// Runs `work` with the addition of this type.
    pub fn with_add<W: WithAdd>(self, overflow: Overflow, work: W) -> W::Output {
        macro_rules! integer {
            ($int:ty) => {
                work.call(move |a, b| {
                    let (sum, wraps) =
                        <$int>::from_ne_bytes(a).overflowing_add(<$int>::from_ne_bytes(b));
                    (!wraps || overflow == Overflow::Wrap).then_some(sum.to_ne_bytes())
                })
            };
        }
        let add_f32 = |a, b| (f32::from_ne_bytes(a) + f32::from_ne_bytes(b)).to_ne_bytes();
        let add_f64 = |a, b| (f64::from_ne_bytes(a) + f64::from_ne_bytes(b)).to_ne_bytes();
        match self {
            Self::Bool => work.call(|[a]: [u8; 1], [b]: [u8; 1]| Some([u8::from(a | b != 0)])),
            Self::I8 => integer!(i8),
            Self::I16 => integer!(i16),
            Self::I32 => integer!(i32),
            Self::I64 => integer!(i64),
            Self::U8 => integer!(u8),
            Self::U16 => integer!(u16),
            Self::U32 => integer!(u32),
            Self::U64 => integer!(u64),
            Self::F32 => work.call(|a, b| Some(add_f32(a, b))),
            Self::F64 => work.call(|a, b| Some(add_f64(a, b))),
            Self::ComplexF32 => work.call::<8>(|a, b| Some(by_parts(a, b, add_f32))),
            Self::ComplexF64 => work.call::<16>(|a, b| Some(by_parts(a, b, add_f64))),
        }
    }
}

/// Adds the real parts of two complex numbers, and their imaginary parts.
#[inline(always)]
fn by_parts<const N: usize, const PART: usize>(
    mut sum: [u8; N],
    next: [u8; N],
    add: impl Fn([u8; PART], [u8; PART]) -> [u8; PART],
) -> [u8; N] {
    for (sum, &next) in sum.as_chunks_mut().0.iter_mut().zip(next.as_chunks().0) {
        *sum = add(*sum, next);
    }
    sum
}
