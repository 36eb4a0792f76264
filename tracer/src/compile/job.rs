//! Carries out recipes on one stage: compiles, repairs includes that find no file, and links.

use super::blame::Failure;
use super::compiler::Made;
use super::make::Goals;
use super::object::{Object, Unit};
use super::recipe::Recipe;
use super::workshop::Workshop;
use super::{Cache, Compiler, Stage, headers};
use crate::base::assets;
use crate::base::error::Result;
use crate::elf::Library;
use crate::spec::Spec;
use crate::submission::Language;
use crate::sys::arch;
use crate::sys::parallel;
use std::collections::{BTreeSet, HashMap};
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

/// A header that was found may itself include one that is not.
const MOST_REPAIR_ROUNDS: usize = 8;

pub struct Job<'a> {
    pub compiler: &'a Compiler,
    pub spec: &'a Spec,
    pub workshop: Workshop,
    /// What may still be run, once, for files that are missing.
    pub generator: Option<Goals>,
    /// The included names that no repair could answer.
    pub missing: BTreeSet<PathBuf>,
    /// The included names that needed a repair, and the key under which the cache remembers them.
    repaired: Vec<PathBuf>,
    repairs_key: Option<blake3::Hash>,
    pub objects: HashMap<Unit, Made<Object>>,
}

/// A library, and what went into it.
pub struct Linked {
    pub bytes: Vec<u8>,
    pub warnings: String,
    pub recipe: Recipe,
    pub sources: Vec<PathBuf>,
    pub included: BTreeSet<PathBuf>,
    /// The compiler's own libraries, which it may load.
    pub runtime: Vec<PathBuf>,
}

impl Linked {
    /// Leaves it without its bytes.
    pub fn take_library(&mut self, spec: &Spec, label: &str) -> Result<Library> {
        let mut bytes = std::mem::take(&mut self.bytes);
        if spec.is_narrow {
            super::narrow::narrow_relocations(&mut bytes);
        }
        Ok(Library { runtime: self.runtime.clone(), ..Library::new(bytes, &spec.signatures, label)? })
    }
}

impl<'a> Job<'a> {
    pub fn new(compiler: &'a Compiler, spec: &'a Spec, stage: Stage) -> Self {
        Self {
            compiler,
            spec,
            workshop: Workshop::new(stage),
            generator: None,
            missing: BTreeSet::new(),
            repaired: Vec::new(),
            repairs_key: None,
            objects: HashMap::new(),
        }
    }

    /// Provides the course's headers, which cannot wait until one is missed, since glibc has a `printf.h` too.
    /// Then repeats the repairs that files of these names needed before, which spares each edit a compile that fails.
    pub fn prepare(&mut self, course_headers: Vec<PathBuf>) -> Result<()> {
        let stage = &self.workshop.stage;
        let names = stage.files.keys().chain([&stage.home]).map(|path| path.as_os_str().as_bytes());
        let key = Cache::key(names.chain([&b"repairs"[..], self.spec.interface.name.as_bytes()]));
        self.repairs_key = Some(key);
        for name in course_headers {
            headers::repair(&mut self.workshop, self.spec, &name)?;
        }
        for name in self.compiler.cache.get(key).unwrap_or_default() {
            self.repair(OsStr::from_bytes(&name).into())?;
        }
        Ok(())
    }

    /// `ours` are objects of brkcheck's own.
    pub fn link(&mut self, recipe: &Recipe, ours: &[&[u8]]) -> Result<Made<Linked>> {
        self.compile(&recipe.units)?;
        let mut objects = Vec::new();
        for unit in &recipe.units {
            match &self.objects[unit] {
                Ok(object) => objects.push(object),
                Err(failure) => return Ok(Err(failure.clone())),
            }
        }
        let mut inputs: Vec<_> = objects.iter().map(|object| &object.bytes[..]).collect();
        inputs.extend(ours);
        if !arch::TRAPS_DIVISION_BY_ZERO {
            inputs.push(assets::DIVISION_OBJECT);
        }
        inputs.extend(self.compiler.instruments.object());
        let has_cpp = recipe.units.iter().any(|unit| unit.driver() == Language::Cpp);
        let language = if has_cpp { Language::Cpp } else { Language::C };
        let linked = self.compiler.link(&self.workshop, language, &inputs, &recipe.link_flags)?;
        let runtime = self.compiler.toolchain(language)?.runtime.clone();
        Ok(linked.map(|bytes| Linked {
            bytes,
            runtime,
            warnings: objects.iter().map(|object| object.warnings.as_str()).collect(),
            recipe: recipe.clone(),
            sources: recipe.sources().map(PathBuf::from).collect(),
            included: objects.iter().flat_map(|object| object.included.clone()).collect(),
        }))
    }

    /// The staged files that these sources include.
    pub fn included_by(&mut self, units: &[Unit]) -> Result<BTreeSet<PathBuf>> {
        self.compile(units)?;
        let objects = units.iter().filter_map(|unit| self.objects[unit].as_ref().ok());
        Ok(objects.flat_map(|object| object.included.clone()).collect())
    }

    /// Lets the Makefile's recipes run, unless they have. Says whether they did now.
    pub fn generate(&mut self) -> Result<bool> {
        let Some(goals) = self.generator.take() else { return Ok(false) };
        self.compiler.let_make_generate(&mut self.workshop, &goals)?;
        self.objects.clear();
        Ok(true)
    }

    /// Leaves an object or a failure for each unit.
    fn compile(&mut self, units: &[Unit]) -> Result<()> {
        for round in 1..=MOST_REPAIR_ROUNDS {
            let failed = self.compile_new(units)?;
            if round == MOST_REPAIR_ROUNDS || !self.repair_includes(&failed)? {
                break;
            }
            self.objects.retain(|unit, _| !failed.contains(unit));
        }
        Ok(())
    }

    /// Compiles the units that have not been tried, and gives those of them that have errors.
    fn compile_new(&mut self, units: &[Unit]) -> Result<Vec<Unit>> {
        let new: Vec<_> = units.iter().filter(|unit| !self.objects.contains_key(unit)).collect();
        let compile = |_: &mut (), unit: &&Unit| self.compiler.object(&self.workshop, unit);
        let made = parallel::map(self.compiler.threads, &new, || (), compile)?;
        let mut failed = Vec::new();
        for (unit, made) in new.into_iter().zip(made) {
            if matches!(made, Err(Failure::Errors(_))) {
                failed.push(unit.clone());
            }
            self.objects.insert(unit.clone(), made);
        }
        Ok(failed)
    }

    /// Says whether the units are worth another try.
    fn repair_includes(&mut self, failed: &[Unit]) -> Result<bool> {
        let mut names = BTreeSet::new();
        for unit in failed {
            names.extend(self.compiler.missing_includes(&self.workshop, unit)?);
        }
        let repairs_before = self.repaired.len();
        for name in &names {
            self.repair(name.clone())?;
        }
        if let Some(key) = self.repairs_key
            && self.repaired.len() > repairs_before
        {
            self.compiler.cache.put(key, self.repaired.iter().map(|name| name.as_os_str().as_bytes()));
            return Ok(true);
        }
        if !names.is_empty() && self.generate()? {
            return Ok(true);
        }
        self.missing.extend(names);
        Ok(false)
    }

    fn repair(&mut self, name: PathBuf) -> Result<()> {
        if headers::repair(&mut self.workshop, self.spec, &name)? {
            self.repaired.push(name);
        }
        Ok(())
    }
}
