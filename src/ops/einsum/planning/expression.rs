//! Einstein notation, parsed and checked against the operands' shapes.

use quesadilla_engine::plan::order;
use quesadilla_formats::MAX_RANK;

use crate::error::{self, Error};

/// A checked expression. Its indices are numbered as they first appear.
#[derive(Debug)]
pub(crate) struct Expression {
    /// The index of each axis of each operand.
    pub inputs: [Vec<usize>; 2],
    /// The index of each axis of the result.
    pub output: Vec<usize>,
    /// The length of each index.
    pub lens: Vec<usize>,
}

impl Expression {
    #[inline]
    pub(crate) fn new(text: &str, shapes: [&[usize]; 2]) -> Result<Self, Error> {
        let (terms, result) = split(text)?;
        if terms.len() != 2 {
            return Err(error::einsum_operands(terms.len()));
        }
        let mut letters = Vec::new();
        let mut lens = Vec::new();
        let mut inputs = [vec![], vec![]];
        for (operand, (term, shape)) in terms.iter().zip(shapes).enumerate() {
            if term.len() != shape.len() {
                let indices = term.iter().collect();
                return Err(error::einsum_rank(operand, indices, shape.len()));
            }
            for (&letter, &len) in term.iter().zip(shape) {
                let index =
                    letters.iter().position(|&known| known == letter).unwrap_or_else(|| {
                        letters.push(letter);
                        lens.push(len);
                        lens.len() - 1
                    });
                if lens[index] != len {
                    return Err(error::index_length(letter, lens[index], len));
                }
                inputs[operand].push(index);
            }
        }
        let mut output = Vec::new();
        for letter in result.unwrap_or_else(|| unrepeated(terms.concat())) {
            let index = letters.iter().position(|&known| known == letter);
            let index = index.ok_or(error::unknown_index(letter))?;
            if output.contains(&index) {
                return Err(error::repeated_index(letter));
            }
            output.push(index);
        }
        if output.len() > MAX_RANK {
            return Err(error::rank_too_high(output.len()));
        }
        Ok(Self { inputs, output, lens })
    }

    /// The shape of the result.
    #[inline]
    pub(crate) fn shape(&self) -> Vec<usize> {
        order::picked(&self.lens, &self.output)
    }

    /// The product of the lengths of `indices`, near enough to compare with a count of entries.
    #[inline]
    pub(crate) fn flattened(&self, indices: &[usize]) -> f64 {
        indices.iter().fold(1., |product, &index| (product * self.lens[index] as f64).min(f64::MAX))
    }
}

type Term = Vec<char>;

/// The letters of each operand, and those after the arrow if there is one.
#[inline]
fn split(text: &str) -> Result<(Vec<Term>, Option<Term>), Error> {
    let mut terms = Vec::new();
    let mut term = Term::new();
    let mut arrow = false;
    let mut chars = text.chars().enumerate().peekable();
    while let Some((position, found)) = chars.next() {
        match found {
            _ if found.is_whitespace() => {}
            _ if found.is_alphabetic() => term.push(found),
            ',' if !arrow => terms.push(std::mem::take(&mut term)),
            '-' if !arrow && chars.next_if(|&(_, next)| next == '>').is_some() => {
                terms.push(std::mem::take(&mut term));
                arrow = true;
            }
            _ => return Err(error::einsum_syntax(position, found)),
        }
    }
    if arrow {
        return Ok((terms, Some(term)));
    }
    terms.push(term);
    Ok((terms, None))
}

/// The letters that appear once, in alphabetical order with capitals first.
#[inline]
fn unrepeated(mut letters: Term) -> Term {
    letters.sort_unstable();
    letters.chunk_by(char::eq).filter(|run| run.len() == 1).map(|run| run[0]).collect()
}
