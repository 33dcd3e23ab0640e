//! A program as the host hands it over.

use crate::{Module, Term};
use lamjit_frontend as frontend;
use std::borrow::Cow;

/// How a program is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Syntax {
    /// The lamjit language.
    Native,
    /// The syntax of John Tromp's `.lam` files.
    Ait,
    /// Binary lambda calculus as the characters `0` and `1`.
    Blc,
    /// Binary lambda calculus with eight bits to a byte, the highest first.
    PackedBlc,
    /// As books write it: variables of one letter that run together, in plain text or LaTeX.
    Textbook,
    /// De Bruijn indices, from 1.
    DeBruijn,
    /// The combinators S, K and I, with all of Lazy K.
    Ski,
}

impl Syntax {
    /// The same for the frontend, if it is text.
    pub(crate) fn of_text(self) -> Option<frontend::Syntax> {
        Some(match self {
            Self::Native => frontend::Syntax::Native,
            Self::Ait => frontend::Syntax::Ait,
            Self::Blc => frontend::Syntax::Blc,
            Self::Textbook => frontend::Syntax::Textbook,
            Self::DeBruijn => frontend::Syntax::DeBruijn,
            Self::Ski => frontend::Syntax::Ski,
            Self::PackedBlc => return None,
        })
    }
}

/// A program, with its name and syntax. Text, bytes, a [`Term`] and a [`Module`] all convert to one.
///
/// ```
/// use lamjit::{Church, Config, Engine, Source, Syntax};
///
/// let two = Source::new("0000011100111010").name("two.blc").syntax(Syntax::Blc);
/// let Church(n): Church<u64> = Engine::new(Config::new())?.eval(two)?;
/// assert_eq!(n, 2);
/// # Ok::<(), lamjit::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Source<'a> {
    pub(crate) name: Cow<'a, str>,
    pub(crate) syntax: Option<Syntax>,
    pub(crate) content: Content<'a>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Content<'a> {
    Bytes(&'a [u8]),
    Term(&'a Term),
    Module(&'a Module),
}

impl<'a> Source<'a> {
    /// A program in UTF-8, in UTF-16 with a byte-order mark, or in packed bits.
    pub fn new(content: &'a (impl AsRef<[u8]> + ?Sized)) -> Self {
        Self { name: "<source>".into(), syntax: None, content: Content::Bytes(content.as_ref()) }
    }

    /// Sets what errors call the program.
    pub fn name(self, name: impl Into<Cow<'a, str>>) -> Self {
        Self { name: name.into(), ..self }
    }

    /// Sets the syntax. The default is [`Syntax::Native`], except that
    /// [`Engine::run_blc`](crate::Engine::run_blc) finds it out.
    pub fn syntax(self, syntax: Syntax) -> Self {
        Self { syntax: Some(syntax), ..self }
    }
}

impl<'a, T: AsRef<[u8]> + ?Sized> From<&'a T> for Source<'a> {
    fn from(content: &'a T) -> Self {
        Self::new(content)
    }
}

impl<'a> From<&'a Term> for Source<'a> {
    fn from(term: &'a Term) -> Self {
        Self { name: "<term>".into(), syntax: None, content: Content::Term(term) }
    }
}

impl<'a> From<&'a Module> for Source<'a> {
    fn from(module: &'a Module) -> Self {
        Self { name: "<module>".into(), syntax: None, content: Content::Module(module) }
    }
}
