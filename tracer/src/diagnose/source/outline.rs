//! Reads what lies outside functions: their heads, globals, fields, types and named constants.

use super::declaration::is_type_word;
use super::{Definition, Function, Kind, Program, Span, Type, Variable};

/// Deeper namespaces and classes are passed over.
const DEEPEST: usize = 8;

impl<'a> Program<'a> {
    /// `owner` is the struct or class that the span is the body of.
    pub(super) fn outline(&mut self, span: Span, owner: Option<&'a str>, depth: usize) {
        let mut start = span.start;
        while depth < DEEPEST && start < span.end {
            if self.tokens.at(start + 1) == ":" {
                start += 2;
            } else if self.tokens.at(start) == "template" {
                start = self.tokens.after_angles(start + 1).unwrap_or(start + 1);
            } else {
                start = self.item(start..span.end, owner, depth);
            }
        }
    }

    /// Reads the first declaration of a span, and gives the place after it.
    fn item(&mut self, span: Span, owner: Option<&'a str>, depth: usize) -> usize {
        let tokens = &self.tokens;
        let Some(stop) = tokens.find(&span, &[";", "{", "="]) else { return span.end };
        let head = span.start..stop;
        let has_body = tokens.at(stop) == "{";
        if let Some(opener) = self.parameters_in(&head) {
            return self.function(span, opener, owner);
        }
        if has_body && (tokens.at(span.start) == "namespace" || tokens.is(stop.saturating_sub(1), Kind::Quoted)) {
            let after = tokens.after(stop);
            self.outline(tokens.inside(stop), owner, depth + 1);
            return after;
        }
        let end = tokens.find(&(stop..span.end), &[";"]).unwrap_or(span.end);
        let mut declared = tokens.declared(&(span.start..end));
        if has_body && let Some(keyword) = tokens.find(&head, &["enum", "struct", "class", "union"]) {
            declared = self.own_type(keyword, stop, end, depth);
        }
        for variable in declared {
            if self.tokens.has(&head, &["typedef"]) {
                self.aliases.push((variable.name, variable.ty));
            } else if variable.owner.is_none() {
                self.add_variable(Variable { owner, ..variable });
            }
        }
        end + 1
    }

    /// The bracket that opens a function's parameters, if these tokens are the head of one.
    fn parameters_in(&self, head: &Span) -> Option<usize> {
        let mut start = head.start;
        loop {
            let opener = self.tokens.find(&(start..head.end), &["("])?;
            if opener > head.start && self.tokens.after_qualifiers(opener - 1) <= opener {
                return Some(opener);
            }
            start = self.tokens.after(opener);
        }
    }

    fn function(&mut self, span: Span, opener: usize, owner: Option<&'a str>) -> usize {
        let tokens = &self.tokens;
        let mut rest = tokens.after(opener)..span.end;
        let stop = loop {
            let Some(stop) = tokens.find(&rest, &[";", "{"]) else { return span.end };
            // A constructor may give a field its value in braces.
            if tokens.at(stop) == ";" || !matches!(tokens.at(tokens.after(stop)), "," | "{") {
                break stop;
            }
            rest.start = tokens.after(stop);
        };
        let declared = tokens.declared(&(span.start..opener)).pop();
        let at = opener - 1;
        let qualifier = at.checked_sub(2).filter(|&class| tokens.at(class + 1) == "::");
        let parameters = tokens.split(&tokens.inside(opener), ",");
        // Nothing that is decided while the program runs can be put into a constant expression.
        let has_body = tokens.at(stop) == "{" && !tokens.has(&(span.start..opener), &["constexpr", "consteval"]);
        self.functions.push(Function {
            name: tokens.at(at),
            at,
            owner: qualifier.map(|class| tokens.at(class)).or(owner),
            is_static: tokens.has(&(span.start..opener), &["static"]),
            is_const: tokens.at(tokens.after(opener)) == "const",
            returns: declared.map(|variable| variable.ty),
            parameters: parameters.iter().flat_map(|parameter| tokens.declared(parameter)).collect(),
            body: Some(stop).filter(|_| has_body && tokens.after(stop) > stop + 1),
        });
        tokens.after(stop)
    }

    /// Reads the body of an enum or a struct, and gives what is declared after it.
    fn own_type(&mut self, keyword: usize, opener: usize, end: usize, depth: usize) -> Vec<Variable<'a>> {
        let tokens = &self.tokens;
        let after = tokens.after(opener);
        let tag = tokens.after_qualifiers(keyword);
        let base = tokens.at(if tag < opener { tag } else { tokens.after_qualifiers(after) });
        let ty = Type { base, stars: 0 };
        let declared = tokens.declarators(ty, false, &(after..end));
        if tokens.at(keyword) != "enum" {
            self.outline(tokens.inside(opener), Some(base), depth + 1);
        } else if tokens.at(keyword + 1) != "class" {
            for member in tokens.split(&tokens.inside(opener), ",").into_iter().filter(|member| !member.is_empty()) {
                let name = tokens.at(member.start);
                self.definitions.push(Definition {
                    name,
                    at: member.start,
                    ty: Some(ty),
                    is_macro: false,
                    parameters: None,
                    body: None,
                });
            }
        }
        declared
    }

    fn add_variable(&mut self, variable: Variable<'a>) {
        let Variable { name, at, ty, .. } = variable;
        if variable.is_fixed && ty == Type::INTEGER && variable.owner.is_none() {
            self.definitions.push(Definition {
                name,
                at,
                ty: Some(ty),
                is_macro: false,
                parameters: None,
                body: variable.initial,
            });
        } else {
            self.variables.push(variable);
        }
    }

    /// Takes note of a directive, if it is a `#define` with a body.
    pub(super) fn directive(&mut self, span: Span) {
        let tokens = &self.tokens;
        let at = span.start + 1;
        if tokens.at(span.start) != "define" || span.len() < 3 {
            return;
        }
        let name = tokens.at(at);
        let has_parameters =
            tokens.at(at + 1) == "(" && tokens.all[at + 1].offset == tokens.all[at].offset + name.len();
        let body = if has_parameters { tokens.after(at + 1) } else { at + 1 }..span.end;
        let parameters = has_parameters.then(|| tokens.inside(at + 1));
        let ty = self.is_arithmetic(&body).then_some(Type::INTEGER);
        self.definitions.push(Definition {
            name,
            at,
            ty,
            is_macro: true,
            parameters,
            body: Some(body).filter(|body| !body.is_empty()),
        });
    }

    fn is_arithmetic(&self, body: &Span) -> bool {
        let tokens = &self.tokens;
        let mut place = body.start;
        let mut has_number = false;
        while place < body.end {
            let word = tokens.at(place);
            let is_pointer = word == "*" && tokens.at(place + 1) == ")";
            let is_other_type =
                is_type_word(word) && tokens.base_type(place).is_none_or(|(ty, _)| ty.plain() != Type::INTEGER);
            let is_other =
                matches!(word, ";" | "{" | "=" | "->" | "." | "," | "NULL") || tokens.is(place, Kind::Quoted);
            if is_pointer || is_other_type || is_other {
                return false;
            }
            has_number |= tokens.is(place, Kind::Number) || matches!(word, "sizeof" | "+" | "*" | "getpagesize");
            has_number |= self.definition(word).is_some_and(|known| known.ty.is_some());
            place = if word == "sizeof" { tokens.after(place + 1) } else { place + 1 };
        }
        has_number
    }
}
