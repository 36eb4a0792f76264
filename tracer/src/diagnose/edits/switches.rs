//! Writes many edits into one copy of the sources. Each runs in place of its site when a job's flags name it.
//!
//! The copy also counts its loops' passes and its calls, and traps past a limit in the flags. So an edit that never
//! ends costs microseconds, and the same on every machine.

use super::{Edit, Target};
use crate::calls::protocol::WORD_FLAGS;
use crate::diagnose::source::{Form, Program, Site};
use crate::sys::arch::{NARROW, RING_ADDRESS};
use std::collections::BTreeSet;
use std::fmt::Write;

/// The name of the file that the compiler takes an edit's copy to lie in, before the edit's number.
const EDIT_FILE: &str = "brkcheck-edit-";
const COUNTED_WHILE: &str = "while(...) while (!brkcheck_is_spent() && (__VA_ARGS__))";

/// Edits are numbered from 1, in this order.
pub struct Switches {
    pub edits: Vec<Edit>,
}

/// Text to put in front of a byte. At one offset, ends come first and inner ones first, and then starts.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Insertion {
    offset: usize,
    is_start: bool,
    order: isize,
    text: String,
}

/// The numbers of the edits that a compiler's errors are about.
pub fn refused(errors: &str) -> BTreeSet<usize> {
    let number = |rest: &str| rest.split(|letter: char| !letter.is_ascii_digit()).next()?.parse().ok();
    errors.split(EDIT_FILE).skip(1).filter_map(number).collect()
}

fn prelude() -> String {
    let address = RING_ADDRESS + 8 * WORD_FLAGS;
    let load = NARROW.map_or(String::new(), |narrow| (narrow.wide_load)(address));
    format!(
        r#"#ifndef BRKCHECK_EDIT
#define BRKCHECK_SHARED __attribute__((weak, visibility("hidden")))
#ifdef __ILP32__
BRKCHECK_SHARED unsigned short brkcheck_flags(int part) {{ unsigned long long word; {load} return word >> 16 * part; }}
#else
#define brkcheck_flags(part) ((const unsigned short *){address:#x})[part]
#endif
#define BRKCHECK_EDIT brkcheck_flags(2)
BRKCHECK_SHARED unsigned long brkcheck_passes;
BRKCHECK_SHARED int brkcheck_is_spent(void)
{{ if (brkcheck_flags(3) && ++brkcheck_passes >> brkcheck_flags(3)) __builtin_trap(); return 0; }}
#endif
"#
    )
}

impl Switches {
    /// Those of one site must be neighbours, so that one comparison passes them all over.
    pub fn new(mut edits: Vec<Edit>) -> Self {
        edits.sort_by_key(|edit| match edit.target {
            Target::Site(site) => site,
            Target::Definition(_) => usize::MAX,
        });
        Self { edits }
    }

    /// The flags that turn an edit on, or none for 0, and that allow 2 to the power `passes` passes.
    pub fn flags(number: usize, passes: u32) -> u64 {
        (number as u64) << 32 | u64::from(passes) << 48
    }

    /// The sites whose meaning a definition decides, directly or through other macros.
    pub fn users(program: &Program, definition: usize) -> Vec<usize> {
        let mut names = vec![program.definitions[definition].name];
        for _ in 0..3 {
            for other in program.definitions.iter().filter(|other| other.is_macro) {
                if !names.contains(&other.name)
                    && other.body.as_ref().is_some_and(|body| program.tokens.has(body, &names))
                {
                    names.push(other.name);
                }
            }
        }
        let uses = |site: &Site| site.form != Form::Compound && program.tokens.has(&site.span, &names);
        (0..program.sites.len()).filter(|&site| uses(&program.sites[site])).collect()
    }

    /// The new text of each of the student's files that has a function.
    pub fn sources(&self, program: &Program) -> Vec<(usize, String)> {
        let mut insertions = Vec::from_iter(program.files.iter().map(|_| Vec::new()));
        let mut insert = |place: usize, offset, is_start, order, text: String| {
            insertions[program.tokens.all[place].file].push(Insertion { offset, is_start, order, text });
        };
        let offset_of = |place: usize| program.tokens.all[place].offset;
        for &body in &program.loop_bodies {
            insert(body, offset_of(body), true, -1, " if (brkcheck_is_spent()) {} else ".into());
        }
        for body in program.functions.iter().filter_map(|function| function.body).filter(|&body| program.is_own(body)) {
            insert(body, offset_of(body) + 1, true, -1, " brkcheck_is_spent(); ".into());
        }
        let mut numbers = vec![Vec::new(); program.sites.len()];
        for (place, edit) in self.edits.iter().enumerate() {
            match edit.target {
                Target::Site(site) => numbers[site].push(place + 1),
                Target::Definition(definition) => {
                    for site in Self::users(program, definition) {
                        numbers[site].push(place + 1);
                    }
                }
            }
        }
        for (order, (site, numbers)) in program.sites.iter().zip(&numbers).enumerate() {
            if numbers.is_empty() {
                continue;
            }
            let (start, end) = self.around(program, site, numbers);
            let bytes = program.tokens.bytes(&site.span);
            if bytes.is_empty() {
                insert(site.span.start, bytes.start, true, order as isize, start + ";" + end);
            } else {
                insert(site.span.start, bytes.start, true, order as isize, start);
                insert(site.span.start, bytes.end, false, -(order as isize), end.into());
            }
        }
        let mut sources = Vec::new();
        for (file, insertions) in insertions.into_iter().enumerate().filter(|(_, insertions)| !insertions.is_empty()) {
            sources.push((file, spliced(program.files[file].text, insertions)));
        }
        sources
    }

    /// What goes before and after a site.
    fn around(&self, program: &Program, site: &Site, numbers: &[usize]) -> (String, &'static str) {
        let is_own = |number: &usize| matches!(self.edits[number - 1].target, Target::Site(_));
        let (own, shared): (Vec<_>, Vec<_>) = numbers.iter().copied().partition(is_own);
        let cast = match site.form {
            Form::Condition { .. } => Some("!!"),
            Form::Value => Some(""),
            Form::Step => Some("(void)"),
            Form::Statement | Form::Compound | Form::Gap { .. } => None,
        };
        let choice = |test: String, copy: String| match cast {
            Some(cast) => format!("{test} ? {cast}({copy}) : "),
            None => format!("if ({test}) {{{copy}}} else "),
        };
        let option = |number: usize| choice(format!("BRKCHECK_EDIT == {number}"), self.copy(program, site, number));
        let mut text = String::from(if cast.is_some() { "(" } else { "{" });
        for &number in &shared {
            text += &option(number);
        }
        if let Some((&last, others)) = own.split_last() {
            let mut options: String = others.iter().map(|&number| option(number)).collect();
            let copy = self.copy(program, site, last);
            let _ = match cast {
                Some(cast) => write!(options, "{cast}({copy})"),
                None => write!(options, "{{{copy}}}"),
            };
            text += &choice(format!("BRKCHECK_EDIT - {}u < {}u", own[0], own.len()), options);
        }
        match cast {
            Some(cast) => (text + cast + "(", "))"),
            None => (text, "}"),
        }
    }

    /// A site's text under one edit.
    fn copy(&self, program: &Program, site: &Site, number: usize) -> String {
        let edit = &self.edits[number - 1];
        let edited = |bytes| edit.within(program, bytes);
        let marked = |text: &str| format!("\n#line 1 \"{EDIT_FILE}{number}\"\n{text}\n#line 1 \"source\"\n");
        let Target::Definition(definition) = edit.target else {
            let copy = marked(&edited(program.tokens.bytes(&site.span)));
            return if site.form == Form::Compound { redefining("while", COUNTED_WHILE, &copy) } else { copy };
        };
        let definition = &program.definitions[definition];
        let body = definition.body.clone().unwrap_or_default();
        let new = if definition.is_macro {
            edited(program.tokens.bytes(&(definition.at..body.end)))
        } else {
            format!(
                "{0} ((__typeof__({0}))({1}))",
                definition.name,
                edited(program.tokens.bytes(&body)).replace('\n', " ")
            )
        };
        redefining(definition.name, &new, &marked(program.tokens.text(&site.span)))
    }
}

fn redefining(name: &str, definition: &str, copy: &str) -> String {
    format!(
        "\n#pragma push_macro(\"{name}\")\n#undef {name}\n#define {definition}{copy}#pragma pop_macro(\"{name}\")\n"
    )
}

fn spliced(source: &str, mut insertions: Vec<Insertion>) -> String {
    insertions.sort();
    let mut text = prelude();
    let mut done = 0;
    for insertion in insertions {
        text += &source[done..insertion.offset];
        text += &insertion.text;
        done = insertion.offset;
    }
    text + &source[done..]
}
