//! Spellings, layout and scope.

use super::{check, check_under, run};
use lamjit::{Backend, Strategy};

#[test]
fn operators_bind_as_documented() {
    check("[1 + 2 * 3, 7 - 2 - 1, 2 * -3, -7 / 2, - - 1, -(1 + 2)]", "[7, 4, -6, -4, 1, -3]");
    check("f = 5\ng x = x\n(f -1, -g 2)", "(4, -2)");
    check("1 + 1 : [] ++ [3] == [2, 3] && 1 != 2 || False", "True");
    check("(False && 1 / 0 == 0, True || 1 / 0 == 0)", "(False, True)");
    check("1 + if False then 1 else 2 * 3", "7");
    check("(λf. f 1) λx. x + 1", "2");
}

#[test]
fn a_single_equals_sign_compares_in_conditions() {
    check("if (1 = 1) && not (let a = 1; b = 2 in a = b) then 1 else 0", "1");
    check("let a = 1\n    b = if\n      a = 1 then 2 else 3\nin b", "2");
}

#[test]
fn items_run_on_where_they_are_unfinished() {
    check("f x =\nx +\n1\nf\n  2", "3");
    check("(λx.\nx\n+ 1\n)\n  2", "3");
    check("let a = 1\nb = a\n+ 1\nin\nb", "2");
    check("if 1\n== 1\nthen 1\n+ 1\nelse\n3", "2");
    check("case 1\n+ 1 of\n1 -> 0\n2 -> 5", "5");
    check("f = 1\n-7", "-7");
    check("f x = x;; g = 2; f g;", "2");
    check("  f x = x\n{- note -} f 2", "2");
}

#[test]
fn columns_tell_nested_blocks_apart() {
    let nested = "
f a b = case a of
  0 -> case b of
    0 -> 1
    _ -> 2
  1 -> case b of 0 -> 3
                 _ -> 4
  _ -> 5
[f 0 0, f 0 1, f 1 0, f 1 1, f 2 2]";
    check(nested, "[1, 2, 3, 4, 5]");
    check(&nested.replace("    ", "\t"), "[1, 2, 3, 4, 5]");
    check("f = g + h\n  where\n    g = a\n      where a = 1\n    h = 2\na = 10\nf + a", "13");
    check("f = case 1 of\n    1 -> a\n    _ -> 0\n  + 1\n  where a = 1\nf", "2");
    check("f x | x == 0 = case x of 0 | True -> 1\n    | otherwise = 2\n(f 0, f 1)", "(1, 2)");
    check("let f a\n      b = a - b\n    g a\n      b = f b a\nin g 1 3", "2");
    check("let { a = 1; b = 2; } in case a of { 1 -> b; }", "2");
}

#[test]
fn a_semicolon_belongs_to_the_right_construct() {
    check("((λx. print x; x + 1) 1)", "1 2");
    check("(let x = 1 in print x; x + 1)", "1 2");
    check("(if True then print 1 else print 2; 3)", "1 3");
    check("(case 0 of 0 -> print 1; _ -> print 2; 3)", "1 3");
    check("(let a = λx. x; b = 2 in a b)", "2");
    check("f x = case x of 0 -> 1; n -> n; g = 2; f g", "2");
    check("f = a + b where a = 1; b = 2\nf", "3");
}

#[test]
fn rec_is_special_only_after_let() {
    check("let rec f n = if n == 0 then 7 else f (n - 1) in f 3", "7");
    check("rec = 1\nlet rec = rec + 1 in rec", "2");
}

#[test]
fn anything_built_in_can_be_shadowed() {
    check("True x y = x\nf True = True 1 2\nf True", "1");
    check("let True = λx y. x in True 1 2", "1");
    check("seq a b = a\nappend = 0\n(seq 1 2, [1] ++ [2])", "(1, [1, 2])");
    check("import list\nmap = 1\nmap + length [map]", "2");
    check("f otherwise | otherwise = 1\nf _ = 2\nf False", "2");
    check("(λx x. x) 1 2", "2");
    check("let t = True; True = 1; (True, a) = (t, 2) in a", "2");
}

#[test]
fn builtins_are_functions() {
    check("(λs n c. s 0 (c (n True) [])) seq not (:)", "[False]");
    check("(λf g. (f (1, 2), g (1, 2))) fst snd", "(1, 2)");
    // All the arguments are evaluated before the cell is read.
    check_under(Strategy::Value, "r = ref (λu. 1)\nderef r (assign r (λu. 2))", "2");
    check_under(Strategy::Value, "(&&) False (print 1)", "1 False");
}

#[test]
fn patterns_bind_anywhere() {
    check(
        "data P = P !Int (Int -> Int) deriving (Eq, Show)\nlet P a b = P 1 2; P c _ = P b a in c",
        "2",
    );
    check("(a, [b, c]) = (1, [2, 3])\nx : xs = [a, b, c]\n(x, xs)", "(1, [2, 3])");
    check("f = a where (a, b) = (c, 2)\n            c = 5\nf", "5");
    check("(λ(a, b) [c] (-1). a + b + c) (1, 2) [3] (-1)", "6");
    check("case 99999999999999999999 of -1 -> 0; 99999999999999999999 -> 1", "1");
    check_under(Strategy::Value, "let (a, b) = (print 1; (2, 3)) in (print 0; a + b)", "1 0 5");
    check_under(Strategy::Need, "let (a, b) = (print 1; (2, 3)) in (print 0; a + b)", "0 1 5");
    check_under(Strategy::Need, "letrec (a, b) = (b + 1, 1) in a", "2");
}

#[test]
fn saved_and_pasted_forms_mean_the_same() {
    let clean =
        "#!/usr/bin/env lamjit\nf' = λx -> x * 2 - 1 -- twice\nif 1 <= 2 then f' 3 else 0\n";
    let utf16 = |bytes: fn(u16) -> [u8; 2]| -> Vec<u8> {
        format!("\u{FEFF}{clean}").encode_utf16().flat_map(bytes).collect()
    };
    let pasted = clean.replace('λ', "𝜆").replace("->", "→").replace(" - ", " − ");
    let variants = [
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        format!("\u{FEFF}{clean}\x1A").into(),
        clean.replace('\n', "\r\n").into(),
        clean.replace('\n', "\r").into(),
        clean.replace('\n', "\u{2028}").into(),
        clean.replace(' ', "\u{A0}").into(),
        clean.replace(' ', "\t\u{200B}").into(),
        pasted.replace('x', "𝑥").replace('*', "×").replace("<=", "≤").replacen('\'', "′", 1).into(),
    ];
    for variant in variants {
        let result = run(&variant, Strategy::Value, Backend::Interpreter);
        assert_eq!(result.unwrap(), "5", "{}", String::from_utf8_lossy(&variant));
    }
    check("α₁ = 1; größe = 2; e\u{301} = 3\n(λf.f α₁)λx.x + größe + e\u{301}", "6");
}
