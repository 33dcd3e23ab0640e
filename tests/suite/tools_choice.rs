//! The stepper with a user who picks the redexes, and the diagrams on the way.

use crate::tools::{budget, read};
use lamjit::unstable::tools::{Format, Order, Rule, Stepper, draw_present_term};

fn stepper(order: Order, source: &str) -> Stepper {
    read(source).stepper(order, budget())
}

/// The text of each redex, with the order's own in `‹›`.
fn offered(stepper: &Stepper) -> Vec<String> {
    let choices = stepper.choices().unwrap();
    assert_eq!(choices.text, stepper.show().unwrap().text);
    let texts = choices.redexes.iter().map(|it| (&choices.text[it.bytes.clone()], it.is_next));
    texts.map(|(text, is_next)| if is_next { format!("‹{text}›") } else { text.into() }).collect()
}

#[test]
fn every_redex_is_offered() {
    let nested = "(λx. (λy. y) x) (1 + 2)";
    let cases: [(Order, &str, &[&str]); 6] = [
        (Order::Normal, nested, &["‹(λx. (λy. y) x) (1 + 2)›", "(λy. y) x", "(1 + 2)"]),
        (Order::Value, nested, &[nested, "‹(1 + 2)›"]),
        (Order::Normal, "K x y = x; I = λx. x; f (K a b) (I a) (K a)", &["‹(K a b)›", "I", "K"]),
        (Order::Normal, "[1 + 1, 2 / 0, 3 * 3]", &["‹1 + 1›", "3 * 3"]),
        (Order::Normal, "2 / 0", &["‹2 / 0›"]),
        (Order::Normal, "λx. x y", &[]),
    ];
    for (order, source, expected) in cases {
        assert_eq!(offered(&stepper(order, source)), expected, "{order:?}: {source}");
    }
}

#[test]
fn a_chosen_redex_is_reduced_and_the_order_goes_on() {
    let mut stepper = stepper(Order::Need, "(λx. x * x) ((1 + 2) + (3 + 4))");
    assert_eq!(stepper.step_at(3).unwrap(), None);
    assert_eq!(stepper.step_at(0).unwrap().unwrap().rule, Rule::Beta);
    assert_eq!(offered(&stepper), ["‹1 + 2›", "(3 + 4)"]);
    assert_eq!(stepper.step_at(1).unwrap().unwrap().rule, Rule::Delta);
    assert_eq!(stepper.show().unwrap().text, "x * x  where x = 1 + 2 + 7");
    while stepper.step().unwrap().is_some() {}
    assert_eq!((stepper.show().unwrap().text, stepper.steps()), ("100".into(), 5));
}

#[test]
fn a_diagram_spells_out_definitions_and_the_heap() {
    let cases = [
        (Order::Normal, "two = #2; (λx. x x) two", "#2 #2"),
        (Order::Need, "(λx. x x) ((λy. y) z)", "(λy. y) z ((λy. y) z)"),
        (Order::Normal, "letrec f x = f in g f", "g (letrec f x = f in f)"),
    ];
    for (order, source, after_a_step) in cases {
        let mut stepper = stepper(order, source);
        stepper.step().unwrap();
        let drawn = draw_present_term(&stepper, &budget()).unwrap();
        assert_eq!(drawn, Some(read(after_a_step).text(Format::Svg)), "{source}");
    }
    assert_eq!(draw_present_term(&stepper(Order::Normal, "λx. 1"), &budget()).unwrap(), None);
}

/// The traces have every kind of node: data, text, cells and bindings.
#[test]
fn each_redex_in_the_traces_can_be_taken() {
    let mut taken = 0;
    for example in include_str!("traces.txt").split("=== ").skip(1) {
        let item = read(example.split_once('\n').unwrap().1.split_once("---\n").unwrap().0);
        for order in [Order::Normal, Order::Value, Order::Need] {
            let after = |steps| {
                let mut stepper = item.stepper(order, budget());
                (0..steps).all(|_| matches!(stepper.step(), Ok(Some(_)))).then_some(stepper)
            };
            for (steps, stepper) in (0..8).map_while(after).enumerate() {
                for (index, redex) in offered(&stepper).iter().enumerate() {
                    let step = after(steps).unwrap().step_at(index);
                    assert!(redex.starts_with('‹') || step.unwrap().is_some(), "{example}");
                    taken += 1;
                }
            }
        }
    }
    assert!(taken > 500, "{taken}");
}
