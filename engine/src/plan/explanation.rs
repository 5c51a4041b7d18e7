//! A route, put into words.

use std::fmt;
use std::ops::Range;

use super::quesadilla::Plan;
use super::route::{Choice, Problem, Route};
use super::strategy::Strategy;
use crate::tuning::Tuning;

/// Which passes a conversion would run, and why: the answer of
/// `Convert::explain`.
///
/// Its wording is for people, and may change between releases.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Explanation {
    plan: Plan,
    strategy: Strategy,
    threads: usize,
    steps: Vec<String>,
    reason: &'static str,
}

impl Explanation {
    /// `problem` is that of sorting the target's `levels`; a tree may keep the others as they are.
    pub(crate) fn new(
        plan: Plan,
        levels: Range<usize>,
        strategy: Strategy,
        problem: &Problem,
        choice: Choice,
        tuning: &Tuning,
    ) -> Self {
        let bottom = &plan.target()[levels.end..];
        let mut steps = steps(&plan.target()[levels.clone()], problem, choice.route, tuning);
        if levels.start > 0 {
            let top = &plan.target()[..=levels.start];
            steps.insert(0, format!("copy the levels of axes {top:?}, still packed"));
        }
        if !bottom.is_empty() {
            steps.push(format!("move the {} subtrees of axes {bottom:?} whole", problem.entries));
        }
        let threads = match choice.route {
            Route::Direct(reach) => problem.threads_for(reach),
            _ => problem.threads,
        };
        Self { plan, strategy, threads, steps, reason: choice.reason }
    }

    /// The axes that need sorting, named as in the source tensor.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// How many threads would share the work.
    pub fn threads(&self) -> usize {
        self.threads
    }

    /// What would be done to the entries, first to last.
    pub fn steps(&self) -> impl ExactSizeIterator<Item = &str> {
        self.steps.iter().map(String::as_str)
    }

    /// Why those steps were chosen.
    pub fn reason(&self) -> &str {
        self.reason
    }
}

fn steps(axes: &[usize], problem: &Problem, route: Route, tuning: &Tuning) -> Vec<String> {
    let sorted = problem.unsorted.span();
    match route {
        Route::Repack => vec!["unpack and pack, without sorting".into()],
        Route::Direct(_) => {
            vec![format!("one histogram pass by axis {}, into the output", axes[0])]
        }
        Route::Tiled { strip } => {
            vec![format!(
                "one histogram pass by axis {}, into the output, in strips of {strip}",
                axes[0]
            )]
        }
        Route::TwoPass { low_bits } => vec![
            format!("a histogram pass by the high bits of axis {}, into the output", axes[0]),
            format!("a histogram pass by its {low_bits} low bits within each bucket, in cache"),
        ],
        Route::Bucketed { mixed_radix } => {
            let key = if mixed_radix { "linearised" } else { "bit-packed" };
            let sort = format!("by the {key} axes {:?}, in cache", &axes[sorted.clone()]);
            if sorted.start > 0 {
                let cut =
                    format!("cut the input where the axes {:?} change", &axes[..sorted.start]);
                let heavy = format!("distribute segments of over {} entries", tuning.local);
                vec![cut, heavy, format!("sort each part {sort}")]
            } else if problem.entries > tuning.local {
                let buckets = tuning.buckets(problem.entries);
                let split = format!("distribute into about {buckets} buckets, chosen by a sample");
                vec![split, format!("sort each bucket {sort}")]
            } else {
                vec![format!("sort {sort}")]
            }
        }
        Route::Published { levels } => {
            let passes =
                problem.unsorted.top(levels).passes().map(|(level, within)| match within {
                    0 => format!("a histogram pass by axis {}", axes[level]),
                    _ => format!(
                        "a histogram pass by axis {} within {:?}",
                        axes[level],
                        &axes[..within]
                    ),
                });
            let rest = format!("a comparison sort within buckets of axes {:?}", &axes[..levels]);
            passes.chain((levels < sorted.end).then_some(rest)).collect()
        }
        Route::Radix => vec![format!("a pass for each 8 bits of the bit-packed axes {axes:?}")],
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "plan {}", self.plan)?;
        let plural = if self.threads == 1 { "" } else { "s" };
        writeln!(f, "strategy: {}, on {} thread{plural}", self.strategy, self.threads)?;
        (1..).zip(&self.steps).try_for_each(|(number, step)| writeln!(f, "  {number}. {step}"))?;
        write!(f, "because {}", self.reason)
    }
}
