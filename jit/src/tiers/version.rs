//! Versions: a function together with what is known of its closure and its arguments.

use crate::pinned::{Pool, Ref};
use crate::specialise::Effort;
use crate::store::{Code, Fact, FactFields, Shape};
use rustc_hash::FxHashMap;
use std::cell::{Cell, RefCell};
use std::time::Duration;

/// The most versions of one function that rely on a fact, and the most where hot closures ask for them.
const MAX_VERSIONS: u32 = 8;
const MAX_HOT_VERSIONS: u32 = 32;

pub struct Version {
    pub callee: Ref<Fact>,
    pub arguments: FactFields,
    /// Its machine code, or the cold stub. Direct calls go through here, so that it can be replaced.
    pub entry: Cell<usize>,
    /// Its place among all versions.
    pub index: u32,
    /// Made for a hot closure, so worth a larger budget.
    pub is_hot: Cell<bool>,
    /// The calls that have found no machine code.
    pub heat: Cell<u32>,
    /// How often it has been compiled, or has turned out too large for that.
    pub attempts: Cell<u32>,
    /// The effort that its present code was made with, or the utmost if more would not help.
    pub effort: Cell<Effort>,
    /// About how long its code has run.
    pub time: Cell<Duration>,
    /// The failed guards of its present code.
    pub failures: Cell<u32>,
    /// The layouts whose closures its present code runs without looking at their shape.
    pub bypassed: RefCell<Vec<Ref<Shape>>>,
}

impl Version {
    pub fn code(&self) -> Ref<Code> {
        self.callee.layout.code().expect("only code has versions")
    }

    pub fn knows_arguments(&self) -> bool {
        self.arguments.iter().any(Option::is_some)
    }

    /// Whether it serves every call of its layout with so many arguments.
    pub fn is_plain(&self) -> bool {
        self.callee.is_plain() && !self.knows_arguments()
    }

    /// Its function, the arguments that it takes, and its number if it is special.
    pub fn title(&self) -> String {
        let (before, now) = (self.callee.layout.supplied(), self.arguments.len());
        let special =
            if self.is_plain() { String::new() } else { format!(" version {}", self.index) };
        format!("{} ({before}+{now} arguments){special}", self.code().title())
    }
}

pub struct Versions {
    by_facts: FxHashMap<(Ref<Fact>, FactFields), Ref<Version>>,
    pub all: Pool<Version>,
    cold_stub: usize,
}

impl Versions {
    pub fn new(cold_stub: usize) -> Self {
        Self { by_facts: FxHashMap::default(), all: Pool::default(), cold_stub }
    }

    pub fn find(&mut self, callee: Ref<Fact>, arguments: FactFields) -> Ref<Version> {
        *self.by_facts.entry((callee, arguments)).or_insert_with_key(|(_, arguments)| {
            let version = self.all.add(Version {
                callee,
                arguments: arguments.clone(),
                entry: self.cold_stub.into(),
                index: self.all.len() as u32,
                is_hot: false.into(),
                heat: 0.into(),
                attempts: 0.into(),
                effort: Effort::None.into(),
                time: Cell::default(),
                failures: 0.into(),
                bypassed: RefCell::default(),
            });
            version.code().versions.update(|count| count + u32::from(!version.is_plain()));
            version
        })
    }

    /// Takes back the versions from this index on, which no code calls, so that they use up no one's share.
    pub fn disown_from(&mut self, index: usize) {
        for version in self.all.iter().skip(index) {
            self.by_facts.remove(&(version.callee, version.arguments.clone()));
            version.code().versions.update(|count| count - u32::from(!version.is_plain()));
        }
    }

    /// As [`find`](Self::find), unless it would be one version too many of its function.
    pub fn find_if_spare(
        &mut self,
        callee: Ref<Fact>,
        arguments: FactFields,
        is_hot: bool,
    ) -> Option<Ref<Version>> {
        let key = (callee, arguments);
        if let Some(&version) = self.by_facts.get(&key) {
            return Some(version);
        }
        let is_spare = callee.layout.code()?.versions.get()
            < if is_hot { MAX_HOT_VERSIONS } else { MAX_VERSIONS };
        let version = is_spare.then(|| self.find(key.0, key.1))?;
        version.is_hot.set(is_hot && !version.is_plain());
        Some(version)
    }
}
