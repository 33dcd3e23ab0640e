//! Text, sections, ranges and ordering.

use super::{BACKENDS, check, check_under, run};
use lamjit::{ErrorKind, Strategy};

/// The program fails at run time, with a message that includes `phrase`.
#[track_caller]
pub fn check_fault(program: &str, phrase: &str) {
    for strategy in [Strategy::Value, Strategy::Need, Strategy::Name] {
        for backend in BACKENDS {
            let error = run(program, strategy, backend).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Runtime, "{error:?}");
            assert!(error.message().contains(phrase), "{error:?}");
        }
    }
}

#[test]
fn escapes() {
    check(r#""\n\t\r\\\"\'""#, r#""\n\t\r\\\"'""#);
    check(
        r#"["\955", "\x3bb", "\o1673", "\u03bbb", "\u{3BB}", "\49\&0"]"#,
        r#"["λ", "λ", "λ", "λb", "λ", "10"]"#,
    );
    check(
        r#""\0\a\b\v\f\e\SOH\SO\&H\DEL""#,
        r#""\u{0}\u{7}\u{8}\u{b}\u{c}\u{1b}\u{1}\u{e}H\u{7f}""#,
    );
    check(r#""\u{2028}\u{feff}\u{85}""#, r#""\u{2028}\u{feff}\u{85}""#);
}

#[test]
fn a_literal_holds_its_characters_as_they_stand() {
    let literal = r#""𝜆 → × ’ -- {- ( [ # // 😀""#;
    check(literal, literal);
}

#[test]
fn joins() {
    check(
        r#"("" ++ "", "a" ++ "" ++ "b", (++) "a" "b", "a" ++ [], [] ++ "a")"#,
        r#"("", "ab", "ab", "a", "a")"#,
    );
    check_fault(r#""a" ++ [1]"#, "`++` needs text after text, but got a list");
    check_fault("1 ++ [2]", "must be a list or text, but got the integer 1");
    check_fault(r#""a" + 1"#, "needs integers, but got text");
}

#[test]
fn text_patterns() {
    let function =
        "f \"\" = 0\nf \"ab\" = 1\nf [\"ab\", _] = 2\nf 7 = 3\nf t | t == \"c\" = 4\nf _ = 5\n";
    check(
        &format!(r#"{function}[f "", f ("a" ++ "b"), f ["ab", 0], f 7, f "c", f "abc", f []]"#),
        "[0, 1, 2, 3, 4, 5, 5]",
    );
    check("case not of\n  \"a\" -> 1\n  \"b\" | \"a\" < \"b\" -> 2\n  _ -> 3", "3");
    check(r#"let ("k", v) = ("k", 1) in (λ"a". v) "a""#, "1");
}

#[test]
fn only_text_is_printed_bare() {
    check(r#"(print "a\"b"; print ("a", 1); "c")"#, r#"a"b ("a", 1) "c""#);
}

#[test]
fn sections() {
    check(
        "[(+ 1) 2, (10 -) 3, (/ 2) 9, (9 /) 2, (- 1), (+ 2 * 3) 1, (2 * 3 +) 1, (-1 +) 3]",
        "[3, 7, 4, 4, -1, 7, 7, 2]",
    );
    check(
        "((: []) 1, (0 :) [1], (++ [2]) [1], (< 2) 1, (2 <) 1, (|| True) False)",
        "([1], [0, 1], [1, 2], True, False, True)",
    );
    check("λx. (x -)", "λx x1. x - x1");
    check("let f = (+ (print 0; 1)) in f (f 1)", "0 3");
}

#[test]
fn ranges() {
    check("([1..3], [3..1], [-1 .. -1], let n = 2 in [n..n + 1])", "([1, 2, 3], [], [-1], [2, 3])");
    check("([1, 3..8], [5, 3..1], [1, 3..0], [3, 1..5])", "([1, 3, 5, 7], [5, 3, 1], [], [])");
    check("enumFromTo a b = 0\n[1..2]", "[1, 2]");
    let endless = "import list\nmap (take 3) [[1..], [0, -2..], [1, 1..1]]";
    check_under(Strategy::Need, endless, "[[1, 2, 3], [0, -2, -4], [1, 1, 1]]");
}

#[test]
fn ordering() {
    let ascending = [
        r#"["", "Z", "a", "ab", "b", "é", "\u{ffff}", "😀"]"#,
        "[[], [-1], [1], [1, 0], [100000000000000000000], [100000000000000000001]]",
        "[(False, ()), (True, ())]",
        r#"[Z, M 1 "b", M 2 "a", A Z, A (A Z)]"#,
    ];
    for values in ascending {
        let program = format!(
            "import list
data T = Z | M a b | A t
numbered = zip [1..9] {values}
agree (i, a) (j, b) = all (λf. f a b == f i j) [(<), (<=), (>), (>=), (==), (/=)]
all (λx. all (agree x) numbered) numbered"
        );
        check(&program, "True");
    }
    check("(1, not) < (2, not)", "True");
    check_under(Strategy::Need, "[1..] < [1, 2, 4]", "True");
}

#[test]
fn values_of_different_types_have_no_order() {
    check(r#"("1" == 1, "" == [], ["a"] /= [1])"#, "(False, False, True)");
    check_fault(r#"[1] < ["a"]"#, r#"`<` cannot order the integer 1 and the text "a""#);
    check_fault("data A = A; data B = B x\nA >= B 1", "`>=` cannot order `A` and `B …`");
    check_fault("(1, 2) < (1, 2, 3)", "a tuple of 2 and a tuple of 3");
    check_fault("let r = ref 0 in r <= r", "a cell and a cell");
    check_fault("[not] < [not]", "cannot compare a function");
}
