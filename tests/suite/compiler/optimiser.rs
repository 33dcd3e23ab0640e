//! What happens ahead of running.

use super::*;

const Z: &str = "Z f = (λx. f (λv. x x v)) (λx. f (λv. x x v))\n";

#[test]
fn fixed_point_combinators_become_recursion() {
    let y = "λf. (λx. f (x x)) (λx. f (x x))";
    for (combinator, is_strict) in [
        ("λf. (λx. f (λv. x x v)) (λx. f (λv. x x v))", true),
        ("λf. (λx y. f (x x) y) (λx y. f (x x) y)", true),
        ("λf. (λx. x x) (λx. f (λv. x x v))", true),
        ("(λx y. y (λz. x x y z)) (λx y. y (λz. x x y z))", true),
        ("λf v. f (fix f) v", true),
        (y, false),
        ("(λx y. y (x x y)) (λx y. y (x x y))", false),
    ] {
        let source =
            format!("fix = {combinator}\nfix (λgo n. if n == 0 then 1 else n * go (n - 1)) 5");
        let is_recursion = |strategy| listing(strategy, &source, Stage::Opt).contains("letrec go");
        assert_eq!(
            (is_recursion(Strategy::Value), is_recursion(Strategy::Need)),
            (is_strict, true),
            "{combinator}"
        );
        check(config(Strategy::Need), &source, "120");
        check(
            config(Strategy::Value).max_stack(1 << 20),
            &source,
            if is_strict { "120" } else { "stack limit…" },
        );
    }
}

#[test]
fn a_combinator_that_also_runs_its_argument_is_left_alone() {
    let source = format!("{Z}fix f = (λu. Z f) (f (λa. a) (λa. a))\nfix (λs x. x + 1) 5");
    check(config(Strategy::Value), &source, "`+` needs integers…");
}

#[test]
fn the_optimiser_shrinks_inlines_and_ends() {
    let item = |strategy, source| {
        let text = listing(strategy, source, Stage::Opt);
        text[text.find("item@").unwrap()..].lines().skip(1).map(str::trim).collect::<String>()
    };
    assert_eq!(item(Strategy::Value, "double x = x + x\n(λf. f 20) (λn. double n + 2)"), "42");
    assert_eq!(
        item(Strategy::Need, "let unused = 1 / 0; a = 3 * 4 in if a < 20 then a else 0"),
        "12"
    );
    assert!(item(Strategy::Value, "let unused = 1 / 0 in 2").contains("1 / 0"));
    assert!(item(Strategy::Value, "w x = x x\nw w").ends_with("w w"));
}

#[test]
fn a_recursive_group_is_complete_before_any_of_it_runs() {
    let source = "make n = letrec f x = λk. k x t; t = f n in f 0
go i a = if i == 0 then a else seq a (go (i - 1) (a + make 1 (λx r. r (λy s. s (λz u. z)))))
go 9000 0";
    check_both_strategies(source, "9000");
}
