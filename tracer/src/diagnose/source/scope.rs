//! The names that can be used at one place.

use super::{Definition, Function, Program, Site, Type, Variable};

pub struct Scope<'p, 'a> {
    pub program: &'p Program<'a>,
    /// The innermost first, each name once.
    pub variables: Vec<&'p Variable<'a>>,
    /// How many of them are the function's own.
    pub locals: usize,
    /// No field of the object may be changed.
    pub is_const: bool,
    /// The class whose method this is.
    owner: Option<&'a str>,
    place: usize,
}

impl<'a> Program<'a> {
    pub fn scope<'p>(&'p self, site: &'p Site<'a>) -> Scope<'p, 'a> {
        let function = &self.functions[site.function];
        let owner = function.owner.filter(|_| !function.is_static);
        let mut scope = Scope { owner, is_const: function.is_const, ..self.outer_scope(site.span.start) };
        for local in site.locals.iter().rev() {
            scope.add(local);
        }
        scope.locals = scope.variables.len();
        for variable in &self.variables {
            if scope.reaches(variable.owner, variable.at) {
                scope.add(variable);
            }
        }
        scope
    }

    /// For a place outside any function, where only constants can be used.
    pub fn outer_scope(&self, place: usize) -> Scope<'_, 'a> {
        Scope { program: self, variables: Vec::new(), locals: 0, is_const: false, owner: None, place }
    }
}

impl<'p, 'a> Scope<'p, 'a> {
    fn add(&mut self, variable: &'p Variable<'a>) {
        if self.variable(variable.name).is_none() {
            self.variables.push(variable);
        }
    }

    /// Whether a name that is declared at a place, perhaps in a class, can be used here as it is.
    fn reaches(&self, owner: Option<&str>, declared: usize) -> bool {
        if owner.is_some() {
            return owner == self.owner;
        }
        let here = self.program.tokens.all[self.place];
        let there = self.program.tokens.all[declared];
        (there.file == here.file && there.offset < here.offset)
            || self.program.included[here.file].contains(&there.file)
    }

    pub fn variable(&self, name: &str) -> Option<&'p Variable<'a>> {
        self.variables.iter().copied().find(|variable| variable.name == name)
    }

    pub fn is_local(&self, name: &str) -> bool {
        self.variables[..self.locals].iter().any(|variable| variable.name == name)
    }

    pub fn definitions(&self) -> impl Iterator<Item = &'p Definition<'a>> {
        self.program.definitions.iter().filter(|definition| self.reaches(None, definition.at))
    }

    pub fn functions(&self) -> impl Iterator<Item = &'p Function<'a>> {
        self.program.functions.iter().filter(|function| self.reaches(function.owner, function.at))
    }

    /// Whether a word that is no local variable elsewhere means the same here.
    pub fn shares(&self, word: &str) -> bool {
        let program = self.program;
        if self.is_local(word) {
            false
        } else if program.variables.iter().any(|variable| variable.name == word) {
            self.variable(word).is_some()
        } else if program.functions.iter().any(|function| function.name == word) {
            self.functions().any(|function| function.name == word)
        } else if program.definition(word).is_some() {
            self.definitions().any(|definition| definition.name == word)
        } else {
            // A library's name is known if this file uses it.
            word != "this" && program.tokens.files[program.tokens.all[self.place].file].words.contains(word)
        }
    }

    pub(super) fn type_of_name(&self, name: &str) -> Option<Type<'a>> {
        match name {
            "true" | "false" => Some(Type::BOOL),
            "NULL" | "nullptr" | "MAP_FAILED" => Some(Type::ADDRESS),
            "this" => Some(Type { base: self.owner?, stars: 1 }),
            _ => match self.variable(name) {
                Some(variable) => Some(variable.ty),
                None => self.program.definition(name)?.ty,
            },
        }
    }
}
