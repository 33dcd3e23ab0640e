//! Turns modules into functions, and what a body refers to into constants and layouts.

use super::{HOME, Linker, Package, PackageId, Result, Store};
use lamjit_core::abi::{ConstantId, ShapeId};
use lamjit_core::integer::{Integer, Sign};
use lamjit_core::job::Job;
use lamjit_core::tuning::tiering::LINKS_PER_CHECK;
use lamjit_core::watch::{Stop, Watch};
use lamjit_core::{Definition, ExprId, GlobalId, Module};
use lamjit_ir::Program;
use lamjit_ir::anf::{Constant, ConstructorId, RecordId};
use lamjit_ir::closure::{self, FunctionId};
use lamjit_runtime::{Arena, Fallible, Value};
use lamjit_specialiser::program::{CodeId, Link, Linked, Role};
use std::sync::Arc;
use std::time::Instant;

/// Whether an integer is negative, and its limbs.
pub fn big_parts(integer: &Integer) -> (bool, &[u64]) {
    let (sign, limbs) = integer.as_sign_words();
    (sign == Sign::Negative, limbs)
}

impl Package {
    fn program(&mut self) -> &mut Program {
        self.program.as_mut().expect("it is surveyed, and no job has it")
    }

    /// Gets the program back, if a job has it.
    fn finish_job(&mut self, watch: &Watch) -> Result<(), Stop> {
        if let Some(job) = &self.job {
            (self.program, self.job) = (Some(job.wait(watch)?), None);
        }
        Ok(())
    }
}

impl Store {
    /// Says that the host will not name a module again.
    pub fn retire(&mut self, module: &Arc<Module>) {
        let package = self.package(module);
        self.packages[package].is_retired = true;
    }

    /// The functions that have been made from a module.
    pub fn codes_of(&self, module: &Module) -> &[CodeId] {
        self.modules.get(&module.id).map_or(&[], |&package| &self.packages[package].codes)
    }

    pub fn package(&mut self, module: &Arc<Module>) -> PackageId {
        let new =
            || self.packages.insert(Package { module: Some(module.clone()), ..Package::default() });
        *self.modules.entry(module.id).or_insert_with(new)
    }
}

impl Linker<'_, '_> {
    /// The program of a module, ready to make functions.
    fn surveyed(&mut self, module: &Arc<Module>) -> Result<&mut Program> {
        let package = self.package(module);
        self.store.packages[package].finish_job(self.watch)?;
        if self.packages[package].program.is_none() {
            let started = Instant::now();
            let program = Program::new(module.clone(), self.is_lazy, self.optimises, self.watch)?;
            self.packages[package].program = Some(program);
            self.time_surveying += started.elapsed();
        }
        Ok(self.packages[package].program())
    }

    /// The program that a function comes from, and its name there.
    pub fn source(&mut self, code: CodeId) -> Result<(&mut Program, FunctionId)> {
        let (package, id) = (self.code(code).package, self.code(code).source);
        self.store.packages[package].finish_job(self.watch)?;
        Ok((self.packages[package].program(), id.expect("a built-in function is made linked")))
    }

    /// Lends that program to a job, which a stop need not wait for. Such a job cannot be stopped, so
    /// there is only one at a time.
    pub fn lend(
        &mut self,
        code: CodeId,
        work: impl FnOnce(&mut Program) + Send + 'static,
    ) -> Result<()> {
        let (package, watch) = (self.code(code).package, self.watch);
        self.packages.iter_mut().try_for_each(|(_, package)| package.finish_job(watch))?;
        self.packages[package].job = self.packages[package].program.take().map(|mut program| {
            Job::start(watch, move |_| {
                work(&mut program);
                program
            })
        });
        Ok(())
    }

    /// A function that evaluates the item, whatever it is applied to. It gets a package of its own, for a
    /// file may hold very many items, and each is soon done with.
    pub fn item(&mut self, module: &Arc<Module>, expr: ExprId) -> Result<ConstantId> {
        let mut program = self.surveyed(module)?.branch();
        let id = program.item(expr);
        let package = self.add_temporary();
        let item = &mut self.packages[package];
        (item.module, item.program) = (Some(module.clone()), Some(program));
        self.closed_function(package, id)
    }

    /// The constant for a definition: its closure, or its thunk.
    pub fn global(&mut self, module: &Arc<Module>, global: GlobalId) -> Result<ConstantId> {
        let package = self.package(module);
        if let Some(&known) = self.packages[package].globals.get(&global) {
            return Ok(known);
        }
        let constant = match &module.globals[global].definition {
            Definition::Import(module, global) => return self.global(module, *global),
            Definition::External => self.definition_thunk(package, ShapeId::EVALUATED)?,
            Definition::Expr(expr) => {
                let id = self.surveyed(module)?.definition(global, *expr);
                self.closed_function(package, id)?
            }
        };
        self.packages[package].globals.insert(global, constant);
        Ok(constant)
    }

    /// The thunk for an external global. Panics if it has one, for machine code may rely on its value.
    pub fn external(&mut self, module: &Arc<Module>, global: GlobalId) -> Result<ConstantId> {
        let package = self.package(module);
        assert!(matches!(module.globals[global].definition, Definition::External));
        assert!(!self.packages[package].globals.contains_key(&global), "it is in use");
        self.global(module, global)
    }

    /// Makes a function of every definition and item of a module.
    pub fn declare_all(&mut self, module: &Arc<Module>) -> Result<()> {
        let package = self.package(module);
        module.globals.keys().try_for_each(|global| self.global(module, global).map(drop))?;
        for &item in &module.items {
            let id = self.surveyed(module)?.item(item);
            self.function(package, id);
        }
        Ok(())
    }

    fn function(&mut self, package: PackageId, id: FunctionId) -> CodeId {
        self.packages[package].functions[id].unwrap_or_else(|| {
            let function = self.packages[package].program().function(id).clone();
            let code = self.add_code(package, Some(id), function, Role::Program);
            *self.packages[package].functions[id].insert(code)
        })
    }

    fn closed_function(&mut self, package: PackageId, id: FunctionId) -> Result<ConstantId> {
        let code = self.function(package, id);
        self.closed(code)
    }

    /// The constant for a function or a thunk that captures nothing.
    pub(super) fn closed(&mut self, code: CodeId) -> Result<ConstantId> {
        let (layout, package) = (self.layout(code, 0)?, self.code(code).package);
        self.shape(layout).singleton.map_or_else(|| self.definition_thunk(package, layout), Ok)
    }

    fn definition_thunk(&mut self, package: PackageId, layout: ShapeId) -> Result<ConstantId> {
        let thunk = self.object(package, layout, &[])?;
        self.packages[package].definitions.push((thunk, layout));
        Ok(thunk)
    }

    /// Resolves the links of a function that has been converted, which makes it ready to run.
    pub fn link(&mut self, code: CodeId) -> Result<()> {
        let package = self.code(code).package;
        let (program, id) = self.source(code)?;
        let wanted = program.body(id).expect("it has been converted").links.clone();
        let links = wanted.into_iter().enumerate().map(|(index, link)| {
            self.watch.check_every(LINKS_PER_CHECK, index)?;
            self.resolve(package, link)
        });
        let links: Box<[_]> = links.collect::<Result<_>>()?;
        let limbs = links.iter().filter_map(|&link| match link {
            Link::Value(id) => Some(self.heap.arena.constant(id).as_big()?.1.len()),
            Link::Layout(_) => None,
        });
        let (limbs, body) = (limbs.sum(), self.packages[package].program().take_body(id));
        let code = self.code(code);
        code.linked
            .get_or_init(|| Linked::new(code, body.expect("it is still there"), links, limbs));
        Ok(())
    }

    fn resolve(&mut self, package: PackageId, link: closure::Link) -> Result<Link> {
        let module = self.packages[package].program().module().clone();
        let constant = match link {
            closure::Link::Value(constant) => constant,
            closure::Link::Data(id) => return self.data(package, id).map(Link::Layout),
            closure::Link::Closure(id) => {
                let code = self.function(package, id);
                return self.layout(code, 0).map(Link::Layout);
            }
        };
        Ok(Link::Value(match constant {
            Constant::Nullary(id) => self.data(package, id).map(|layout| self.singleton(layout))?,
            Constant::Integer(integer) => self.integer(package, constant, &integer.into())?,
            Constant::BigInteger(id) => self.integer(package, constant, &module.integers[id])?,
            Constant::Text(id) => {
                self.literal(package, constant, |arena| arena.new_text(&module.texts[id]))?
            }
            Constant::Function(id) => self.closed_function(package, id)?,
            Constant::Record(id) => self.record(package, id)?,
            Constant::Free(name) => self.free_variable(&module.names[name])?,
            Constant::Global(global) => self.global(&module, global)?,
        }))
    }

    fn data(&mut self, package: PackageId, id: ConstructorId) -> Result<ShapeId> {
        let constructor = self.packages[package].program().constructor(id).clone();
        self.constructor(&constructor)
    }

    /// Records can be nested to any depth, so they are built in order rather than by recursion.
    fn record(&mut self, package: PackageId, id: RecordId) -> Result<ConstantId> {
        while !self.packages[package].records.is_valid(id) {
            let next = self.packages[package].records.next_key();
            let (function, fields) = self.packages[package].program().record(next).clone();
            let fields = fields.iter().map(|field| {
                let field = match *field {
                    Constant::Function(id) => self.closed_function(package, id)?,
                    Constant::Record(id) => self.packages[package].records[id],
                    _ => unreachable!("a record holds only closures"),
                };
                Ok(self.heap.arena.constant(field))
            });
            let fields = fields.collect::<Result<Vec<_>>>()?;
            let code = self.function(package, function);
            let layout = self.layout(code, 0)?;
            let record = self.object(package, layout, &fields)?;
            self.packages[package].records.push(record);
        }
        Ok(self.packages[package].records[id])
    }

    pub(super) fn integer(
        &mut self,
        package: PackageId,
        key: Constant,
        integer: &Integer,
    ) -> Result<ConstantId> {
        self.literal(package, key, |arena| {
            let (negative, limbs) = big_parts(integer);
            let small = i64::try_from(integer).ok().and_then(|small| arena.new_small(small));
            small.map_or_else(|| arena.new_big(negative, limbs), Ok)
        })
    }

    /// The package's one constant for a literal.
    fn literal(
        &mut self,
        package: PackageId,
        key: Constant,
        make: impl FnOnce(&mut Arena) -> Fallible<ConstantId>,
    ) -> Result<ConstantId> {
        if let Some(&known) = self.packages[package].literals.get(&key) {
            return Ok(known);
        }
        let constant = make(&mut self.heap.arena)?;
        self.packages[package].literals.insert(key, constant);
        Ok(self.own(package, constant))
    }

    fn free_variable(&mut self, name: &Arc<str>) -> Result<ConstantId> {
        if let Some(&known) = self.free_variables.get(name) {
            return Ok(known);
        }
        let number = Value::small(self.free_names.len() as u32);
        let variable = self.object(HOME, self.built_ins().free, &[number])?;
        self.free_names.push(name.clone());
        self.free_variables.insert(name.clone(), variable);
        Ok(variable)
    }
}
