//! Turns tokens into text, with no more brackets than the parser needs.

use super::names::{Names, Symbol};
use super::text::{push_brackets, push_number, push_small};
use super::window::Precedence::{self, Application, Atom, Comparison, Cons, Loose, Product, Sum};
use super::window::{Ending, Position, Token, Window, Word};
use crate::Operator;
use crate::watch::{Stop, Watch};
use crate::{integer, literal};
use std::ops::Range;

/// What comes next. Runs of one kind are counted, so `f (f (f …))` takes constant space.
#[derive(Clone, Copy)]
enum Task {
    /// This many subterms, each after the separator.
    Terms(Separator, Precedence, u32),
    /// What follows a binder: another binder, or the body.
    Body,
    /// The rest of a list in square brackets. If it ends in something other than `[]`, it can be
    /// continued with `++` only where that needs no brackets of its own.
    Tail {
        may_append: bool,
    },
    Close(u64),
    Unbind(u32),
    Text(Symbol),
    /// The rest of [`Printer::literal`], and its closing quote.
    Literal,
    /// The end of this one of [`Printer::marks`].
    EndMark(usize),
}

#[derive(Clone, Copy)]
enum Separator {
    None,
    Space,
    Comma,
    Cons,
    Operator(Operator),
    Text(Symbol),
}

/// Why the rest of a term is not written.
#[derive(Debug)]
pub enum PrintError {
    /// The watch said so.
    Stopped(Stop),
    /// An earlier window was written in a way that this one proves wrong. Text that has gone out cannot
    /// be taken back, and wrong text is worse than none.
    Unwritable(&'static str),
}

/// Writes one term.
#[derive(Default)]
pub struct Printer<'a> {
    /// Writes de Bruijn indices, from 1.
    pub nameless: bool,
    /// Whether the term may have free variables.
    pub may_be_open: bool,
    /// Whether a later window may hold a free variable or a constructor of this name.
    pub may_be_free: Option<&'a dyn Fn(&str) -> bool>,
    /// Where the text that each [`Token::Mark`] asked for is.
    pub(crate) marks: Vec<Range<usize>>,
    /// The next task is the last.
    tasks: Vec<Task>,
    depth: u32,
    /// The tokens of the present window that are done.
    written: usize,
    /// The text whose literal is being written, and the bytes of it that are done.
    literal: (String, usize),
}

impl Printer<'_> {
    /// About the most text that one call of [`write`](Self::write) leaves.
    pub const PIECE: usize = 32 << 10;

    /// Starts a term, which may have to be fit to stand as an argument.
    pub fn new(as_argument: bool) -> Self {
        let mut tasks = Vec::with_capacity(16);
        tasks.push(Task::Terms(Separator::None, if as_argument { Atom } else { Loose }, 1));
        Self { tasks, ..Self::default() }
    }

    /// The memory that the open part of the term takes.
    pub fn bytes(&self) -> usize {
        self.tasks.len() * size_of::<Task>() + self.depth as usize * Names::BINDER_BYTES
    }

    /// Writes the window's tokens, and says whether that is done. It pauses once `text` has `pause_at`
    /// bytes, for the caller to pass them on and call again with the same window.
    pub fn write(
        &mut self,
        window: &mut Window,
        text: &mut String,
        pause_at: usize,
        watch: &Watch,
    ) -> Result<bool, PrintError> {
        let looks_ahead = |token: &Token| match token {
            Token::Lambda { .. } => !self.nameless,
            _ => matches!(token, Token::Cons(_)),
        };
        if self.written == 0 && window.tokens.iter().any(looks_ahead) {
            window.look_ahead(watch).map_err(PrintError::Stopped)?;
        } else if self.written > 0 {
            watch.check().map_err(PrintError::Stopped)?;
        }
        while self.close(text, &mut window.names) && (text.len() < pause_at || self.written == 0) {
            let Some(&token) = window.tokens.get(self.written) else {
                self.written = 0;
                return Ok(true);
            };
            self.written += 1;
            match (self.separate(token, window, text)?, token) {
                (None, _) => {}
                (Some(place), Token::Lambda { .. } | Token::Apply | Token::Bound { .. }) => {
                    let Window { tokens, names, .. } = window;
                    let tokens = &tokens[self.written - 1..];
                    let count = match self.nameless {
                        true => self.pure::<true>(tokens, place, names, text, pause_at),
                        false => self.pure::<false>(tokens, place, names, text, pause_at),
                    };
                    self.written += count - 1;
                }
                (Some(place), _) => self.term(token, place, window, text, watch)?,
            }
        }
        Ok(false)
    }

    /// Ends the forms that the last token completed. Says whether it is done, since a hundred million
    /// brackets, or a long literal, are written a piece at a time.
    #[inline(always)]
    fn close(&mut self, text: &mut String, names: &mut Names) -> bool {
        const PIECE: u64 = Printer::PIECE as u64;
        loop {
            match self.tasks.last_mut() {
                None | Some(Task::Terms(..) | Task::Body | Task::Tail { .. }) => return true,
                Some(Task::Close(count)) => {
                    push_brackets(text, PIECE.min(*count) as usize);
                    if *count > PIECE {
                        *count -= PIECE;
                        return false;
                    }
                }
                Some(&mut Task::Unbind(count)) => {
                    self.depth -= count;
                    names.leave(self.depth);
                }
                Some(&mut Task::Text(end)) => text.push_str(names.text(end)),
                Some(Task::Literal) => {
                    if !self.continue_literal(text) {
                        return false;
                    }
                }
                Some(&mut Task::EndMark(index)) => self.marks[index].end = text.len(),
            }
            self.tasks.pop();
        }
    }

    /// Writes a piece of the literal, and says whether that was its last.
    #[inline(never)]
    fn continue_literal(&mut self, text: &mut String) -> bool {
        let (whole, done) = &mut self.literal;
        let end = whole.floor_char_boundary(*done + Self::PIECE);
        literal::push_escaped(text, &whole[*done..end]);
        *done = end;
        let is_last = end == whole.len();
        text.extend(is_last.then_some('"'));
        is_last
    }

    /// Writes what stands before `token`, and gives the precedence that its place asks for. A token that
    /// continues a list, of binders or of items, has no place of its own.
    #[inline]
    fn separate(
        &mut self,
        token: Token,
        window: &mut Window,
        text: &mut String,
    ) -> Result<Option<Precedence>, PrintError> {
        match self.tasks.pop() {
            Some(Task::Terms(separator, place, count)) => {
                if count > 1 {
                    self.tasks.push(Task::Terms(separator, place, count - 1));
                }
                match separator {
                    Separator::None => {}
                    Separator::Space => text.push(' '),
                    Separator::Comma => text.push_str(", "),
                    Separator::Cons => text.push_str(" : "),
                    Separator::Operator(operator) => text.extend([" ", operator.symbol(), " "]),
                    Separator::Text(before) => text.push_str(window.names.text(before)),
                }
                return Ok(Some(place));
            }
            Some(Task::Body) => match token {
                Token::Lambda { name, end, .. } => {
                    text.push_str(if self.nameless { " λ" } else { " " });
                    if !self.nameless {
                        window.names.write_binder(name, end, self.may_be_free, text);
                    }
                    self.enter_binders(1);
                    self.tasks.push(Task::Body);
                }
                Token::Mark if matches!(window.tokens[self.written], Token::Lambda { .. }) => {
                    self.start_mark(text.len() + 1, Task::Body);
                }
                _ => {
                    text.push_str(if self.nameless { " " } else { ". " });
                    return Ok(Some(Loose));
                }
            },
            Some(task @ Task::Tail { may_append }) => match token {
                Token::Cons(_) => {
                    self.tasks.extend([task, Task::Terms(Separator::Comma, Loose, 1)])
                }
                Token::Nil => text.push(']'),
                Token::Word(Word::Ellipsis) => text.push_str(", …]"),
                _ if may_append => {
                    text.push_str("] ++ ");
                    return Ok(Some(Cons));
                }
                _ => return Err(PrintError::Unwritable("a long list does not end in `[]`")),
            },
            _ => unreachable!("there are as many tokens as their parents have children"),
        }
        Ok(None)
    }

    /// Writes the abstractions, applications and bound variables that `tokens` starts with, and says how
    /// many that was. Most terms have nothing else, so this loop goes without a task for the next token.
    #[inline(never)]
    fn pure<const NAMELESS: bool>(
        &mut self,
        tokens: &[Token],
        mut place: Precedence,
        names: &mut Names,
        text: &mut String,
        pause_at: usize,
    ) -> usize {
        let mut rest = tokens;
        loop {
            match *rest {
                [Token::Apply, Token::Bound { level, next }, _, ..] => {
                    self.bracket(place > Application, text);
                    self.variable::<NAMELESS>(level, next, names, text);
                    text.push(' ');
                    (rest, place) = (&rest[2..], Atom);
                }
                [Token::Apply, ..] => {
                    self.bracket(place > Application, text);
                    self.tasks.push(Task::Terms(Separator::Space, Atom, 1));
                    (rest, place) = (&rest[1..], Application);
                }
                [Token::Bound { level, next }, ..] => {
                    self.variable::<NAMELESS>(level, next, names, text);
                    rest = &rest[1..];
                    if !self.close(text, names)
                        || rest.is_empty()
                        || !matches!(self.tasks[..], [.., Task::Terms(Separator::Space, Atom, 1)])
                    {
                        break;
                    }
                    self.tasks.pop();
                    text.push(' ');
                    place = Atom;
                }
                [Token::Lambda { .. }, ..] => {
                    self.bracket(place > Loose, text);
                    rest = &rest[self.binders::<NAMELESS>(rest, names, text, pause_at)..];
                    if let [] | [Token::Mark | Token::Lambda { .. }, ..] = rest {
                        self.tasks.push(Task::Body);
                        break;
                    }
                    text.push_str(if NAMELESS { " " } else { ". " });
                    place = Loose;
                }
                _ => {
                    self.tasks.push(Task::Terms(Separator::None, place, 1));
                    break;
                }
            }
            if text.len() >= pause_at {
                self.tasks.push(Task::Terms(Separator::None, place, 1));
                break;
            }
        }
        tokens.len() - rest.len()
    }

    /// Writes the binders that `tokens` starts with, and says how many that was.
    #[inline(always)]
    fn binders<const NAMELESS: bool>(
        &mut self,
        tokens: &[Token],
        names: &mut Names,
        text: &mut String,
        pause_at: usize,
    ) -> usize {
        let mut count = 0;
        while let Some(&Token::Lambda { name, end, .. }) = tokens.get(count)
            && (count == 0 || text.len() < pause_at)
        {
            match count {
                0 => text.push('λ'),
                _ => text.push_str(if NAMELESS { " λ" } else { " " }),
            }
            if !NAMELESS {
                names.write_binder(name, end, self.may_be_free, text);
            }
            count += 1;
        }
        self.enter_binders(count as u32);
        count
    }

    #[inline(always)]
    fn variable<const NAMELESS: bool>(
        &self,
        level: u32,
        next: Position,
        names: &mut Names,
        text: &mut String,
    ) {
        match NAMELESS {
            true => push_small(text, self.depth - level),
            false => names.write_bound(level, next, text),
        }
    }

    #[inline]
    fn term(
        &mut self,
        token: Token,
        place: Precedence,
        window: &mut Window,
        text: &mut String,
        watch: &Watch,
    ) -> Result<(), PrintError> {
        let names = &mut window.names;
        match token {
            Token::Lambda { .. } | Token::Apply | Token::Bound { .. } => unreachable!("it is pure"),
            Token::Named { name, fields, next } => {
                if names.binder(name).is_some() {
                    let why = "a binder already written has a constructor's name";
                    return Err(PrintError::Unwritable(why));
                }
                names.set_next_free(name, next);
                self.bracket(fields > 0 && place > Application, text);
                text.push_str(names.text(name));
                if fields > 0 {
                    self.tasks.push(Task::Terms(Separator::Space, Atom, fields));
                }
            }
            Token::Small(integer) => self.integer(itoa::Buffer::new().format(integer), place, text),
            Token::Big(index) => {
                let digits = integer::to_decimal(&window.integers[index], watch);
                self.integer(&digits.map_err(PrintError::Stopped)?, place, text);
            }
            Token::Numeral(count) => {
                text.push('#');
                push_number(text, count);
            }
            Token::BigNumeral(index) => {
                let digits = integer::to_decimal(&window.integers[index], watch);
                text.extend(["#", &digits.map_err(PrintError::Stopped)?]);
            }
            Token::Literal(index) => {
                text.push('"');
                self.literal = (std::mem::take(&mut window.texts[index]), 0);
                self.tasks.push(Task::Literal);
            }
            Token::Operator(operator) => {
                let (own, left, right) = match operator {
                    Operator::Add | Operator::Sub => (Sum, Sum, Product),
                    _ if operator.is_comparison() => (Comparison, Cons, Cons),
                    _ => (Product, Product, Application),
                };
                self.bracket(place > own, text);
                self.operands(left, Separator::Operator(operator), right);
            }
            Token::Tuple(fields) => {
                self.bracket(true, text);
                if fields > 1 {
                    self.tasks.push(Task::Terms(Separator::Comma, Loose, fields - 1));
                    self.tasks.push(Task::Terms(Separator::None, Loose, 1));
                }
            }
            Token::Cons(Ending::Other) => {
                self.bracket(place > Cons, text);
                self.operands(Sum, Separator::Cons, Cons);
            }
            Token::Cons(ending) => {
                // Only among variables, or in a window that holds far fewer tokens than it could, is an
                // unseen end likely enough to be something else.
                let is_doubtful =
                    self.depth > 0 || self.may_be_open || window.surcharge > window.tokens.len();
                self.bracket(place > Cons && is_doubtful && ending == Ending::Unseen, text);
                text.push('[');
                self.tasks.push(Task::Tail { may_append: place <= Cons || is_doubtful });
                self.tasks.push(Task::Terms(Separator::None, Loose, 1));
            }
            Token::Nil => text.push_str("[]"),
            Token::Word(word) => text.push_str(word.text()),
            Token::Text(leaf) => text.push_str(names.text(leaf)),
            Token::Form(index) => {
                let form = &window.forms[index];
                self.bracket(place > form.precedence, text);
                self.tasks.push(Task::Text(form.end));
                for &(before, place) in form.children.iter().rev() {
                    self.tasks.push(Task::Terms(Separator::Text(before), place, 1));
                }
            }
            Token::Mark => self.start_mark(text.len(), Task::Terms(Separator::None, place, 1)),
        }
        Ok(())
    }

    fn start_mark(&mut self, start: usize, marked: Task) {
        self.tasks.extend([Task::EndMark(self.marks.len()), marked]);
        self.marks.push(start..start);
    }

    #[inline(always)]
    fn enter_binders(&mut self, count: u32) {
        self.depth += count;
        match self.tasks.last_mut() {
            Some(Task::Unbind(outer)) => *outer += count,
            _ => self.tasks.push(Task::Unbind(count)),
        }
    }

    /// Among de Bruijn indices, an integer is set in braces.
    fn integer(&mut self, digits: &str, place: Precedence, text: &mut String) {
        if self.nameless && self.depth > 0 {
            return text.extend(["{", digits, "}"]);
        }
        self.bracket(digits.starts_with('-') && place > Loose, text);
        text.push_str(digits);
    }

    #[inline]
    fn operands(&mut self, left: Precedence, separator: Separator, right: Precedence) {
        self.tasks
            .extend([Task::Terms(separator, right, 1), Task::Terms(Separator::None, left, 1)]);
    }

    #[inline(always)]
    fn bracket(&mut self, needed: bool, text: &mut String) {
        if needed {
            text.push('(');
            match self.tasks.last_mut() {
                Some(Task::Close(count)) => *count += 1,
                _ => self.tasks.push(Task::Close(1)),
            }
        }
    }
}
