//! Edits within an expression: another number, name, field or function, or one more term.

use super::vocabulary::Vocabulary;
use super::{Offers, operators};
use crate::diagnose::source::{Definition, Part, Scope, Shape, Type, binding};

/// The names of libc's that are taken for each other.
const FAMILIES: [&[&str]; 5] = [
    &["true", "false"],
    &["PROT_READ", "PROT_WRITE", "PROT_EXEC"],
    &["MAP_PRIVATE", "MAP_SHARED"],
    &["sem_wait", "sem_post"],
    &["memcpy", "memmove"],
];

struct Rewriter<'r, 'o, 'a> {
    scope: &'r Scope<'r, 'a>,
    vocabulary: &'r Vocabulary<'a>,
    parts: &'r [Part<'a>],
    offers: &'r mut Offers<'o, 'a>,
}

pub(super) fn expression<'a>(
    scope: &Scope<'_, 'a>,
    vocabulary: &Vocabulary<'a>,
    parts: &[Part<'a>],
    offers: &mut Offers<'_, 'a>,
) {
    let mut rewriter = Rewriter { scope, vocabulary, parts, offers };
    for part in parts {
        operators::change(parts, part, rewriter.offers);
        match &part.shape {
            Shape::Number => rewriter.number(part),
            Shape::Name => rewriter.name(part),
            Shape::SizeOf => rewriter.size_of(part),
            Shape::Field { object } => rewriter.field(part, &parts[*object]),
            Shape::Call { callee, arguments } => rewriter.call(part, &parts[*callee], arguments),
            _ => {}
        }
        rewriter.add_term(part);
    }
}

fn value_of(literal: &str) -> Option<u64> {
    let digits = literal.trim_end_matches(['u', 'U', 'l', 'L']).replace('\'', "");
    match digits.strip_prefix("0x") {
        Some(hexadecimal) => u64::from_str_radix(hexadecimal, 16).ok(),
        None => digits.parse().ok(),
    }
}

impl<'a> Rewriter<'_, '_, 'a> {
    fn text(&self, part: &Part) -> &'a str {
        self.scope.program.tokens.text(&part.span)
    }

    /// Whether the part, or something reached through it, may be assigned to.
    fn leads_to_write(&self, part: &Part) -> bool {
        self.parts.iter().any(|other| other.is_written && other.span.start == part.span.start)
    }

    /// The variables of a part's type.
    fn variables(&self, part: &Part, are_local: bool) -> Vec<String> {
        let (locals, others) = self.scope.variables.split_at(self.scope.locals);
        let mut names = Vec::new();
        for variable in if are_local { locals } else { others } {
            let is_fixed = variable.is_fixed || (self.scope.is_const && !are_local);
            if Some(variable.ty) == part.ty && !(is_fixed && self.leads_to_write(part)) {
                names.push(variable.name.into());
            }
        }
        names
    }

    /// The fields of this type that are one step from a variable.
    fn fields_in_reach(&self, ty: Option<Type>) -> Vec<String> {
        let mut reached = Vec::new();
        for (place, variable) in self.scope.variables.iter().enumerate() {
            let step = if variable.ty.is_pointer() { "->" } else { "." };
            if place < self.scope.locals || !variable.ty.is_pointer() {
                let fields = self.scope.program.fields(variable.ty).filter(|field| Some(field.ty) == ty);
                reached.extend(fields.map(|field| format!("{}{step}{}", variable.name, field.name)));
            }
        }
        reached
    }

    fn constants(&self, ty: Option<Type>) -> Vec<&'a str> {
        let plain = self.scope.definitions().filter(|known| known.parameters.is_none() && known.ty.is_some());
        plain.filter(|known| known.ty == ty).map(|known| known.name).collect()
    }

    fn number(&mut self, part: &Part) {
        let literal = self.text(part);
        let Some(value) = value_of(literal).filter(|&value| value < 1 << 40) else { return };
        let suffix = &literal[literal.trim_end_matches(['u', 'U', 'l', 'L']).len()..];
        let mut others = vec![(value + 1, 0.2), (value * 2, 0.1), (value / 2, 0.1), (0, 0.05), (1, 0.05)];
        if value > 0 {
            others.push((value - 1, 0.25));
        }
        if value > 4 && !value.is_power_of_two() {
            others.extend([(value.next_power_of_two(), 0.1), (value.next_power_of_two() / 2, 0.1)]);
        }
        for (other, chance) in others.into_iter().filter(|&(other, _)| other != value) {
            self.offers.offer(&part.span, format!("{other}{suffix}"), chance);
        }
        if value > 1 {
            let known = self.vocabulary.numbers.iter().copied().chain(["8", "1024", "4096"]);
            self.offers.offer_each(&part.span, known.map(String::from).collect(), 0.12);
        }
        self.offers.offer_each(&part.span, self.constants(part.ty).into_iter().map(String::from).collect(), 0.06);
        self.offers.offer_each(&part.span, self.variables(part, true), 0.06);
    }

    fn name(&mut self, part: &Part) {
        let name = self.text(part);
        for family in FAMILIES.iter().filter(|family| family.contains(&name)) {
            self.offers.offer_each(&part.span, family.iter().map(|&other| other.into()).collect(), 0.7);
        }
        if part.ty.is_none() {
            return;
        }
        if self.scope.variable(name).is_some() {
            self.variable(part);
        } else if self.scope.program.definition(name).is_some() {
            self.constant(part);
        } else if matches!(name, "NULL" | "nullptr") {
            self.null(part);
        }
    }

    fn variable(&mut self, part: &Part) {
        let name = self.text(part);
        let is_local = self.scope.is_local(name);
        let locals = self.variables(part, true);
        // One that is declared and never used was surely meant for something.
        for unused in locals.iter().filter(|local| self.vocabulary.uses(local) == 1) {
            self.offers.offer(&part.span, unused, 0.5);
        }
        self.offers.offer_each(&part.span, locals, if is_local { 0.5 } else { 0.15 });
        self.offers.offer_each(&part.span, self.variables(part, false), if is_local { 0.06 } else { 0.4 });
        if !part.is_written {
            self.offers.offer_each(&part.span, self.fields_in_reach(part.ty), 0.08);
        }
        if part.is_loose && part.ty == Some(Type::INTEGER) {
            let rounders =
                self.scope.definitions().filter(|known| known.parameters.as_ref().is_some_and(|list| list.len() == 1));
            let rounded = rounders.filter(|known| known.ty == part.ty).map(|known| format!("{}({name})", known.name));
            self.offers.offer_each(&part.span, rounded.collect(), 0.03);
        }
    }

    fn constant(&mut self, part: &Part) {
        let name = self.text(part);
        let family = |name: &'a str| name.split('_').next();
        let (alike, others): (Vec<_>, Vec<_>) =
            self.constants(part.ty).into_iter().partition(|other| family(other) == family(name));
        self.offers.offer_each(&part.span, alike.into_iter().map(String::from).collect(), 0.7);
        let used = others.into_iter().filter(|other| self.vocabulary.uses(other) > 0);
        self.offers.offer_each(&part.span, used.map(String::from).collect(), 0.4);
        self.offers.offer_each(&part.span, self.variables(part, true), 0.06);
    }

    /// The kernel fails with -1. What is assigned takes the type of what it is assigned to.
    fn null(&mut self, part: &Part) {
        for whole in self.parts {
            let Shape::Binary { operator, left, right } = whole.shape else { continue };
            if self.parts[right].span != part.span {
                continue;
            }
            if self.scope.program.tokens.at(operator) != "=" {
                self.offers.offer(&part.span, "(void *)-1", 0.1);
            } else {
                let typed = Part { ty: self.parts[left].ty, ..part.clone() };
                self.offers.offer_each(&part.span, self.variables(&typed, true), 0.15);
                self.offers.offer_each(&part.span, self.fields_in_reach(typed.ty), 0.1);
            }
        }
    }

    fn size_of(&mut self, part: &Part) {
        let text = self.text(part);
        self.offers.offer(&part.span, text.replace('*', ""), 0.4);
        let terms = self.terms();
        self.offers.offer_each(&part.span, terms.into_iter().map(String::from).collect(), 0.2);
    }

    fn field(&mut self, part: &Part, object: &Part<'a>) {
        let Some(owner) = object.ty.filter(|_| part.ty.is_some()) else { return };
        let text = self.text(part);
        let alike = self.scope.program.fields(owner).filter(|field| Some(field.ty) == part.ty && !field.is_fixed);
        let names = Vec::from_iter(alike.map(|field| field.name.to_owned()));
        if object.ty == part.ty {
            self.offers.offer(&part.span, self.text(object), 0.1);
            self.offers.offer_each(&part.span, names.iter().map(|name| format!("{text}->{name}")).collect(), 0.08);
        }
        self.offers.offer_each(&(part.span.end - 1..part.span.end), names, 0.5);
        self.offers.offer_each(&part.span, self.variables(part, true), 0.12);
    }

    fn call(&mut self, part: &Part, callee: &Part, arguments: &[usize]) {
        for pair in arguments.windows(2) {
            let first = &self.parts[pair[0]];
            let second = &self.parts[pair[1]];
            let are_addresses = self.text(callee).contains("mem") && second.ty.is_some_and(Type::is_pointer);
            if (first.ty.is_some() && first.ty == second.ty) || are_addresses {
                operators::exchange(&first.span, &second.span, self.offers);
            }
        }
        if let [only] = arguments
            && part.ty.is_some()
            && self.parts[*only].ty == part.ty
            && (part.is_loose || self.parts[*only].span.len() == 1)
        {
            self.offers.offer(&part.span, self.text(&self.parts[*only]), 0.04);
        }
        if let Some(called) = self.scope.program.definition(self.text(callee)).filter(|_| !self.leads_to_write(part)) {
            let arity = |known: &Definition| known.parameters.as_ref().map(|list| list.len());
            let alike = self
                .scope
                .definitions()
                .filter(|other| other.ty.is_some() && other.ty == called.ty && arity(other) == arity(called));
            self.offers.offer_each(&callee.span, alike.map(|other| other.name.into()).collect(), 0.5);
        }
        let Some(called) = self.scope.functions().find(|function| function.name == self.text(callee)) else { return };
        let mut alike = Vec::new();
        for other in self.scope.functions().filter(|other| other.returns == called.returns && other.body.is_some()) {
            if other.parameters.iter().map(|each| each.ty).eq(called.parameters.iter().map(|each| each.ty)) {
                alike.push(other.name.to_owned());
            }
        }
        self.offers.offer_each(&callee.span, alike, 0.2);
    }

    /// The program's usual terms, as far as they can be used here.
    fn terms(&self) -> Vec<&'a str> {
        let is_usable = |term: &&str| term.starts_with("sizeof") || self.scope.shares(term.trim_end_matches("()"));
        self.vocabulary.terms.iter().copied().filter(is_usable).collect()
    }

    fn add_term(&mut self, part: &Part) {
        let tokens = &self.scope.program.tokens;
        let binds_less =
            matches!(part.shape, Shape::Binary { operator, .. } if binding(tokens.at(operator)) < binding("+"));
        let Some(ty) = part.ty.filter(|_| part.is_loose && !binds_less && !tokens.has(&part.span, &["?"])) else {
            return;
        };
        let text = self.text(part);
        let is_status = self.scope.program.definition(text).is_some() && !self.vocabulary.terms.contains(&text);
        if matches!(text, "NULL" | "nullptr" | "MAP_FAILED" | "0") || part.is_written {
            return;
        }
        // A sum is likelier to lack a term than a lone name is.
        let scale = match part.shape {
            Shape::Binary { .. } => 1.5,
            Shape::Number | Shape::Call { .. } => 0.3,
            _ if is_status => 0.3,
            _ => 1.0,
        };
        let number = Part { ty: Some(Type::INTEGER), ..part.clone() };
        let at_hand = [(self.variables(&number, true), 0.08), (self.fields_in_reach(number.ty), 0.05)];
        for (sign, scale) in [("+", scale), ("-", scale * 0.7)] {
            let sum = |term: &str| format!("{text} {sign} {term}");
            if ty == Type::INTEGER || ty.is_pointer() {
                self.offers.offer(&part.span, sum("1"), scale * if ty.is_pointer() { 0.015 } else { 0.05 });
            }
            if !ty.counts_bytes() {
                continue;
            }
            for (rank, term) in self.terms().into_iter().enumerate() {
                self.offers.offer(&part.span, sum(term), scale * 0.12 / (1 + 2 * rank) as f64);
            }
            for (terms, chance) in &at_hand {
                self.offers.offer_each(&part.span, terms.iter().map(|term| sum(term)).collect(), scale * chance);
            }
        }
        if ty == Type::INTEGER && !matches!(part.shape, Shape::Binary { .. } | Shape::Number) {
            let factors = self.variables(part, true).into_iter().chain(["2".into()]);
            self.offers.offer_each(&part.span, factors.map(|factor| format!("{text} * {factor}")).collect(), 0.04);
            self.offers.offer(&part.span, format!("{text} / 2"), 0.01);
        }
    }
}
