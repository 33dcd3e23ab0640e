//! Makes a failing program smaller, by its lines and its brackets alone.

use std::ops::Range;
use std::time::{Duration, Instant};

/// A failure that shows as a hang makes every attempt slow.
const PATIENCE: Duration = Duration::from_secs(60);

/// A short program for which `fails` still holds.
pub fn shrink(program: &str, mut fails: impl FnMut(&str) -> bool) -> String {
    let give_up = Instant::now() + PATIENCE;
    let mut best = program.to_owned();
    loop {
        let length = best.len();
        // After a success the next candidate is sought from the same place on, not from the start.
        let mut done = 0;
        while let Some((range, text)) = edits(&best).into_iter().find(|(range, text)| {
            let attempt = || [&best[..range.start], text, &best[range.end..]].concat();
            range.start >= done && Instant::now() < give_up && fails(&attempt())
        }) {
            done = range.start;
            best.replace_range(range, &text);
        }
        if best.len() == length {
            return best;
        }
    }
}

/// Replacements that each shorten the program, in the order of their positions.
fn edits(program: &str) -> Vec<(Range<usize>, String)> {
    let mut edits = Vec::new();
    let mut start = 0;
    for line in program.split_inclusive('\n') {
        edits.push((start..start + line.len(), String::new()));
        start += line.len();
    }
    // Each open bracket's position, and the groups directly inside it.
    let mut open: Vec<(usize, Vec<&str>)> = Vec::new();
    let mut digits = None;
    for (position, character) in program.char_indices() {
        if character.is_ascii_digit() {
            digits.get_or_insert(position);
        } else if let Some(start) = digits.take()
            && position - start > 1
            && !program[..start].ends_with(char::is_alphabetic)
        {
            edits.push((start..position, program[start..position - 1].into()));
        }
        if character == '(' {
            open.push((position, Vec::new()));
        } else if character == ')'
            && let Some((start, inner)) = open.pop()
        {
            let group = &program[start..=position];
            let simpler = ["0", "1"].into_iter().chain(inner);
            edits.extend(simpler.map(|text| (start..position + 1, text.into())));
            open.last_mut().into_iter().for_each(|(_, siblings)| siblings.push(group));
        }
    }
    edits.sort_by_key(|(range, _)| range.start);
    edits
}

#[test]
fn keeps_only_what_the_failure_needs() {
    let program = "f x = (x + 1)\n(let y = (f 2) in (y * (12345 / (3 - 3))))\n(f 7)\n";
    assert_eq!(shrink(program, |text| text.contains('/')), "(1 / 0)\n");
}
