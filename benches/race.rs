//! Starts the race in `benches/race/` on the binary that Cargo has just built.
//!
//! `cargo bench --bench race -- --help` lists its options.

use std::process::{Command, ExitCode};

fn main() -> ExitCode {
    let (marks, arguments): (Vec<_>, Vec<_>) =
        std::env::args_os().skip(1).partition(|argument| argument == "--bench");
    // `cargo test --all-targets` starts benchmarks too, without the mark.
    if marks.is_empty() {
        return ExitCode::SUCCESS;
    }
    let status = Command::new("python3")
        .args(["-B", concat!(env!("CARGO_MANIFEST_DIR"), "/benches/race/main.py")])
        .args(["--lamjit", env!("CARGO_BIN_EXE_lamjit")])
        .args(["--work", concat!(env!("CARGO_TARGET_TMPDIR"), "/race")])
        .args(arguments)
        .status();
    match status {
        Ok(status) if status.success() => ExitCode::SUCCESS,
        Ok(_) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("the race needs Python 3.10 or later, as `python3`: {error}");
            ExitCode::FAILURE
        }
    }
}
