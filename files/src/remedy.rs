//! The option that a message points to.

use std::fmt;

/// An option that gets past an error, or gives another reading.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Remedy {
    method: &'static str,
    flag: &'static str,
    /// What to set it to, or why; it follows the option's name.
    advice: &'static str,
}

macro_rules! options {
    ($($method:ident $flag:literal)*) => {
        impl Remedy {$(
            #[cfg_attr(not(feature = "npz"), allow(dead_code))]
            pub(crate) const fn $method(advice: &'static str) -> Self {
                Self { method: stringify!($method), flag: $flag, advice }
            }
        )*}
    };
}

options! {
    base "--base"
    block "--block"
    columns "--columns"
    decimal "--decimal"
    duplicates "--duplicates"
    format "--format"
    header "--header"
    pattern "--pattern"
    shape "--shape"
    temp_dir "--temp-dir"
    value_type "--values"
}

impl Remedy {
    pub(crate) const BASE: Self = Self::base("with `zero` or `per-axis`");
    pub(crate) const COLUMNS: Self = Self::columns("to pick the coordinates and then the value");
    pub(crate) const DECIMAL: Self = Self::decimal("with `point` or `comma`");
    pub(crate) const FLOATS: Self = Self::value_type("with `f64` to read floats");
    pub(crate) const PATTERN: Self = Self::pattern("if every column is a coordinate");
    pub(crate) const TEMP_DIR: Self = Self::temp_dir("to name another");
    pub(crate) const WIDER: Self = Self::value_type("with a wider type");
}

/// The end of a message. `{}` names the method, and `{:#}` the command's flag.
impl fmt::Display for Remedy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { method, flag, advice } = self;
        // Advice may name a second option, as `--flag`.
        if f.alternate() {
            write!(f, "; use {flag} {advice}")
        } else {
            let advice = advice.replace("--values", "value_type").replace("--", "");
            write!(f, "; set the option `{method}` {advice}")
        }
    }
}
