//! Runs the examples in the manual, in `--help` and in `examples/`.
//!
//! In the manual, a `console` block holds shell commands after `$ `, or entries after `λ> `, each
//! with what it prints. Measurements may differ, and a line `…` stands for any further lines. A
//! block that starts with the comment `-- NAME.lam` is a file that the commands can use.

use crate::binary::{self, Outcome, ROOT, lamjit};
use crate::terminal::Terminal;
use std::fs;
use std::path::Path;
use std::process::Command;
use tempfile::TempDir;

/// An empty folder but for `examples/`.
fn workshop() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    std::os::unix::fs::symlink(format!("{ROOT}/examples"), folder.path().join("examples")).unwrap();
    folder
}

/// Runs a line of shell, with both streams as its output.
fn shell(line: &str, folder: &Path) -> Outcome {
    let program: String = binary::program().iter().map(|word| format!("'{word}' ")).collect();
    let line = line.replace("cargo run --release --", "lamjit");
    let script = format!("lamjit() {{ {program} \"$@\"; }}; exec 2>&1; {line}");
    binary::finish(Command::new("sh").args(["-c", &script]).current_dir(folder), b"")
}

/// The words of a line, without the measurements among them.
fn words(line: &str) -> Vec<&str> {
    let mut words = Vec::new();
    for word in line.split_whitespace() {
        let is_unit = matches!(word, "ms" | "s" | "B" | "KiB" | "MiB" | "times");
        let is_number = |word: &mut &str| word.parse::<f64>().is_ok();
        if !(word.ends_with('×') || is_unit && words.pop_if(is_number).is_some()) {
            words.push(word);
        }
    }
    words
}

fn agrees(printed: &str, shown: &[&str]) -> bool {
    let printed = printed.trim().lines().map(words);
    match shown {
        [start @ .., "…"] => printed.take(start.len()).eq(start.iter().copied().map(words)),
        _ => printed.eq(shown.iter().copied().map(words)),
    }
}

fn check_page(page: &str) {
    let text = fs::read_to_string(format!("{ROOT}/{page}")).unwrap();
    let folder = workshop();
    let mut repl = None;
    let (mut checked, mut failures) = (0, String::new());
    for block in text.split("```").skip(1).step_by(2) {
        let lines: Vec<&str> = block.lines().collect();
        if let Some(name) = lines[1].strip_prefix("-- ").filter(|name| name.ends_with(".lam")) {
            fs::write(folder.path().join(name), lines[1..].join("\n")).unwrap();
        }
        if lines[0] != "console" {
            continue;
        }
        let is_prompt = |line: &str| line.starts_with("$ ") || line.starts_with("λ> ");
        for example in lines[1..].chunk_by(|_, next| !is_prompt(next)) {
            let printed = match example[0].split_once(' ').unwrap() {
                ("$", line) => shell(line, folder.path()).out,
                (_, entry) => repl.get_or_insert_with(|| Terminal::repl(folder.path())).ask(entry),
            };
            if !agrees(&printed, &example[1..]) {
                failures += &format!("\n{}\n{printed:.2000}", example[0]);
            }
            checked += 1;
        }
    }
    assert!(checked > 0 && failures.is_empty(), "{page} shows something else than:{failures}");
}

#[test]
fn readme() {
    check_page("README.md");
}

#[test]
fn tutorial() {
    check_page("docs/tutorial.md");
}

#[test]
fn command_reference() {
    check_page("docs/commands.md");
}

#[test]
fn every_command_has_examples_that_work_and_options_that_are_documented() {
    let reference = fs::read_to_string(format!("{ROOT}/docs/commands.md")).unwrap();
    let folder = workshop();
    let overview = lamjit(&["--help"]).success();
    let listed = overview.lines().skip_while(|line| *line != "Commands:").skip(1);
    let commands: Vec<_> = listed.map_while(|line| line.split_whitespace().next()).collect();
    assert!(commands.contains(&"run"));
    for command in commands.into_iter().filter(|&command| command != "help") {
        let help = lamjit(&[command, "--help"]).success();
        let (options, examples) = help.split_once("Examples:\n").unwrap();
        for option in options.split([' ', '\n']).filter(|word| word.starts_with("--")) {
            assert!(reference.contains(option), "docs/commands.md lacks {option}");
        }
        for example in examples.lines() {
            let outcome = shell(example, folder.path());
            let status = if example.contains("--timeout") { 3 } else { 0 };
            assert_eq!(outcome.status, Some(status), "{example}\n{}", outcome.out);
        }
    }
}

#[test]
fn every_example_program_gives_its_answer() {
    let mut answers = vec![
        ("factorial.lam", "3628800"),
        ("primes.lam", "[2, 3, 5, 7, 11, 13, 17, 19, 23, 29]"),
        ("queens.lam", "92"),
        ("reverse.lam", "desserts"),
        ("search.lam", "2\n11\n<time limit reached>\n35\n57\nerror: 1 of 5 terms reached a limit"),
        ("sort.lam", "[1, 2, 3]"),
    ];
    for entry in fs::read_dir(format!("{ROOT}/examples")).unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_some_and(|extension| extension == "lam") {
            let text = fs::read_to_string(&path).unwrap();
            let usage = text.lines().find_map(|line| line.strip_prefix("--   ")).unwrap();
            let known = answers.iter().position(|(name, _)| path.ends_with(name));
            let (_, answer) = answers.remove(known.expect("every example has an answer here"));
            assert_eq!(shell(usage, Path::new(ROOT)).out.trim(), answer, "{usage}");
        }
    }
    assert_eq!(answers, []);
}
