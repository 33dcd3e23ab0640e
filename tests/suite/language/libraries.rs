//! Every function of the built-in libraries.

use super::{check, check_under};
use lamjit::Strategy;

fn check_library(library: &str, examples: &[(&str, &str)]) {
    for (expression, expected) in examples {
        check(&format!("import {library}\n{expression}"), expected);
    }
}

#[test]
fn combinators() {
    let factorial = "(λf n. if n == 0 then 1 else n * f (n - 1)) 5";
    check_library(
        "combinators",
        &[
            (
                "[I 1, K 1 2, S (-) (λx. x * x) 3, B (λx. -x) I 2, C (-) 1 5, W (*) 3]",
                "[1, 1, -6, -2, 4, 9]",
            ),
            (&format!("Z {factorial}"), "120"),
        ],
    );
    let lazy = format!("import combinators\n(Y {factorial}, Θ {factorial}, K 1 Ω)");
    check_under(Strategy::Need, &lazy, "(120, 120, 1)");
}

#[test]
fn encodings() {
    let on_booleans = |f| {
        format!(
            "let t p q = toBool ({f} p q) in [t false false, t false true, t true false, t true true]"
        )
    };
    let on_numerals = |f, decode| {
        format!(
            "let t m n = {decode} ({f} (fromInt m) (fromInt n)) in [t 2 3, t 3 2, t 2 2, t 2 0, t 0 0]"
        )
    };
    let examples: [(&str, &str); _] = [
        (&on_booleans("and"), "[False, False, False, True]"),
        (&on_booleans("or"), "[False, True, True, True]"),
        (&on_booleans("xor"), "[False, True, True, False]"),
        ("(toBool (not (fromBool True)), first (pair 1 2), second (pair 1 2))", "(False, 1, 2)"),
        (&on_numerals("add", "toInt"), "[5, 5, 4, 2, 0]"),
        (&on_numerals("sub", "toInt"), "[0, 1, 0, 2, 0]"),
        (&on_numerals("mul", "toInt"), "[6, 6, 4, 0, 0]"),
        (&on_numerals("pow", "toInt"), "[8, 9, 4, 1, 1]"),
        (&on_numerals("leq", "toBool"), "[True, False, True, False, True]"),
        (&on_numerals("eq", "toBool"), "[False, False, True, False, True]"),
        (
            "(toInt (pred zero), toInt (pred (succ (succ zero))), toBool (isZero zero))",
            "(0, 1, True)",
        ),
        (
            "let l = cons 1 (cons 2 nil) in (head l, toList (tail l), toInt (length l))",
            "(1, [2], 2)",
        ),
        (
            "[toBool (isNil nil), toBool (isNil (tail nil)), toBool (isNil (cons 1 nil))]",
            "[True, True, False]",
        ),
        ("foldr (-) 0 (append (fromList [1, 2]) (fromList [4]))", "3"),
        ("toList (map (λx. -x) (filter (λx. fromBool (x > 1)) (fromList [3, 1, 2])))", "[-3, -2]"),
    ];
    check_library("church", &examples);
    check_library("scott", &examples);
    check_library(
        "church",
        &[
            ("toInt (primRec zero add #5)", "10"),
            ("toInt (minimise (sub #4))", "4"),
            ("fromInt 2", "λf x. f (f x)"),
        ],
    );
}

#[test]
fn list() {
    check_library(
        "list",
        &[
            (
                "let l = range 1 3 in (head l, tail l, last l, init l, nth 1 l)",
                "(1, [2, 3], 3, [1, 2], 2)",
            ),
            ("(null [], null [1], range 1 0, replicate 2 7)", "(True, False, [], [7, 7])"),
            ("(foldr (-) 0 [1, 2], foldl (-) 0 [1, 2], scanl (+) 0 [1, 2])", "(-1, -3, [0, 1, 3])"),
            ("map (λf. f [2, 5, 3]) [length, sum, product, maximum, minimum]", "[3, 10, 30, 5, 2]"),
            ("(any (λx. 1 / x == 1) [1, 0], all (λx. x > 1) [2, 1])", "(True, False)"),
            ("[and [], or [], and [True, False], or [False, True]]", "[True, False, False, True]"),
            ("(elem [1] [[], [1]], elem 1 [2])", "(True, False)"),
            ("reverse (filter (λx. x % 2 == 1) (concat [[1, 2], [], [3]]))", "[3, 1]"),
            ("concatMap (replicate 2) [1, 2]", "[1, 1, 2, 2]"),
            ("map (λn. splitAt n [1, 2]) [-1, 1, 3]", "[([], [1, 2]), ([1], [2]), ([1, 2], [])]"),
            ("map (λf. f (λx. x < 2) [1, 2, 0]) [takeWhile, dropWhile]", "[[1], [2, 0]]"),
            ("(unzip (zip [1, 2, 3] [4, 5]), zipWith (-) [5] [1, 2])", "(([1, 2], [4, 5]), [4])"),
            ("(sort [], sort [3, 1, 4, 1, 5])", "([], [1, 1, 3, 4, 5])"),
            ("sortBy (λa b. a / 10 <= b / 10) [21, 12, 20, 11, 22]", "[12, 11, 21, 20, 22]"),
        ],
    );
}
