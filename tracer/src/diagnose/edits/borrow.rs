//! Edits that add what is missing: a statement or a condition like one elsewhere in the program, on the variables
//! that are at hand here.

use super::{ALARMS, Editor, Offers};
use crate::diagnose::source::{Form, Kind, Program, Scope, Shape, Site, Span, Type};

/// In tokens.
const LONGEST_PATTERN: usize = 30;
const MOST_HOLES: usize = 3;
const MOST_AT_A_SITE: usize = 80;
/// The chances of all the statements, or conditions, that one site may lack.
const STATEMENT_IS_MISSING: f64 = 1.0;
const CONDITION_IS_MISSING: f64 = 0.35;

/// What is done in one place is often undone in another.
const OPPOSITES: [(&str, &str); 3] = [("++", "--"), ("+=", "-="), ("==", "!=")];

/// Code in which local variables have become holes, spelled `@0`, `@1` and `@2`.
#[derive(Clone)]
pub(super) struct Pattern<'a> {
    text: String,
    /// The type of each, and the name that it had.
    holes: Vec<(Type<'a>, &'a str)>,
    /// The other names that it needs.
    words: Vec<&'a str>,
    is_condition: bool,
    /// For a `return`, the type that its function gives.
    returns: Option<Type<'a>>,
    /// The blocks that hold it, by their opening braces.
    blocks: Vec<usize>,
    weight: f64,
}

impl<'a> Pattern<'a> {
    fn of(scope: &Scope<'_, 'a>, span: &Span, site: &Site) -> Option<Self> {
        let tokens = &scope.program.tokens;
        if span.len() > LONGEST_PATTERN || tokens.has(span, &ALARMS) || tokens.has(span, &["{", "goto", "while"]) {
            return None;
        }
        let mut pattern = Self { blocks: vec![site.block], ..Self::made_up(String::new(), &[], 1.0) };
        pattern.is_condition = matches!(site.form, Form::Condition { .. });
        if tokens.has(span, &["return"]) {
            pattern.returns = Some(scope.program.functions[site.function].returns?);
        }
        for place in span.clone() {
            let word = tokens.at(place);
            if place > span.start && tokens.bytes(&(place - 1..place)).end < tokens.all[place].offset {
                pattern.text.push(' ');
            }
            let is_name = tokens.is(place, Kind::Word) && !matches!(tokens.at(place - 1), "->" | ".");
            if is_name && scope.is_local(word) {
                let hole = (scope.variable(word)?.ty, word);
                if !pattern.holes.contains(&hole) {
                    pattern.holes.push(hole);
                }
                pattern.text += &format!("@{}", pattern.holes.iter().position(|known| *known == hole)?);
            } else if tokens.is(place, Kind::Quoted) && word.contains('@') {
                return None;
            } else {
                pattern.text += word;
                if is_name {
                    pattern.words.push(word);
                }
            }
        }
        Some(pattern).filter(|pattern| pattern.holes.len() <= MOST_HOLES)
    }

    fn made_up(text: String, holes: &[Type<'a>], weight: f64) -> Self {
        let holes = holes.iter().map(|&ty| (ty, "")).collect();
        Self { text, holes, words: Vec::new(), is_condition: false, returns: None, blocks: Vec::new(), weight }
    }

    fn is_like(&self, other: &Self) -> bool {
        self.text == other.text && self.holes.iter().map(|hole| hole.0).eq(other.holes.iter().map(|hole| hole.0))
    }

    /// Each way to fill its holes, with a weight that is higher for the variables that the code nearby uses.
    fn filled(&self, scope: &Scope<'_, 'a>, nearby: &Span) -> Vec<(String, f64)> {
        if !self.words.iter().all(|word| scope.shares(word)) {
            return Vec::new();
        }
        let mut ways = vec![(self.text.clone(), self.weight, Vec::new())];
        for (number, &(ty, old_name)) in self.holes.iter().enumerate() {
            let mut further = Vec::new();
            for variable in scope.variables[..scope.locals].iter().filter(|local| local.ty == ty && !local.is_fixed) {
                let nearness = if scope.program.tokens.has(nearby, &[variable.name]) { 0.8 } else { 0.25 };
                let fitness = if variable.name == old_name { 1.5 * nearness } else { nearness };
                for (text, weight, taken) in ways.iter().filter(|(_, _, taken)| !taken.contains(&variable.name)) {
                    let taken = [&taken[..], &[variable.name]].concat();
                    further.push((text.replace(&format!("@{number}"), variable.name), weight * fitness, taken));
                }
            }
            further.truncate(MOST_AT_A_SITE);
            ways = further;
        }
        ways.into_iter().map(|(text, weight, _)| (text, weight)).collect()
    }
}

pub(super) fn patterns<'a>(program: &Program<'a>) -> Vec<Pattern<'a>> {
    let mut all = Vec::new();
    for site in &program.sites {
        let scope = program.scope(site);
        match site.form {
            Form::Statement | Form::Compound if site.span.len() > 1 => {
                all.extend(Pattern::of(&scope, &site.span, site))
            }
            Form::Condition { .. } => {
                for alternative in program.tokens.split(&site.span, "||") {
                    for part in program.tokens.split(&alternative, "&&") {
                        all.extend(Pattern::of(&scope, &part, site));
                    }
                }
            }
            _ => {}
        }
    }
    for pattern in all.clone() {
        for (one, other) in OPPOSITES {
            for (from, to) in [(one, other), (other, one)] {
                if pattern.text.contains(from) {
                    let text = pattern.text.replace(from, to);
                    all.push(Pattern { text, weight: 0.3, blocks: Vec::new(), ..pattern.clone() });
                }
            }
        }
    }
    add_usual_statements(program, &mut all);
    let mut distinct: Vec<Pattern> = Vec::new();
    for pattern in all {
        match distinct.iter_mut().find(|known| known.is_like(&pattern)) {
            Some(known) => {
                // Not `hypot`, which would need glibc 2.35.
                known.weight = (known.weight.powi(2) + pattern.weight.powi(2)).sqrt();
                known.blocks.extend(pattern.blocks);
            }
            None => distinct.push(pattern),
        }
    }
    distinct
}

/// What allocators do to their fields, globals and helpers, whether or not this one does it anywhere.
fn add_usual_statements<'a>(program: &Program<'a>, all: &mut Vec<Pattern<'a>>) {
    let mut add = |text: String, holes: &[Type<'a>], word: Option<&'a str>, weight| {
        all.push(Pattern { words: Vec::from_iter(word), ..Pattern::made_up(text, holes, weight) });
    };
    for variable in program.variables.iter().filter(|variable| !variable.is_fixed) {
        let name = variable.name;
        let ty = variable.ty;
        let is_plain = ty.is_pointer() || ty == Type::INTEGER || ty == Type::BOOL;
        if !is_plain {
            continue;
        }
        add(format!("{name} = @0;"), &[ty], Some(name), 0.3);
        if ty == Type::INTEGER {
            for change in ["++", "--", " = 1"] {
                add(format!("{name}{change};"), &[], Some(name), 0.1);
            }
        }
        let Some(base) = variable.owner else { continue };
        let holder = Type { base, stars: 1 };
        add(format!("@0->{name} = @1;"), &[holder, ty], None, 0.4);
        add(format!("@0->{name} = @1->{name};"), &[holder, holder], None, 0.3);
        for value in usual_values(program, name, ty) {
            add(format!("@0->{name} = {value};"), &[holder], None, 0.4);
        }
        if ty == holder {
            add(format!("@0 = @0->{name};"), &[holder], None, 0.4);
            add(format!("@0->{name} = @0->{name}->{name};"), &[holder], None, 0.15);
            for back in program.fields(holder).filter(|back| back.ty == holder && back.name != name) {
                add(format!("if (@0->{name}) @0->{name}->{} = @0;", back.name), &[holder], None, 0.3);
                add(format!("@0->{name}->{0} = @0->{0};", back.name), &[holder], None, 0.15);
            }
            add("@0 = @1;".into(), &[holder, holder], None, 0.3);
        }
    }
    for function in program.functions.iter().filter(|function| function.body.is_some()) {
        let holes = Vec::from_iter(function.parameters.iter().map(|parameter| parameter.ty));
        let arguments = Vec::from_iter((0..holes.len()).map(|hole| format!("@{hole}"))).join(", ");
        let is_called = program.sites.iter().any(|site| program.tokens.has(&site.span, &[function.name]));
        if function.returns == Some(Type::VOID) && holes.len() <= MOST_HOLES {
            add(
                format!("{}({arguments});", function.name),
                &holes,
                Some(function.name),
                if is_called { 0.4 } else { 2.0 },
            );
        }
    }
    for text in ["@0++;", "@0--;", "@0 *= 2;", "@0 /= 2;"] {
        add(text.into(), &[Type::INTEGER], None, 0.15);
    }
    add("break;".into(), &[], None, 0.4);
}

/// The constants that a field might be given.
fn usual_values<'a>(program: &Program<'a>, field: &str, ty: Type) -> Vec<&'a str> {
    if ty == Type::BOOL {
        return vec!["true", "false"];
    }
    if ty.is_pointer() {
        return vec![if program.tokens.all.iter().any(|token| token.text == "nullptr") { "nullptr" } else { "NULL" }];
    }
    let mut values = Vec::new();
    for place in 0..program.tokens.all.len() {
        let value = program.tokens.at(place + 2);
        let is_set_or_compared =
            program.tokens.at(place) == field && matches!(program.tokens.at(place + 1), "=" | "==" | "!=");
        let is_constant = program.definition(value).is_some() || matches!(value, "0" | "1");
        if is_set_or_compared && is_constant && matches!(program.tokens.at(place + 3), ";" | ")" | "&&") {
            values.push(value);
        }
    }
    values.sort_unstable();
    values.dedup();
    values
}

/// How much the blocks that hold a pattern resemble the one that holds those `here`, from 0 to 1.
fn resemblance(here: &[&Pattern], pattern: &Pattern, block: usize) -> f64 {
    let mut best = 0.0f64;
    for other_block in pattern.blocks.iter().filter(|&&other| other != block) {
        let shared = here.iter().filter(|other| other.blocks.contains(other_block)).count();
        best = best.max(shared as f64 / (here.len() + 1) as f64);
    }
    best
}

/// Offers the heaviest, which share `chance`.
fn offer_best(mut choices: Vec<(String, f64)>, span: &Span, chance: f64, offers: &mut Offers) {
    choices.sort_by(|one, other| other.1.total_cmp(&one.1));
    choices.truncate(MOST_AT_A_SITE);
    let total: f64 = choices.iter().map(|(_, weight)| weight).sum();
    for (text, weight) in choices {
        offers.offer(span, text, chance * weight / total);
    }
}

pub(super) fn statements<'a>(editor: &Editor<'_, 'a>, site: &Site<'a>, scope: &Scope<'_, 'a>, offers: &mut Offers) {
    let program = editor.program;
    let tokens = &program.tokens;
    let here = Vec::from_iter(editor.patterns.iter().filter(|pattern| pattern.blocks.contains(&site.block)));
    let block = tokens.inside(site.block);
    let place = site.span.start;
    let nearby = place.saturating_sub(30)..(place + 12).min(block.end);
    let ends_block = place == block.end;
    let mut choices = Vec::new();
    for pattern in editor.patterns.iter().filter(|pattern| !pattern.is_condition) {
        let is_jump = ["break", "continue", "return"].iter().any(|jump| pattern.text.starts_with(jump));
        let needs_loop = pattern.text.contains("break;") || pattern.text.contains("continue;");
        let suits_function = pattern.returns.is_none() || pattern.returns == program.functions[site.function].returns;
        // One more request would hide an over-read, or use up the failure that was meant for another.
        let asks_for_memory = ["brk(", "mmap("].iter().any(|call| pattern.text.contains(call));
        if (is_jump && !ends_block) || (needs_loop && !site.is_in_loop) || !suits_function || asks_for_memory {
            continue;
        }
        let ways = pattern.filled(scope, &nearby);
        if ways.is_empty() {
            continue;
        }
        let fitness = 1.0 + 8.0 * resemblance(&here, pattern, site.block);
        for (text, weight) in ways {
            let is_there = tokens.text(&block).contains(&text);
            choices.push((text, weight * fitness * if is_there { 0.1 } else { 1.0 }));
        }
    }
    // Within a run of assignments, the order seldom matters. So most of the chance goes to its end.
    let is_assignment = |start: usize| {
        let is_simple = |other: &&Site| other.span.start == start && other.form == Form::Statement;
        program
            .sites
            .iter()
            .find(is_simple)
            .is_some_and(|other| tokens.at(start) != "return" && !tokens.has(&other.span, &["("]))
    };
    let chance = if is_assignment(place) { 0.35 * STATEMENT_IS_MISSING } else { STATEMENT_IS_MISSING };
    offer_best(choices, &site.span, if block.is_empty() { 4.0 * chance } else { chance }, offers);
}

pub(super) fn conditions<'a>(editor: &Editor<'_, 'a>, site: &Site<'a>, scope: &Scope<'_, 'a>, offers: &mut Offers) {
    let tokens = &editor.program.tokens;
    let text = tokens.text(&site.span);
    let is_either = matches!(scope.parse(&site.span).pop().map(|whole| whole.shape),
        Some(Shape::Binary { operator, .. }) if tokens.at(operator) == "||");
    let mut choices = Vec::new();
    for pattern in editor.patterns.iter().filter(|pattern| pattern.is_condition) {
        for (condition, weight) in pattern.filled(scope, &site.span) {
            if text.contains(&condition) {
                continue;
            }
            choices.push((format!("{text} || {condition}"), 0.5 * weight));
            if !is_either {
                choices.push((format!("{text} && {condition}"), weight));
            }
        }
    }
    offer_best(choices, &site.span, CONDITION_IS_MISSING, offers);
}
