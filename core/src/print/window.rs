//! A stretch of a term's tokens, and what can be learnt by looking ahead in it.

use super::names::{Names, Symbol};
use crate::integer::Integer;
use crate::machine::{MAX_WALKED_FIELDS, Read, Reading, View};
use crate::watch::{Stop, Watch};
use crate::{Constructor, Operator};
use std::ops::Range;
use std::sync::Arc;

/// The position of a token in its window.
pub type Position = u32;

/// Somewhere after the window, or nowhere.
pub const BEYOND: Position = Position::MAX;

/// The words of a name, an integer or data that are charged as one more token.
const WORDS_PER_TOKEN: usize = 4;
/// The tokens that are looked at between two checks for a stop.
const STRIDE: usize = 1 << 16;

/// What the printer needs of a node, which is followed by its children. Unlike a
/// [`Node`](crate::term::Node) it takes 16 bytes and owns nothing, as millions pass in a second.
///
/// Looking ahead fills in the endings, and the positions: a body's `end`, and a variable's `next` use.
#[derive(Clone, Copy)]
#[expect(missing_docs, reason = "most are as in `Node`")]
pub enum Token {
    Lambda {
        name: Symbol,
        level: u32,
        end: Position,
    },
    Apply,
    Bound {
        level: u32,
        next: Position,
    },
    /// A free variable or a declared constructor.
    Named {
        name: Symbol,
        fields: u32,
        next: Position,
    },
    Small(i64),
    /// An index into the window's integers.
    Big(usize),
    Numeral(u64),
    /// An index into the window's integers.
    BigNumeral(usize),
    /// An index into the window's texts.
    Literal(usize),
    Operator(Operator),
    Tuple(u32),
    Cons(Ending),
    Nil,
    Word(Word),
    /// A leaf that is written as it is.
    Text(Symbol),
    /// An index into the window's forms.
    Form(usize),
    /// Asks where the text of its one child is.
    Mark,
}

const _: () = assert!(size_of::<Token>() == 16);

/// What the tails of a list cell lead to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    /// `[]`.
    Nil,
    /// Anything else.
    Other,
    /// Something beyond the window.
    Unseen,
}

/// A leaf that is always written the same way.
#[derive(Clone, Copy)]
#[expect(missing_docs, reason = "`text` says it all")]
pub enum Word {
    True,
    False,
    Cell,
    Function,
    Ellipsis,
}

impl Word {
    pub(super) fn text(self) -> &'static str {
        ["True", "False", "<cell>", "<function>", "…"][self as usize]
    }
}

/// How tightly a form binds. A form needs brackets in a place that asks for more than it has.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Precedence {
    Loose,
    Comparison,
    Cons,
    Sum,
    Product,
    Application,
    Atom,
}

/// Syntax that no normal form has, such as `let`.
pub struct Form {
    pub precedence: Precedence,
    /// The text before each child, and the precedence that the child needs.
    pub children: Vec<(Symbol, Precedence)>,
    /// The text after the last.
    pub end: Symbol,
}

/// Consecutive tokens in prefix order. The first and the last may be at any depth of the term.
#[derive(Default)]
pub struct Window {
    /// What is still to be written.
    pub tokens: Vec<Token>,
    pub(crate) forms: Vec<Form>,
    pub(crate) names: Names,
    pub(super) integers: Vec<Integer>,
    pub(super) texts: Vec<String>,
    /// What long names, big integers, texts and wide data have cost, in tokens, beyond their own.
    pub(super) surcharge: usize,
    /// The most that one name has cost in this term.
    dearest_name: usize,
}

impl Window {
    /// Its cost in memory and time, in tokens.
    pub fn size(&self) -> usize {
        self.tokens.len() + self.surcharge
    }

    /// How many more tokens fit below a size, if none is a big integer or has more than
    /// [`MAX_WALKED_FIELDS`], and no name is much longer than those so far.
    pub fn room(&self, size: usize) -> usize {
        let dearest = 1 + MAX_WALKED_FIELDS / WORDS_PER_TOKEN + self.dearest_name;
        size.saturating_sub(self.size()) / (2 * dearest)
    }

    /// Notes that a token stands for so many words.
    pub fn charge(&mut self, words: usize) {
        self.surcharge += words / WORDS_PER_TOKEN;
    }

    /// Makes room for the next stretch of the same term.
    pub fn clear(&mut self) {
        self.tokens.clear();
        self.integers.clear();
        self.texts.clear();
        self.surcharge = 0;
    }

    /// The symbol for a name.
    pub fn intern(&mut self, name: Arc<str>) -> Symbol {
        self.charge(name.len() / 8);
        self.dearest_name = self.dearest_name.max(name.len() / 8 / WORDS_PER_TOKEN);
        self.names.intern(name)
    }

    /// The token for a name that is applied to so many fields.
    pub fn named(&mut self, name: Arc<str>, fields: u32) -> Token {
        Token::Named { name: self.intern(name), fields, next: BEYOND }
    }

    /// The token for an integer.
    #[inline]
    pub fn integer(&mut self, integer: Integer) -> Token {
        self.charge(integer.as_sign_words().1.len());
        i64::try_from(&integer).map(Token::Small).unwrap_or_else(|_| {
            self.integers.push(integer);
            Token::Big(self.integers.len() - 1)
        })
    }

    /// The token for text.
    pub fn text(&mut self, text: String) -> Token {
        self.charge((size_of::<String>() + text.len()) / 8);
        self.texts.push(text);
        Token::Literal(self.texts.len() - 1)
    }

    /// The token for a Church numeral.
    pub fn numeral(&mut self, count: Integer) -> Token {
        match self.integer(count) {
            Token::Small(count) => Token::Numeral(count.unsigned_abs()),
            _ => Token::BigNumeral(self.integers.len() - 1),
        }
    }

    /// The token for data.
    #[inline]
    pub fn data(&mut self, constructor: &Constructor) -> Token {
        match constructor {
            Constructor::False => Token::Word(Word::False),
            Constructor::True => Token::Word(Word::True),
            Constructor::Nil => Token::Nil,
            Constructor::Cons => Token::Cons(Ending::Unseen),
            Constructor::Tuple(fields) => Token::Tuple(*fields),
            Constructor::Declared(declared) => self.named(declared.name.clone(), declared.arity),
        }
    }

    /// The token for the outermost part of a value, and its number of fields. A function or a variable
    /// gets a placeholder, since only read-back knows the binders. So does text, which a view lacks.
    #[inline]
    pub fn view(&mut self, view: View) -> (Token, usize) {
        match view {
            View::Function => (Token::Word(Word::Function), 0),
            View::Variable(_) | View::Text(_) => (Token::Word(Word::Ellipsis), 0),
            View::Free(name) => (self.named(name, 0), 0),
            View::Application => (Token::Apply, 2),
            View::Operation(operator) => (Token::Operator(operator), 2),
            View::Integer(integer) => (self.integer(integer), 0),
            View::Cell => (Token::Word(Word::Cell), 0),
            View::Data(constructor) => (self.data(&constructor), constructor.arity()),
        }
    }

    /// Adds the tokens for what a machine has read, and empties that.
    pub fn append(&mut self, Reading { nodes, names, views }: &mut Reading) {
        let names: Vec<_> = names.drain(..).map(|name| self.quote(|it| it.intern(name))).collect();
        let token = |window: &mut Self, view| {
            let (token, fields) = window.view(view);
            window.charge(fields);
            token
        };
        let views: Vec<_> = views.drain(..).map(|view| self.quote(|it| token(it, view))).collect();
        let Self { tokens, surcharge, .. } = self;
        for node in nodes.drain(..).rev() {
            match node {
                Read::Application => tokens.push(Token::Apply),
                Read::Variable { level, applications } => {
                    (0..applications).for_each(|_| tokens.push(Token::Apply));
                    tokens.push(Token::Bound { level, next: BEYOND });
                }
                Read::Function { level, name } => {
                    let (name, cost) = names[name as usize];
                    tokens.push(Token::Lambda { name, level, end: BEYOND });
                    *surcharge += cost;
                }
                Read::Integer(integer) => tokens.push(Token::Small(integer)),
                Read::Other(view) => {
                    tokens.push(views[view as usize].0);
                    *surcharge += views[view as usize].1;
                }
            }
        }
    }

    /// Gives what `make` charges, instead of charging it.
    fn quote<T>(&mut self, make: impl FnOnce(&mut Self) -> T) -> (T, usize) {
        let (before, made) = (self.surcharge, make(self));
        (made, std::mem::replace(&mut self.surcharge, before) - before)
    }

    /// Links the occurrences of each variable, and finds where bodies and lists end.
    pub(super) fn look_ahead(&mut self, watch: &Watch) -> Result<(), Stop> {
        // The ends of the subterms that follow, the nearest last.
        let mut ends: Vec<Position> = Vec::new();
        for start in (0..self.tokens.len()).step_by(STRIDE).rev() {
            let end = self.tokens.len().min(start + STRIDE);
            if end - start == STRIDE {
                watch.check()?;
            }
            self.look_back_over(start..end, &mut ends);
        }
        Ok(())
    }

    fn look_back_over(&mut self, range: Range<usize>, ends: &mut Vec<Position>) {
        let mut position = range.end;
        while position > range.start {
            position -= 1;
            let first_child_end = || ends.last().copied().unwrap_or(BEYOND);
            let children = match self.tokens[position] {
                Token::Lambda { ref mut end, .. } => {
                    *end = first_child_end();
                    continue;
                }
                Token::Mark => continue,
                Token::Bound { level, ref mut next } => {
                    *next = self.names.set_next_bound(level, position as Position);
                    // An application of a variable ends where its argument does.
                    if position > range.start && matches!(self.tokens[position - 1], Token::Apply) {
                        position -= 1;
                        continue;
                    }
                    0
                }
                Token::Named { name, fields, ref mut next } => {
                    *next = self.names.set_next_free(name, position as Position);
                    fields as usize
                }
                Token::Cons(_) => {
                    self.tokens[position] = Token::Cons(self.ending(first_child_end()));
                    2
                }
                Token::Apply | Token::Operator(_) => 2,
                Token::Tuple(fields) => fields as usize,
                Token::Form(index) => self.forms[index].children.len(),
                Token::Small(_) | Token::Big(_) | Token::Numeral(_) | Token::BigNumeral(_) => 0,
                Token::Nil | Token::Word(_) | Token::Text(_) | Token::Literal(_) => 0,
            };
            // A node ends where its last child does, so that child's entry stays as the node's.
            match children {
                0 => ends.push(position as Position + 1),
                _ => ends.truncate(ends.len().saturating_sub(children - 1)),
            }
        }
    }

    fn ending(&self, tail: Position) -> Ending {
        match self.tokens.get(tail as usize) {
            None => Ending::Unseen,
            Some(Token::Cons(ending)) => *ending,
            Some(Token::Nil | Token::Word(Word::Ellipsis)) => Ending::Nil,
            Some(_) => Ending::Other,
        }
    }
}
