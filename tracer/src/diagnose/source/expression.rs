//! Parses an expression, and gives each part its type where that can be told.

use super::declaration::is_type_word;
use super::{Kind, Scope, Span, Type};

const ASSIGNING: usize = 1;
const GIVE_ADDRESSES: [&str; 8] = ["sbrk", "mmap", "mremap", "malloc", "calloc", "memcpy", "memmove", "mem_sbrk"];

/// Other parts are named by their places among the parts.
#[derive(Clone, Debug)]
pub enum Shape {
    Number,
    Name,
    SizeOf,
    /// The field's name is the last token.
    Field {
        object: usize,
    },
    Call {
        callee: usize,
        arguments: Vec<usize>,
    },
    /// `operator` is a token's place, before or after the operand.
    Unary {
        operator: usize,
        operand: usize,
    },
    Binary {
        operator: usize,
        left: usize,
        right: usize,
    },
    Other,
}

#[derive(Clone, Debug)]
pub struct Part<'a> {
    pub span: Span,
    pub shape: Shape,
    pub ty: Option<Type<'a>>,
    /// It is assigned to, or its address is taken.
    pub is_written: bool,
    /// A sum could take its place without brackets.
    pub is_loose: bool,
}

struct Parser<'s, 'a> {
    scope: &'s Scope<'s, 'a>,
    rest: Span,
    parts: Vec<Part<'a>>,
}

/// How tightly a binary operator binds.
pub fn binding(operator: &str) -> Option<usize> {
    Some(match operator {
        "," => 0,
        "=" | "+=" | "-=" | "*=" | "/=" | "%=" | "&=" | "|=" | "^=" | "<<=" | ">>=" => ASSIGNING,
        "?" => 2,
        "||" => 3,
        "&&" => 4,
        "|" => 5,
        "^" => 6,
        "&" => 7,
        "==" | "!=" => 8,
        "<" | "<=" | ">" | ">=" => 9,
        "<<" | ">>" => 10,
        "+" | "-" => 11,
        "*" | "/" | "%" => 12,
        _ => return None,
    })
}

impl<'a> Scope<'_, 'a> {
    /// The parts of an expression, the whole coming last. There are none if it is not understood.
    pub fn parse(&self, span: &Span) -> Vec<Part<'a>> {
        let mut parser = Parser { scope: self, rest: span.clone(), parts: Vec::new() };
        if parser.whole(span.clone()).is_some() { parser.parts } else { Vec::new() }
    }

    pub fn type_of(&self, span: &Span) -> Option<Type<'a>> {
        self.parse(span).pop()?.ty
    }
}

impl<'a> Parser<'_, 'a> {
    fn peek(&self) -> &'a str {
        if self.rest.is_empty() { "" } else { self.scope.program.tokens.at(self.rest.start) }
    }

    fn add(&mut self, start: usize, shape: Shape, ty: Option<Type<'a>>) -> usize {
        let ty = ty.map(Type::plain);
        self.parts.push(Part { span: start..self.rest.start, shape, ty, is_written: false, is_loose: false });
        self.parts.len() - 1
    }

    /// With what it has in brackets.
    fn mark_written(&mut self, part: usize) {
        let Span { start, end } = self.parts[part].span;
        for part in self.parts.iter_mut().filter(|part| part.span == (start..end) || part.span == (start + 1..end - 1))
        {
            part.is_written = true;
        }
    }

    fn whole(&mut self, span: Span) -> Option<usize> {
        let outer = std::mem::replace(&mut self.rest, span);
        let part = self.binary(0).filter(|_| self.rest.is_empty());
        self.rest = outer;
        self.parts[part?].is_loose = true;
        part
    }

    /// Passes over the bracket that comes next, and gives what it encloses.
    fn enclosed(&mut self) -> Span {
        let inside = self.scope.program.tokens.inside(self.rest.start);
        self.rest.start = (inside.end + 1).min(self.rest.end);
        inside
    }

    /// Arguments, or the values in braces.
    fn list(&mut self) -> Option<Vec<usize>> {
        let tokens = &self.scope.program.tokens;
        let mut items = Vec::new();
        for item in tokens.split(&self.enclosed(), ",").into_iter().filter(|item| !item.is_empty()) {
            let designator = if tokens.at(item.start) == "." { 3 } else { 0 };
            items.push(self.whole(item.start + designator..item.end)?);
        }
        Some(items)
    }

    fn binary(&mut self, weakest: usize) -> Option<usize> {
        let start = self.rest.start;
        let mut left = self.prefixed()?;
        while let Some(level) = binding(self.peek()).filter(|&level| level >= weakest) {
            let operator = self.rest.start;
            let sign = self.peek();
            self.rest.start += 1;
            if sign == "?" {
                left = self.choice(start)?;
                continue;
            }
            let right = self.binary(if level == ASSIGNING { level } else { level + 1 })?;
            if level == ASSIGNING {
                self.mark_written(left);
            }
            self.parts[left].is_loose = level != ASSIGNING && Some(level) < binding("+");
            self.parts[right].is_loose = Some(level) < binding("+");
            let ty = result(sign, self.parts[left].ty, self.parts[right].ty);
            left = self.add(start, Shape::Binary { operator, left, right }, ty);
        }
        Some(left)
    }

    /// What follows a `?`.
    fn choice(&mut self, start: usize) -> Option<usize> {
        let first = self.binary(0).filter(|_| self.peek() == ":")?;
        self.rest.start += 1;
        let second = self.binary(ASSIGNING)?;
        self.parts[first].is_loose = true;
        self.parts[second].is_loose = true;
        Some(self.add(start, Shape::Other, self.parts[first].ty.or(self.parts[second].ty)))
    }

    /// The type that these tokens spell, if they are no expression.
    fn spelled_type(&self, span: &Span) -> Option<Type<'a>> {
        let program = self.scope.program;
        let (base, next) = program.tokens.base_type(span.start)?;
        let (ty, end) = program.tokens.with_stars(base, next);
        let is_type = ty.is_pointer() || is_type_word(program.tokens.at(span.start)) || program.is_type(base.base);
        (is_type && end == span.end).then(|| program.resolved(ty))
    }

    fn prefixed(&mut self) -> Option<usize> {
        let tokens = &self.scope.program.tokens;
        let start = self.rest.start;
        let sign = self.peek();
        if matches!(sign, "!" | "~" | "-" | "+" | "*" | "&" | "++" | "--") {
            self.rest.start += 1;
            let operand = self.prefixed()?;
            if matches!(sign, "&" | "++" | "--") {
                self.mark_written(operand);
            }
            let ty = self.parts[operand].ty;
            let ty = match sign {
                "!" => Some(Type::BOOL),
                "*" => ty.and_then(pointee),
                "&" => ty.map(|ty| Type { stars: ty.stars + 1, ..ty }),
                _ => ty,
            };
            return Some(self.add(start, Shape::Unary { operator: start, operand }, ty));
        }
        if sign == "("
            && let Some(ty) = self.spelled_type(&tokens.inside(start))
        {
            self.enclosed();
            self.prefixed()?;
            return Some(self.add(start, Shape::Other, Some(ty)));
        }
        let primary = self.primary()?;
        self.suffixed(start, primary)
    }

    fn primary(&mut self) -> Option<usize> {
        let tokens = &self.scope.program.tokens;
        let start = self.rest.start;
        let word = self.peek();
        match word {
            "" => return None,
            "(" => {
                let inside = self.enclosed();
                let inner = self.whole(inside)?;
                return Some(self.add(start, Shape::Other, self.parts[inner].ty));
            }
            "{" => {
                self.list()?;
                return Some(self.add(start, Shape::Other, None));
            }
            _ => self.rest.start += 1,
        }
        if word == "sizeof" && self.peek() == "(" {
            self.enclosed();
            return Some(self.add(start, Shape::SizeOf, Some(Type::INTEGER)));
        }
        if word.ends_with("_cast") {
            let opener = tokens.after_angles(start + 1)?;
            self.rest.start = opener;
            self.list()?;
            return Some(self.add(start, Shape::Other, self.spelled_type(&(start + 2..opener - 1))));
        }
        match tokens.all[start].kind {
            Kind::Number if !word.contains('.') => Some(self.add(start, Shape::Number, Some(Type::INTEGER))),
            Kind::Word if self.peek() != "::" => Some(self.add(start, Shape::Name, self.scope.type_of_name(word))),
            Kind::Mark => None,
            _ => {
                while self.peek() == "::" || (self.peek().starts_with('"') && word.starts_with('"')) {
                    self.rest.start += if self.peek() == "::" { 2 } else { 1 };
                }
                Some(self.add(start, Shape::Other, None))
            }
        }
    }

    fn suffixed(&mut self, start: usize, mut part: usize) -> Option<usize> {
        let program = self.scope.program;
        loop {
            let ty = self.parts[part].ty;
            let operator = self.rest.start;
            part = match self.peek() {
                "->" | "." => {
                    self.rest.start += 2;
                    let name = program.tokens.at(operator + 1);
                    let field = ty.and_then(|ty| program.fields(ty).find(|field| field.name == name));
                    self.add(start, Shape::Field { object: part }, field.map(|field| field.ty))
                }
                "(" | "{" => {
                    let name = program.tokens.at(operator - 1);
                    self.parts[part].ty = None;
                    let arguments = self.list()?;
                    let known =
                        if GIVE_ADDRESSES.contains(&name) { Some(Type::ADDRESS) } else { program.returned(name) };
                    self.add(start, Shape::Call { callee: part, arguments }, known)
                }
                "[" => {
                    let index = self.enclosed();
                    self.whole(index)?;
                    self.add(start, Shape::Other, ty.and_then(pointee))
                }
                "++" | "--" => {
                    self.rest.start += 1;
                    self.mark_written(part);
                    self.add(start, Shape::Unary { operator, operand: part }, ty)
                }
                _ => return Some(part),
            };
        }
    }
}

fn pointee(ty: Type) -> Option<Type> {
    Some(Type { stars: ty.stars.checked_sub(1)?, ..ty })
}

fn result<'a>(sign: &str, left: Option<Type<'a>>, right: Option<Type<'a>>) -> Option<Type<'a>> {
    match sign {
        "||" | "&&" | "==" | "!=" | "<" | "<=" | ">" | ">=" => Some(Type::BOOL),
        "*" | "/" | "%" | "&" | "|" | "^" => Some(Type::INTEGER),
        "-" if right.is_some_and(Type::is_pointer) => Some(Type::INTEGER),
        "+" if right.is_some_and(Type::is_pointer) => right,
        "," => right,
        _ => left,
    }
}
