//! Checks the terms of github.com/sweirich/lambda-n-ways against their recorded normal forms.

use crate::binary::lamjit;
use crate::nameless::nameless;
use std::fs;

#[test]
#[ignore = "needs LAMBDA_N_WAYS to name a folder of NAME.lam and NAME.nf.lam files"]
fn every_term_gives_its_normal_form() {
    let folder = std::env::var("LAMBDA_N_WAYS").expect("LAMBDA_N_WAYS names the folder");
    let mut checked = 0;
    for entry in fs::read_dir(folder).unwrap() {
        let answers = entry.unwrap().path().canonicalize().unwrap();
        let Some(stem) = answers.to_str().unwrap().strip_suffix(".nf.lam") else { continue };
        let syntax = if stem.ends_with("lennart") { "ait" } else { "native" };
        let expected = terms(&fs::read_to_string(&answers).unwrap());
        for mode in ["--tiering=adaptive", "--tiering=eager", "--engine=interp"] {
            let printed = lamjit(&["nf", mode, "--syntax", syntax, &format!("{stem}.lam")]);
            assert!(terms(&printed.success()) == expected, "{stem}.lam differs with {mode}");
        }
        checked += expected.len();
    }
    assert!(checked > 0);
}

fn terms(text: &str) -> Vec<String> {
    let lines = text.lines().filter(|line| !line.trim().is_empty() && !line.starts_with("--"));
    lines.map(nameless).collect()
}
