//! Counts the word trigrams of a text into a `Csf`, and lists the likeliest next words.
//!
//! ```text
//! cargo run --release --example trigrams -- [FILE [WORD WORD]]
//! ```
//!
//! Without the words, it continues the most frequent pairs. Without a file, it reads a recipe.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::error::Error;
use std::io::{self, Write};
use std::process::ExitCode;

use quesadilla::{Csf, group};

const RECIPE: &str = "
    Warm the pan over a low flame. Lay a tortilla in the pan, and scatter the cheese on the
    tortilla. When the cheese is soft, put the beans on the cheese, and the salsa on the beans.
    Fold the tortilla in the pan, and press on the tortilla until the cheese is melted. Turn it in
    the pan, and wait until the cheese runs. Cut it on the board, and eat it in the kitchen while
    the cheese is hot.";

/// How many pairs to continue, and how many words to offer for each.
const SHOWN: usize = 5;

fn main() -> ExitCode {
    let Err(error) = run() else { return ExitCode::SUCCESS };
    if error.downcast_ref::<io::Error>().is_some_and(|e| e.kind() == io::ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    eprintln!("trigrams: {error}");
    ExitCode::FAILURE
}

fn run() -> Result<(), Box<dyn Error>> {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let (text, asked) = match &args[..] {
        [] => (RECIPE.into(), None),
        [path] => (read(path)?, None),
        [path, first, second] => (read(path)?, Some([first, second])),
        _ => return Err("usage: trigrams [FILE [WORD WORD]]".into()),
    };
    let text = text.to_lowercase();
    let words: Vec<_> =
        text.split(|c: char| !c.is_alphabetic()).filter(|w| !w.is_empty()).collect();

    // A word's coordinate is its place in the alphabetical vocabulary.
    let mut vocabulary = group::histogram(&words, |&word| word);
    vocabulary.sort_unstable();
    let vocabulary: Vec<_> = vocabulary.into_iter().map(|(word, _)| word).collect();
    let numbers: HashMap<_, u32> = vocabulary.iter().copied().zip(0..).collect();
    let numbered: Vec<_> = words.iter().map(|word| numbers[word]).collect();
    let trigrams: Vec<_> = numbered.windows(3).map(|w| [w[0], w[1], w[2]]).collect();

    let (distinct, counts): (Vec<_>, _) = group::histogram(&trigrams, |&t| t).into_iter().unzip();
    let coords = (0..3).map(|axis| distinct.iter().map(|trigram| trigram[axis]).collect());
    let tensor = Csf::<usize>::from_entries(&[vocabulary.len(); 3], coords.collect(), counts)?;
    let mut out = io::stdout().lock();
    writeln!(
        out,
        "{} words, {} distinct, {} trigrams",
        words.len(),
        vocabulary.len(),
        tensor.nnz()
    )?;

    // How often each pair of words is followed by any word.
    let totals = tensor.sum_over([2])?;
    let pairs: Vec<[usize; 2]> = match asked {
        Some(pair) => {
            let number = |word: &String| match numbers.get(&*word.to_lowercase()) {
                Some(&number) => Ok(number as usize),
                None => Err(format!("the word {word:?} is not in the text")),
            };
            vec![[number(pair[0])?, number(pair[1])?]]
        }
        None => {
            let all = totals.iter().map(|(at, &total)| ([at[0], at[1]], total));
            likeliest(all.collect()).into_iter().map(|(pair, _)| pair).collect()
        }
    };
    for pair in pairs {
        let total = totals.get(&pair).copied().unwrap_or(0);
        let next = next_words(&tensor, pair);
        let context = pair.map(|word| vocabulary[word]);
        check(&words, context, total, next.iter().map(|&(word, n)| (vocabulary[word], n)));
        writeln!(out, "{} {} ({total} times)", context[0], context[1])?;
        for (word, count) in likeliest(next) {
            let percent = 100. * count as f64 / total as f64;
            writeln!(out, "    {percent:5.1}%  {}", vocabulary[word])?;
        }
    }
    Ok(())
}

fn read(path: &str) -> Result<String, String> {
    let bytes = std::fs::read(path).map_err(|error| format!("cannot read {path}: {error}"))?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// The words that follow `pair`, with their counts: one fibre, found by walking down the tree.
fn next_words(tensor: &Csf<usize>, pair: [usize; 2]) -> Vec<(usize, usize)> {
    let mut nodes = 0..tensor.crd(0).len();
    for (level, word) in pair.into_iter().enumerate() {
        let Ok(at) = tensor.crd(level)[nodes.clone()].binary_search(&(word as u32)) else {
            return Vec::new();
        };
        let children = &tensor.pos(level + 1)[nodes.start + at..];
        nodes = children[0] as usize..children[1] as usize;
    }
    nodes.map(|leaf| (tensor.crd(2)[leaf] as usize, tensor.values()[leaf])).collect()
}

/// The few with the highest counts. Ties keep their order.
fn likeliest<A>(mut counted: Vec<(A, usize)>) -> Vec<(A, usize)> {
    counted.sort_by_key(|&(_, count)| Reverse(count));
    counted.truncate(SHOWN);
    counted
}

/// Checks the `total` and the `next` words of a `context` against a plain scan of the text.
fn check<'a>(
    words: &[&'a str],
    context: [&str; 2],
    total: usize,
    next: impl Iterator<Item = (&'a str, usize)>,
) {
    let mut scanned = HashMap::new();
    for window in words.windows(3).filter(|window| window[..2] == context) {
        *scanned.entry(window[2]).or_insert(0) += 1;
    }
    assert_eq!(total, scanned.values().sum::<usize>());
    assert_eq!(next.collect::<HashMap<_, _>>(), scanned);
}
