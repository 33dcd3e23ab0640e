//! The REPL, as a person at a terminal uses it.

use crate::terminal::{CTRL_C, CTRL_D, Terminal, UP};
use std::fs;
use tempfile::tempdir;

#[test]
fn a_result_is_followed_by_what_it_equals() {
    let home = tempdir().unwrap();
    let mut repl = Terminal::repl(home.path());
    assert_eq!(repl.ask("four = #2 #2; Ω = (\\x. x x) (\\x. x x); noisy = print 1"), "");
    assert_eq!(repl.ask("#2 #2 ").lines().last(), Some("  = #4 = four"));
    assert_eq!(repl.ask("\\a b. b"), "λa b. b\n  = #0 = false");
    assert_eq!(repl.ask("\\a. a"), "λa. a");
    assert_eq!(repl.ask("noisy"), "1\n()");
    repl.press(CTRL_D);
    assert_eq!(repl.status(), Some(0));
}

#[test]
fn ctrl_c_stops_the_evaluation_and_keeps_the_definitions() {
    let home = tempdir().unwrap();
    let mut repl = Terminal::repl(home.path());
    repl.ask("answer = 42; spin n = spin n");
    for engine in ["jit", "interp"] {
        repl.ask(&format!(":engine {engine}"));
        repl.press("(print (6 * 111); spin 0)\r");
        repl.until("666");
        repl.press(CTRL_C);
        assert!(repl.until_prompt().ends_with("error: interrupted"));
        assert_eq!(repl.ask("answer"), "42");
    }
    repl.press(&format!("half a line{CTRL_C}"));
    repl.until_prompt();
    assert_eq!(repl.ask("answer"), "42");
}

#[test]
fn a_backslash_shows_as_lambda() {
    let home = tempdir().unwrap();
    let mut repl = Terminal::repl(home.path());
    repl.press("(\\q");
    assert!(repl.until("q").contains("λ> (λ"));
}

#[test]
fn a_backslash_in_text_starts_an_escape() {
    let home = tempdir().unwrap();
    let mut repl = Terminal::repl(home.path());
    assert_eq!(repl.ask(r#"("\"\\\n", \x. x)"#), r#"("\"\\\n", λx. x)"#);
}

#[test]
fn an_unfinished_entry_goes_on() {
    let home = tempdir().unwrap();
    let mut repl = Terminal::repl(home.path());
    assert_eq!(repl.ask("let x = 2\rin (x *\r21)"), "42");
    assert!(repl.ask("(1 +\r").starts_with("error"));
    assert_eq!(repl.ask("sign n\x1b\r  | n > 0 = 1\x1b\r  | otherwise = 0"), "");
    assert_eq!(repl.ask("sign 3"), "1");
}

#[test]
fn tab_completes_names_commands_and_their_operands() {
    let home = tempdir().unwrap();
    let mut repl = Terminal::repl(home.path());
    repl.ask("zebra = 26");
    assert_eq!(repl.ask("(\\x.zeb\t) 0"), "26");
    repl.ask(":eng\t int\t");
    assert_eq!(repl.ask(":engine"), "interp");
    assert_eq!(repl.ask(":load examples/fact\t"), "examples/factorial.lam: 7 definitions");
}

#[test]
fn history_outlasts_the_process() {
    let home = tempdir().unwrap();
    assert_eq!(Terminal::repl(home.path()).ask("6 * 7"), "42");
    assert_eq!(Terminal::repl(home.path()).ask(UP), "42");
}

#[test]
fn reloading_reads_files_and_their_imports_again() {
    let home = tempdir().unwrap();
    let write = |name, text| fs::write(home.path().join(name), text).unwrap();
    let mut repl = Terminal::repl(home.path());
    write("base.lam", "base = 1");
    write("top.lam", "import base\ntop = )");
    assert!(repl.ask(&format!(":load {}/top.lam", home.path().display())).contains("top.lam:2:7"));
    write("top.lam", "import base\ntop = base + 10\nold = 0");
    assert!(repl.ask(":reload").ends_with("2 definitions"));
    repl.ask("mine = top + 100");
    repl.ask("top = 0");
    assert_eq!(repl.ask("(mine, top)"), "(111, 0)");

    write("base.lam", "base = 2");
    write("top.lam", "import base\ntop = base + 20");
    repl.ask(":r");
    assert_eq!(repl.ask("(mine, top)"), "(122, 22)");
    assert!(repl.ask("old").contains("not defined"));

    write("top.lam", "top = (");
    assert!(repl.ask(":reload").starts_with("error"));
    assert_eq!(repl.ask("(mine, top)"), "(122, 22)");
}

#[test]
fn arms_and_guards_go_on_until_an_empty_line() {
    let home = tempdir().unwrap();
    let mut repl = Terminal::repl(home.path());
    assert_eq!(repl.ask("len xs = case xs of\r  [] -> 0\r  _ : ys -> 1 + len ys\r"), "");
    assert_eq!(repl.ask("case len [1, 2] of\r0 -> 10\r_ -> 20"), "20");
    repl.ask("sign n");
    assert_eq!(repl.ask("  | n > 0 = 1"), "");
    assert_eq!(repl.ask("  | otherwise = 0"), "");
    assert_eq!(repl.ask("(sign 3, sign 0)"), "(1, 0)");
}

#[test]
fn saved_definitions_mean_the_same_and_replace_no_other_file() {
    let home = tempdir().unwrap();
    let (base, saved) = (home.path().join("base.lam"), home.path().join("saved.lam"));
    fs::write(&base, "step = 1").unwrap();
    let mut repl = Terminal::repl(home.path());
    repl.ask(&format!(":load {}", base.display()));
    for entry in ["next x = x + step", "step = 100", "next 1", "it * 10", "twenty = it"] {
        repl.ask(entry);
    }
    assert!(repl.ask(&format!(":save {}", base.display())).starts_with("error"));
    assert_eq!(fs::read_to_string(&base).unwrap(), "step = 1");
    for _ in 0..2 {
        assert!(repl.ask(&format!(":save {}", saved.display())).starts_with("saved"));
    }
    repl.ask(":reload");
    assert_eq!(repl.ask("(next 1, twenty)"), "(2, 20)");
    let mut other = Terminal::repl(home.path());
    other.ask(&format!(":load {}", saved.display()));
    assert_eq!(other.ask("(next 1, step, twenty)"), "(2, 100, 20)");
}
