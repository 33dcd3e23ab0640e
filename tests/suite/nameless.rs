//! Compares printed terms up to renaming, without the product's own parser.

use std::iter::Peekable;
use std::vec::IntoIter;

type Tokens<'a> = Peekable<IntoIter<&'a str>>;

/// A pure term with its bound variables as indices; any other text without its spaces.
pub fn nameless(text: &str) -> String {
    let mut tokens = tokenise(text).into_iter().peekable();
    match term(&mut tokens, &mut Vec::new()) {
        Some(term) if tokens.peek().is_none() => term,
        _ => text.split_whitespace().collect(),
    }
}

/// The names that a printed term binds, in order.
pub fn binders(text: &str) -> Vec<&str> {
    let heads = text.split('λ').skip(1).filter_map(|rest| rest.split('.').next());
    heads.flat_map(str::split_whitespace).collect()
}

fn continues_name(c: char) -> bool {
    c != 'λ' && (c.is_alphanumeric() || c == '_' || c == '\'')
}

fn tokenise(text: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while let Some(first) = rest.chars().next() {
        let mut after = &rest[first.len_utf8()..];
        if first == '#' || continues_name(first) {
            after = after.trim_start_matches(continues_name);
        }
        tokens.push(&rest[..rest.len() - after.len()]);
        rest = after.trim_start();
    }
    tokens
}

fn term<'a>(tokens: &mut Tokens<'a>, scope: &mut Vec<&'a str>) -> Option<String> {
    let mut spine = None;
    while let Some(token) = tokens.next_if(|&token| token != ")") {
        let part = atom(token, tokens, scope)?;
        spine = Some(match spine {
            Some(function) => format!("({function} {part})"),
            None => part,
        });
    }
    spine
}

fn atom<'a>(token: &'a str, tokens: &mut Tokens<'a>, scope: &mut Vec<&'a str>) -> Option<String> {
    if token == "λ" || token == "\\" {
        let outer = scope.len();
        scope.extend(tokens.by_ref().take_while(|&name| name != "."));
        let body = term(tokens, scope)?;
        Some("λ".repeat(scope.drain(outer..).count()) + &body)
    } else if token == "(" {
        let inner = term(tokens, scope)?;
        tokens.next().map(|_| inner)
    } else if let Some(digits) = token.strip_prefix('#') {
        let count = digits.parse().ok()?;
        Some(format!("λλ{}0{}", "(1 ".repeat(count), ")".repeat(count)))
    } else if token.starts_with(|c: char| c.is_alphabetic() || c == '_') {
        let index = scope.iter().rev().position(|&name| name == token);
        Some(index.map_or_else(|| token.to_owned(), |index| index.to_string()))
    } else {
        None
    }
}

#[test]
fn only_bound_names_are_ignored() {
    assert_eq!(nameless("λf x. f (f x)"), nameless("\\a.\\b.(a (a b))"));
    assert_eq!(nameless("λf x. f (f x)"), nameless("#2"));
    assert_ne!(nameless("λx y. x"), nameless("λx x. x"));
    assert_ne!(nameless("λx. y"), nameless("λx. z"));
    assert_ne!(nameless("a b c"), nameless("a (b c)"));
    assert_eq!(nameless("7 * (3 + 4)"), "7*(3+4)");
}
