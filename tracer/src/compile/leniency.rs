//! Second tries, where one compiler or version would take a build that another does not.

use super::blame::Failure;
use super::invocation;
use super::library::{Attempt, Builder};
use super::recipe::Recipe;
use crate::base::error::Result;
use crate::submission::Language;
use std::ffi::OsString;

/// The headers that others brought along in some version of libstdc++, each with the names that an allocator may use.
const BROUGHT_ALONG: [(&str, &str); 15] = [
    (
        "cstdint",
        "int8_t int16_t int32_t int64_t uint8_t uint16_t uint32_t uint64_t intptr_t uintptr_t intmax_t uintmax_t \
         SIZE_MAX PTRDIFF_MAX INTPTR_MAX UINTPTR_MAX INT32_MAX INT32_MIN UINT32_MAX INT64_MAX INT64_MIN UINT64_MAX \
         UINT8_MAX UINT16_MAX UINT32_C UINT64_C",
    ),
    ("cstdlib", "exit abort rand srand abs getenv EXIT_FAILURE EXIT_SUCCESS RAND_MAX"),
    ("cstdio", "printf fprintf snprintf perror puts fflush stdout stderr"),
    ("cerrno", "errno ENOMEM EINVAL"),
    ("ctime", "time time_t"),
    ("algorithm", "min max fill fill_n copy copy_n find find_if sort remove remove_if reverse lower_bound"),
    ("limits", "numeric_limits"),
    ("utility", "swap exchange pair"),
    ("memory", "unique_ptr shared_ptr addressof"),
    ("iterator", "back_inserter istream_iterator ostream_iterator"),
    ("functional", "bind reference_wrapper"),
    ("array", "array"),
    ("string", "string to_string"),
    ("stdexcept", "runtime_error logic_error invalid_argument out_of_range"),
    ("new", "bad_alloc nothrow"),
];

/// The first warning of a function that can end without its value.
pub fn missing_return(warnings: &str) -> Option<&str> {
    warnings.lines().find(|line| line.ends_with("[-Wreturn-type]") || line.ends_with("[-Wreturn-mismatch]"))
}

/// Those headers with a name that an error quotes.
fn headers_named_in(errors: &str) -> Vec<&'static str> {
    let mut quoted = Vec::new();
    for (_, complaint) in errors.lines().filter_map(|line| line.split_once(" error: ")) {
        let Some(first) = complaint.split('\'').nth(1) else { continue };
        quoted.extend(first.split(|letter: char| !letter.is_alphanumeric() && letter != '_'));
    }
    let named = BROUGHT_ALONG.iter().filter(|(_, names)| names.split(' ').any(|name| quoted.contains(&name)));
    named.map(|(header, _)| *header).collect()
}

fn with_flag_for_cpp(recipe: &Recipe, flag: &OsString) -> Recipe {
    let mut changed = recipe.clone();
    for unit in &mut changed.units {
        if unit.driver() == Language::Cpp && !unit.flags.contains(flag) {
            unit.flags.push(flag.clone());
        }
    }
    changed
}

impl Builder<'_> {
    /// Leaves in the recipe what it changed.
    pub fn attempt_leniently(&mut self, recipe: &mut Recipe) -> Result<Attempt> {
        let mut attempt = self.attempt(recipe)?;
        if matches!(attempt, Attempt::Failed(Failure::Unexplained(_))) && self.drop_unknown_flags(recipe)? {
            attempt = self.attempt(recipe)?;
        }
        let attempt = self.add_standard_headers(recipe, attempt)?;
        self.let_functions_return(recipe, attempt)
    }

    /// A Makefile may be written for a newer compiler than this machine's. Says whether any flag was dropped.
    fn drop_unknown_flags(&mut self, recipe: &mut Recipe) -> Result<bool> {
        let compiler = self.job.compiler;
        let mut tried = Vec::<OsString>::new();
        let mut unknown = Vec::new();
        for unit in &recipe.units {
            compiler.prove(unit.driver())?;
            for flag in unit.flags.iter().filter(|flag| invocation::is_dialect(flag)) {
                if !tried.contains(flag) && compiler.probe(unit.driver(), vec![flag.clone()])?.is_some() {
                    self.note(format!("built without {}, which this machine's compiler refuses", flag.display()));
                    unknown.push(flag.clone());
                }
                tried.push(flag.clone());
            }
        }
        for unit in &mut recipe.units {
            unit.flags.retain(|flag| !unknown.contains(flag));
        }
        if let Some(standard) = unknown.iter().find(|flag| invocation::is_newer_standard(flag)) {
            self.refused_standard = Some(standard.clone());
        }
        Ok(!unknown.is_empty())
    }

    /// Every compiler gets them, since which of them a source gets unasked differs with each.
    fn add_standard_headers(&mut self, recipe: &mut Recipe, mut attempt: Attempt) -> Result<Attempt> {
        while let Attempt::Failed(Failure::Errors(errors)) = &attempt {
            let headers = headers_named_in(errors);
            let mut wider = recipe.clone();
            for header in &headers {
                wider = with_flag_for_cpp(&wider, &format!("-include{header}").into());
            }
            if wider == *recipe {
                break;
            }
            let next = self.attempt(&wider)?;
            if matches!(&next, Attempt::Failed(Failure::Errors(again)) if again == errors) {
                break;
            }
            for header in headers {
                self.note(format!("added #include <{header}>, without which only some compilers build the source"));
            }
            *recipe = wider;
            attempt = next;
        }
        Ok(attempt)
    }

    /// When g++ 8 and later optimise a function that lacks its `return`, it runs on into other code. No flag stops that.
    fn let_functions_return(&mut self, recipe: &mut Recipe, attempt: Attempt) -> Result<Attempt> {
        let is_optimised_cpp = recipe.units.iter().any(|unit| unit.driver() == Language::Cpp && unit.is_optimised());
        let lacks_return = matches!(&attempt, Attempt::Built(_, linked) if missing_return(&linked.warnings).is_some());
        if !is_optimised_cpp || !lacks_return {
            return Ok(attempt);
        }
        for unit in recipe.units.iter_mut().filter(|unit| unit.driver() == Language::Cpp) {
            unit.flags.push("-O0".into());
        }
        self.note(
            "built with -O0: a function can end without returning its value, which some compilers make a crash".into(),
        );
        self.attempt(recipe)
    }

    /// One build may make several attempts.
    fn note(&mut self, note: String) {
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_name_that_an_error_is_about_calls_for_a_header() {
        let gcc = "a.cpp:3:9: error: 'uintptr_t' was not declared in this scope; did you mean 'time_t'?\n \
                   3 | min('max');\n";
        assert_eq!(headers_named_in(gcc), ["cstdint"]);
        let clang = "a.cpp:3:9: error: no member named 'sort' in namespace 'std'";
        assert_eq!(headers_named_in(clang), ["algorithm"]);
        assert!(headers_named_in("a.cpp:3:9: error: 'memset' was not declared in this scope").is_empty());
    }
}
