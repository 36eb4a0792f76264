//! A light reading of a submission's C and C++, as written: its functions, statements, names and types.
//!
//! It serves to propose edits, and the compiler has the last word on each. So what is not understood is passed over,
//! and nothing here is an error. `tokens` splits the text, `outline` and `declaration` read what lies outside
//! functions, `statement` divides their bodies into [`Site`]s, and `expression` parses a site within its [`Scope`].

mod declaration;
mod expression;
mod outline;
mod scope;
mod statement;
mod tokens;

pub use declaration::{Type, Variable};
pub use expression::{Part, Shape, binding};
pub use scope::Scope;
pub use tokens::{Kind, Span, Tokens};

/// In tokens. Each edit of a site compiles all of it again.
const LONGEST_SITE: usize = 160;

#[derive(Default)]
pub struct Program<'a> {
    pub tokens: Tokens<'a>,
    /// One for each file of the tokens.
    pub files: Vec<File<'a>>,
    /// Globals and fields.
    pub variables: Vec<Variable<'a>>,
    pub functions: Vec<Function<'a>>,
    pub definitions: Vec<Definition<'a>>,
    /// Those of the student's own files. One that holds another comes before it.
    pub sites: Vec<Site<'a>>,
    /// The place at which each loop's body starts.
    pub loop_bodies: Vec<usize>,
    aliases: Vec<(&'a str, Type<'a>)>,
    /// For each file, those that it includes, directly or not.
    included: Vec<Vec<usize>>,
}

#[derive(Clone, Copy)]
pub struct File<'a> {
    /// Relative to the submission.
    pub path: &'a str,
    pub text: &'a str,
    /// The others only declare names.
    pub is_own: bool,
}

pub struct Function<'a> {
    pub name: &'a str,
    /// The place of its name.
    pub at: usize,
    pub owner: Option<&'a str>,
    pub is_static: bool,
    /// A method that may not change its object.
    pub is_const: bool,
    pub returns: Option<Type<'a>>,
    pub parameters: Vec<Variable<'a>>,
    /// The place of its opening brace.
    pub body: Option<usize>,
}

/// A macro, a member of an enum, or a constant number.
pub struct Definition<'a> {
    pub name: &'a str,
    /// The place of its name.
    pub at: usize,
    pub ty: Option<Type<'a>>,
    pub is_macro: bool,
    pub parameters: Option<Span>,
    pub body: Option<Span>,
}

/// A piece of a function that another piece of its form could replace.
pub struct Site<'a> {
    pub span: Span,
    pub form: Form,
    pub function: usize,
    /// The place of the opening brace of the block that it lies in.
    pub block: usize,
    pub is_in_loop: bool,
    /// Those in scope, the outermost first.
    pub locals: Vec<Variable<'a>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// One that holds no other, with its `;`.
    Statement,
    /// A short `if` without an `else`, or a short `while`.
    Compound,
    /// `body` is the place of the first statement that it guards.
    Condition { body: Option<usize>, is_loop: bool },
    /// What a variable starts as.
    Value,
    /// The first or last part of the head of a `for`.
    Step,
    /// The room between two statements. `previous` is where the one before it starts.
    Gap { previous: Option<usize> },
}

impl<'a> Program<'a> {
    pub fn read(files: Vec<File<'a>>) -> Self {
        let mut program = Self { files, ..Self::default() };
        for file in 0..program.files.len() {
            program.tokens.add_file(program.files[file].text);
            for directive in program.tokens.files[file].directives.clone() {
                program.directive(directive);
            }
            program.outline(program.tokens.files[file].code.clone(), None, 0);
        }
        program.included = (0..program.files.len()).map(|file| program.included_by(file)).collect();
        program.resolve_aliases();
        program.type_macros();
        for function in 0..program.functions.len() {
            if program.is_own(program.functions[function].at) {
                program.read_body(function);
            }
        }
        program
    }

    fn included_by(&self, file: usize) -> Vec<usize> {
        let mut found = vec![file];
        let mut done = 0;
        while let Some(&includer) = found.get(done) {
            for directive in &self.tokens.files[includer].directives {
                let name = self.tokens.at(directive.start + 1).trim_matches('"').rsplit('/').next();
                let named = self.files.iter().position(|file| file.path.rsplit('/').next() == name);
                found.extend(named.filter(|named| !found.contains(named)));
            }
            done += 1;
        }
        found.split_off(1)
    }

    fn resolve_aliases(&mut self) {
        let mut variables = std::mem::take(&mut self.variables);
        let mut functions = std::mem::take(&mut self.functions);
        for variable in variables.iter_mut().chain(functions.iter_mut().flat_map(|function| &mut function.parameters)) {
            variable.ty = self.resolved(variable.ty);
        }
        for function in &mut functions {
            function.returns = function.returns.map(|ty| self.resolved(ty));
        }
        self.variables = variables;
        self.functions = functions;
    }

    /// A macro's casts and operators often tell what it gives, whatever its arguments are.
    fn type_macros(&mut self) {
        for place in 0..self.definitions.len() {
            let Definition { at, is_macro: true, body: Some(body), .. } = &self.definitions[place] else { continue };
            if let Some(ty) = Some(body)
                .filter(|body| body.len() <= LONGEST_SITE)
                .and_then(|body| self.outer_scope(*at).type_of(body))
            {
                self.definitions[place].ty = Some(ty);
            }
        }
    }

    fn resolved(&self, mut ty: Type<'a>) -> Type<'a> {
        for (name, meaning) in self.aliases.iter().rev() {
            if *name == ty.base {
                ty = Type { base: meaning.base, stars: ty.stars + meaning.stars };
            }
        }
        ty
    }

    fn is_type(&self, name: &str) -> bool {
        self.aliases.iter().any(|(alias, _)| *alias == name)
            || self.variables.iter().any(|field| field.owner == Some(name))
    }

    /// What a function or a macro of this name gives.
    fn returned(&self, name: &str) -> Option<Type<'a>> {
        match self.functions.iter().find(|function| function.name == name) {
            Some(function) => function.returns,
            None => self.definition(name)?.ty,
        }
    }

    /// Whether a macro or a constant is the student's own, and short enough to edit.
    pub fn is_editable(&self, definition: &Definition) -> bool {
        self.is_own(definition.at) && definition.body.as_ref().is_some_and(|body| body.len() <= LONGEST_SITE)
    }

    pub fn is_own(&self, place: usize) -> bool {
        self.files[self.tokens.all[place].file].is_own
    }

    pub fn definition(&self, name: &str) -> Option<&Definition<'a>> {
        self.definitions.iter().find(|definition| definition.name == name)
    }

    /// Of a struct, or of the one that a pointer leads to.
    pub fn fields(&self, ty: Type<'a>) -> impl Iterator<Item = &Variable<'a>> {
        self.variables.iter().filter(move |field| field.owner == Some(ty.base) && ty.stars <= 1)
    }

    /// The expression in a site, which is empty if it has none.
    pub fn expression(&self, site: &Site) -> Span {
        let Span { start, end } = site.span;
        match (site.form, self.tokens.at(start)) {
            (Form::Gap { .. } | Form::Compound, _) | (Form::Statement, "break" | "continue" | "goto") => start..start,
            (Form::Statement, "return") => start + 1..end - 1,
            (Form::Statement, _) => start..end - 1,
            _ => start..end,
        }
    }
}
