//! Reads declarations, well enough to tell which names could stand in for each other.

use super::{Kind, Span, Tokens};

#[rustfmt::skip]
const QUALIFIERS: [&str; 23] = [
    "static", "const", "constexpr", "volatile", "extern", "register", "inline", "mutable", "typedef", "struct", "class",
    "union", "enum", "typename", "virtual", "explicit", "friend", "thread_local", "__thread", "_Thread_local",
    "_Atomic", "restrict", "__restrict",
];
#[rustfmt::skip]
const INTEGERS: [&str; 20] = [
    "int", "long", "short", "signed", "unsigned", "char", "size_t", "ssize_t", "ptrdiff_t", "off_t", "intptr_t",
    "uintptr_t", "int8_t", "uint8_t", "int16_t", "uint16_t", "int32_t", "uint32_t", "int64_t", "uint64_t",
];
const OTHER_TYPES: [&str; 5] = ["void", "bool", "_Bool", "float", "double"];
const NO_TYPES: [&str; 11] =
    ["return", "delete", "new", "throw", "goto", "else", "sizeof", "using", "namespace", "operator", "case"];
const ATTRIBUTES: [&str; 3] = ["__attribute__", "alignas", "_Alignas"];

/// All integers are one type, and an array is a pointer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Type<'a> {
    pub base: &'a str,
    pub stars: usize,
}

#[derive(Clone, Debug)]
pub struct Variable<'a> {
    pub name: &'a str,
    /// The place of its name.
    pub at: usize,
    pub ty: Type<'a>,
    /// It, or what it points to, cannot be assigned to.
    pub is_fixed: bool,
    /// The struct or class that it is a field of.
    pub owner: Option<&'a str>,
    /// What follows its `=`.
    pub initial: Option<Span>,
}

impl Type<'_> {
    pub const INTEGER: Self = Self { base: "int", stars: 0 };
    pub const BOOL: Self = Self { base: "bool", stars: 0 };
    pub const VOID: Self = Self { base: "void", stars: 0 };
    pub const ADDRESS: Self = Self { base: "void", stars: 1 };

    pub fn is_pointer(self) -> bool {
        self.stars > 0
    }

    /// Pointers to different integers stay different.
    pub(super) fn plain(self) -> Self {
        if self.stars == 0 && INTEGERS.contains(&self.base) { Self::INTEGER } else { self }
    }

    /// Whether adding one to it adds one byte.
    pub fn counts_bytes(self) -> bool {
        self == Self::INTEGER || (self.stars == 1 && matches!(self.base, "char" | "void" | "uint8_t"))
    }
}

/// Whether only a type can start with this word.
pub fn is_type_word(word: &str) -> bool {
    QUALIFIERS.contains(&word) || INTEGERS.contains(&word) || OTHER_TYPES.contains(&word)
}

impl<'a> Tokens<'a> {
    pub fn after_qualifiers(&self, mut place: usize) -> usize {
        loop {
            if ATTRIBUTES.contains(&self.at(place)) {
                place = self.after(place + 1);
            } else if QUALIFIERS.contains(&self.at(place)) || self.is(place, Kind::Quoted) {
                place += 1;
            } else {
                return place;
            }
        }
    }

    /// The place after the `<...>` that starts here, if only a type's parts lie inside.
    pub fn after_angles(&self, start: usize) -> Option<usize> {
        let mut depth = 0usize;
        for place in start..self.all.len() {
            match self.at(place) {
                "<" => depth += 1,
                ">" => depth = depth.checked_sub(1)?,
                ">>" => depth = depth.checked_sub(2)?,
                "*" | "&" | "," | "::" if depth > 0 => {}
                _ if depth > 0 && !self.is(place, Kind::Mark) => {}
                _ => return None,
            }
            if depth == 0 {
                return Some(place + 1);
            }
        }
        None
    }

    /// The type that starts here, without stars, and the place after it.
    pub fn base_type(&self, start: usize) -> Option<(Type<'a>, usize)> {
        let mut place = self.after_qualifiers(start);
        while self.at(place + 1) == "::" {
            place += 2;
        }
        let mut base = self.at(place);
        if !self.is(place, Kind::Word) || NO_TYPES.contains(&base) {
            return None;
        }
        let mut end = place;
        while INTEGERS.contains(&self.at(end)) {
            base = self.at(end);
            end += 1;
        }
        let end = end.max(place + 1);
        Some((Type { base, stars: 0 }, self.after_angles(end).unwrap_or(end)))
    }

    /// The type with the stars that start here, and the place after them.
    pub fn with_stars(&self, mut ty: Type<'a>, mut place: usize) -> (Type<'a>, usize) {
        loop {
            place = self.after_qualifiers(place);
            match self.at(place) {
                "*" => ty.stars += 1,
                "&" => {}
                _ => return (ty.plain(), place),
            }
            place += 1;
        }
    }

    /// What a span without its `;` declares, which is nothing if it is no declaration.
    pub fn declared(&self, span: &Span) -> Vec<Variable<'a>> {
        let Some((base, next)) = self.base_type(span.start) else { return Vec::new() };
        let is_fixed = self.has(&(span.start..next + 1), &["const", "constexpr"]);
        self.declarators(base, is_fixed, &(next..span.end))
    }

    pub fn declarators(&self, base: Type<'a>, is_fixed: bool, span: &Span) -> Vec<Variable<'a>> {
        let mut variables = Vec::new();
        for part in self.split(span, ",") {
            let (mut ty, mut at) = self.with_stars(base, part.start);
            let mut owner = None;
            while self.at(at + 1) == "::" {
                owner = Some(self.at(at));
                at += 2;
            }
            let next = self.after_qualifiers(at + 1);
            let ends_name = next >= part.end || matches!(self.at(next), "=" | "[" | "(" | "{" | ":");
            if at >= part.end || !self.is(at, Kind::Word) || !ends_name {
                break;
            }
            let mut is_fixed = is_fixed;
            for place in next..part.end {
                if self.at(place) == "[" && self.find(&(next..place), &["=", "(", "{"]).is_none() {
                    ty.stars += 1;
                    is_fixed = true;
                }
            }
            let initial = self.find(&part, &["="]).map(|sign| sign + 1..part.end);
            variables.push(Variable { name: self.at(at), at, ty, is_fixed, owner, initial });
        }
        variables
    }
}
