//! A program with its settings, and an engine for it.

use crate::hex;
use crate::problem::Problem;
use lamjit::unstable::{EngineExt, Load, Program};
use lamjit::{Config, Engine, Format, Order, Source, Strategy, Syntax};
use serde::Deserialize;
use wasm_bindgen::JsValue;

/// What errors call the editor's text.
pub const SOURCE_NAME: &str = "program";

/// The collector needs room besides, and a phone gives a page little.
const MAX_HEAP: usize = 256 << 20;
const MAX_STACK: usize = 128 << 20;

#[derive(Deserialize)]
pub struct Work {
    text: String,
    #[serde(with = "SyntaxName")]
    syntax: Syntax,
    #[serde(with = "OrderName")]
    pub strategy: Order,
    #[serde(with = "FormatName")]
    pub format: Format,
    pub eta: bool,
}

#[derive(Deserialize)]
#[serde(remote = "Syntax", rename_all = "lowercase")]
enum SyntaxName {
    Native,
    Textbook,
    DeBruijn,
    Ski,
    Ait,
    Blc,
    #[serde(rename = "blc8")]
    PackedBlc,
}

#[derive(Deserialize)]
#[serde(remote = "Order", rename_all = "kebab-case")]
enum OrderName {
    Normal,
    Applicative,
    RightmostOutermost,
    RightmostInnermost,
    Value,
    Name,
    Need,
}

#[derive(Deserialize)]
#[serde(remote = "Format", rename_all = "lowercase")]
enum FormatName {
    Auto,
    Term,
    DeBruijn,
    Size,
    Nat,
    Bool,
    #[serde(rename = "[nat]")]
    NatList,
    #[serde(rename = "[bool]")]
    BoolList,
}

impl Work {
    pub fn from_js(work: JsValue) -> Result<Self, Problem> {
        serde_wasm_bindgen::from_value(work).map_err(|error| Problem::new(error.to_string()))
    }

    /// As in the REPL, the outermost orders evaluate by need and the innermost by value.
    pub fn config(&self) -> Config {
        let strategy = match self.strategy {
            Order::Name => Strategy::Name,
            Order::Value | Order::Applicative | Order::RightmostInnermost => Strategy::Value,
            _ => Strategy::Need,
        };
        Config::new().strategy(strategy).max_heap(MAX_HEAP).max_stack(MAX_STACK)
    }

    /// Reads the program into a new engine, and evaluates nothing.
    pub fn load(&self, config: Config) -> Result<(Engine, Program), Problem> {
        let bytes = match self.syntax {
            Syntax::PackedBlc => &hex::decode(&self.text)?,
            _ => self.text.as_bytes(),
        };
        let source = Source::new(bytes).name(SOURCE_NAME).syntax(self.syntax);
        let mut engine = Engine::new(config)?;
        let program = engine.load_program(source, Load::Program)?;
        Ok((engine, program))
    }

    /// The same, for a program that must stand for terms: its expression items, or else `main`.
    pub fn load_terms(&self, config: Config) -> Result<(Engine, Program), Problem> {
        let (mut engine, mut program) = self.load(config)?;
        if program.items() == 0 {
            if !engine.names().iter().any(|name| &**name == "main") {
                return Err(Problem::new("the program has no expression and no `main`"));
            }
            program = engine.load_program(Source::new("main").name("<main>"), Load::Expression)?;
        }
        Ok((engine, program))
    }
}
