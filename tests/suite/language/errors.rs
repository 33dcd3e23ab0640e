//! Faulty programs are refused with a position and the likely cause.

use super::run;
use lamjit::{Backend, ErrorKind, Strategy};

/// The program is refused at `line:column`, with words that include `phrase`.
#[track_caller]
fn refused(program: impl AsRef<[u8]>, place: &str, phrase: &str) {
    let error = run(program, Strategy::Value, Backend::Interpreter).unwrap_err();
    let words = format!("{}\n{}", error.message(), error.help().join("\n"));
    assert_eq!(error.kind(), ErrorKind::Source, "{words}");
    assert!(words.contains(phrase), "{words}");
    let position = error.position().unwrap();
    assert_eq!(format!("{}:{}", position.line, position.column), place, "{words}");
}

#[test]
fn unbound_names_get_suggestions() {
    refused("succ n = n\nλα. suc α", "2:5", "did you mean `succ`");
    refused("true", "1:1", "did you mean `True`");
    refused("zipWith", "1:1", "import list");
    refused("let f n = f n in f", "1:11", "letrec");
    refused("λxy.x", "1:5", "λx y.");
    refused("λxyz.xz(yz)", "1:6", "λx y z.");
    refused("λf.λx.fx", "1:7", "`f x`");
    refused("f _ = 1\nf 0 = nowhere\n1", "2:7", "nowhere");
    refused("λ_. _", "1:5", "binds nothing");
}

#[test]
fn unfinished_constructs_point_at_their_start() {
    refused("f x = (x + (1)\ng = 2\n", "1:7", "never closed");
    refused("[(1, 2]", "1:2", "never closed");
    refused("(1]", "1:3", "expected `)`");
    refused("1)", "1:2", "closes no bracket");
    refused("let x = 1\n", "1:1", "needs no `let`");
    refused("1 + if True then 1\n", "1:5", "has no `else`");
    refused("let x = 1\nlet y = 2\nx + y", "1:1", "needs no `let`");
    refused("f x = if x then 1\ng = 2", "1:7", "has no `else`");
    refused("let x = 1 y = 2 in x", "1:13", "separates bindings");
    refused("1 {- {- -}", "1:3", "never closed");
    refused("1 +\n\n", "1:4", "the text ends");
}

#[test]
fn habits_from_other_languages_are_named() {
    refused("# it's (odd\n1", "1:1", "does not start a comment");
    refused("1 // half", "1:3", "does not start a comment");
    refused("(* note *) 1", "1:2", "comments are");
    refused("f :: Int\nf = 1", "1:3", "no type signatures");
    refused("[1; 2]", "1:3", "commas");
    refused("“a”", "1:1", "straight quotes");
    refused("f $ 1", "1:3", "brackets");
    refused("case 1 of | 0 -> 1", "1:11", "without `|`");
    refused("import Data.List", "1:12", "one name");
    refused("\x1B[32m1", "1:1", "colour codes");
    refused("1.5", "1:1", "not an integer");
    refused("\\x => x", "1:4", "the arrow is");
    refused("1\n+ 2", "2:1", "indent");
    refused("data P = P { x :: Int }", "1:12", "no records");
    refused("\\x x x", "1:7", "--syntax ait");
    refused("module Main where\nmain = 1", "1:13", "no `module` header");
    refused("main = do\n  print 1", "1:8", "`(a; b)`");
    refused("[x | x <- [1]]", "1:4", "no comprehensions");
    refused("mod 7 2", "1:1", "remainder");
    refused("type Age = Int\n1", "1:12", "no types");
    refused("'a'", "1:1", "no characters");
    refused("2 ^ 10", "1:3", "powers");
    refused("let f x = x;;\nf 1;;", "1:1", "needs no `let`");
    refused("match 1 with | 1 -> 2", "1:14", "`case e of");
    refused("(lambda (x) x)", "1:2", "`λx. body`");
    refused("zero? = 1", "1:5", "a name holds only");
    refused("λx:Bool. x", "1:3", "untyped");
    refused("0 = λf.λx.x", "1:1", "`#0`");
    refused("let 2 = \\f\\x. f (f x) in 2 2", "1:5", "--syntax ait");
}

#[test]
fn faulty_literals_sections_and_ranges_are_explained() {
    refused("print (\"a) -- b\n1", "1:8", "text that is never closed");
    refused("\"a\\\n\"", "1:1", "never closed");
    refused(r#"f "λ\q" = 1"#, "1:5", r"`\q` is not an escape");
    refused(r#""\u12""#, "1:2", "not an escape");
    refused(r#""\u{41""#, "1:2", "not an escape");
    refused(r#""a\xD800""#, "1:3", "not a Unicode code point");
    refused(r#""\99999999999""#, "1:2", "not a Unicode code point");
    refused("(* 1 + 2)", "1:6", "in brackets");
    refused("(1 + 2 *)", "1:9", "`((1 + 2) *)`");
    refused("(1, 2 +)", "1:8", "section");
    refused("[1, 2, 3..9]", "1:9", "a range is");
    refused("[..3]", "1:2", "a range is");
    refused("[1..2, 3]", "1:6", "ends this range");
}

#[test]
fn encodings_that_cannot_be_told_are_named() {
    refused(b"1\n-- caf\xE9", "2:7", "legacy code page");
    refused(b"1\0+\x001\0", "1:2", "UTF-16 without");
    refused(b"\xFF\xFE1\0\0\xD8", "1:2", "UTF-16");
    refused("?x. x", "1:1", "code page");
    refused("Î»x. x", "1:1", "code page");
}

#[test]
fn definitions_and_patterns_are_checked() {
    refused("a = 1\na = 2", "2:1", "defined twice");
    refused("f 0 = 1\nf 0\nf n = 2", "3:1", "adjacent");
    refused("f 0 = 1\nf a b = 2", "2:1", "same number");
    refused("data T = A | A", "1:14", "defined twice");
    refused("data T = A\nA = 1", "2:1", "defined twice");
    refused("letrec a = 1; a = 2 in a", "1:15", "defined twice");
    refused("data P = P a b\nf (P a) = a", "2:4", "has 2 fields");
    refused("f (Just x) = x", "1:4", "not a constructor");
    refused("same x x = True\nsame _ _ = False", "1:8", "bound twice");
    refused("1 = 2", "1:1", "defines no name");
}
