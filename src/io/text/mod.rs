//! What .tns and Matrix Market share: lines of numbers, a line for each entry.
//!
//! Bytes pass through `decode` and are cut into `lines`. The `preamble` finds where the entries
//! start. From there on each `chunk` is parsed on its own thread, and `body` checks and joins them.

mod body;
mod chunk;
mod decode;
mod fields;
mod line_map;
mod lines;
mod number;
mod plain;
mod preamble;
mod print;
mod seen;
mod titles;

pub(super) use body::{Body, Rules};
pub(super) use chunk::Grammar;
pub(super) use decode::decode;
pub(super) use fields::Separator;
pub(super) use line_map::LineMap;
pub(super) use lines::Lines;
pub(super) use preamble::{Line, Preamble, Remark};
pub(super) use print::{Printer, print, print_entries};
