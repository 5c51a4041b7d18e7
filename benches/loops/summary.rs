//! The line of each case, and the figures over all of them.

use crate::common::geometric_mean;
use crate::inputs::SIZES;
use crate::jobs::Job;
use crate::race::Outcome;

pub(crate) fn print_titles() {
    println!(
        "{:<22} {:>9} {:>11} {:>7} {:>9} {:>9} {:>8}",
        "case", "entries", "ours, µs", "plain", "CXSparse", "with map", "scratch"
    );
}

pub(crate) fn print_case(outcome: &Outcome) {
    let Outcome { name, entries, plain, mapped, scratch, .. } = outcome;
    let micros = outcome.seconds * 1e6;
    let cxsparse = outcome.cxsparse.map_or("-".into(), |ratio| format!("{ratio:.2}"));
    println!(
        "{name:<22} {entries:>9} {micros:>11.2} {plain:>7.2} {cxsparse:>9} {mapped:>9.2} \
         {scratch:>8.2}"
    );
}

pub(crate) fn print(outcomes: &[Outcome]) {
    let those = |wanted: &dyn Fn(&Outcome) -> bool| {
        Vec::from_iter(outcomes.iter().filter(|outcome| wanted(outcome)))
    };
    let is_conversion = |case: &Outcome| case.job != Job::Assembly;
    let is_tiny = |case: &Outcome| case.size == SIZES[0].0;

    println!();
    for (size, _) in SIZES {
        let cases = those(&|case| is_conversion(case) && case.size == size);
        print_means(&format!("Conversions at {size}, geometric mean"), &cases);
    }
    let large = those(&|case| is_conversion(case) && !is_tiny(case));
    print_slowest("Conversions from 10K on, worst", &large);
    print_greatest("Conversions with a map, worst", &those(&is_conversion), |case| case.mapped);

    let assemblies = those(&|case| !is_conversion(case) && !is_tiny(case));
    print_means("Assembly from 10K on, geometric mean", &assemblies);
    print_slowest("Assembly from 10K on, worst", &assemblies);
    print_greatest("Scratch, worst", &those(&|_| true), |case| case.scratch);
}

fn print_means(title: &str, cases: &[&Outcome]) {
    if cases.is_empty() {
        return;
    }
    let plain = Vec::from_iter(cases.iter().map(|case| case.plain));
    print!("{title:<38} {:5.2}", geometric_mean(&plain));
    if let Some(ratios) = cases.iter().map(|case| case.cxsparse).collect::<Option<Vec<_>>>() {
        print!("   CXSparse {:.2}", geometric_mean(&ratios));
    }
    println!();
}

fn print_slowest(title: &str, cases: &[&Outcome]) {
    if let Some(case) = cases.iter().min_by(|a, b| a.plain.total_cmp(&b.plain)) {
        println!("{title:<38} {:5.2}   {}", case.plain, case.name);
    }
}

fn print_greatest(title: &str, cases: &[&Outcome], figure: fn(&Outcome) -> f64) {
    if let Some(case) = cases.iter().max_by(|a, b| figure(a).total_cmp(&figure(b))) {
        println!("{title:<38} {:5.2}   {}", figure(case), case.name);
    }
}
