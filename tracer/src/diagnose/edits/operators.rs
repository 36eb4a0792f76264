//! Edits that change an operator, or take one away with an operand.

use super::Offers;
use crate::diagnose::source::{Part, Shape, Site, Span, Type};

/// What a pair of operands must be for an operator to be changed.
#[derive(Clone, Copy)]
enum Needs {
    Nothing,
    /// The left one may be a pointer.
    NumberOnRight,
    Numbers,
}

/// Either of a pair may have been written for the other.
const CONFUSED: [(&str, &str, Needs, f64); 33] = [
    ("<", "<=", Needs::Nothing, 0.3),
    (">", ">=", Needs::Nothing, 0.3),
    ("<", ">", Needs::Nothing, 0.2),
    ("<=", ">=", Needs::Nothing, 0.2),
    ("<", ">=", Needs::Nothing, 0.2),
    (">", "<=", Needs::Nothing, 0.2),
    ("==", "!=", Needs::Nothing, 0.4),
    ("==", "<=", Needs::Numbers, 0.05),
    ("==", ">=", Needs::Numbers, 0.05),
    ("==", "<", Needs::Numbers, 0.03),
    ("==", ">", Needs::Numbers, 0.03),
    ("!=", "<", Needs::Numbers, 0.03),
    ("!=", ">", Needs::Numbers, 0.03),
    ("&&", "||", Needs::Nothing, 0.35),
    ("+", "-", Needs::NumberOnRight, 0.35),
    ("+", "*", Needs::Numbers, 0.07),
    ("*", "/", Needs::Numbers, 0.2),
    ("/", "%", Needs::Numbers, 0.1),
    ("+=", "-=", Needs::Nothing, 0.35),
    ("*=", "/=", Needs::Nothing, 0.3),
    ("+=", "=", Needs::Numbers, 0.1),
    ("-=", "=", Needs::Numbers, 0.07),
    ("|=", "=", Needs::Numbers, 0.02),
    ("|=", "&=", Needs::Nothing, 0.3),
    ("<<", ">>", Needs::Numbers, 0.3),
    ("<<=", ">>=", Needs::Nothing, 0.3),
    ("&", "|", Needs::Nothing, 0.2),
    ("^", "|", Needs::Nothing, 0.15),
    ("^", "&", Needs::Nothing, 0.15),
    ("^", "+", Needs::Numbers, 0.03),
    ("&", "%", Needs::Numbers, 0.03),
    ("*=", "+=", Needs::Numbers, 0.05),
    ("++", "--", Needs::Nothing, 0.35),
];

fn confuse(operator: usize, left: Option<Type>, right: Option<Type>, offers: &mut Offers) {
    let sign = offers.program.tokens.at(operator);
    let is_number = |ty: Option<Type>| ty == Some(Type::INTEGER);
    // What has no known type, such as a macro's parameter, is taken to be like the other operand.
    let has_number_on_right = is_number(right.or(left));
    for (one, other, needs, chance) in CONFUSED {
        let suits = match needs {
            Needs::Nothing => true,
            Needs::NumberOnRight => has_number_on_right,
            Needs::Numbers => has_number_on_right && is_number(left.or(right)),
        };
        if suits && (sign == one || sign == other) {
            offers.offer(&(operator..operator + 1), if sign == one { other } else { one }, chance);
        }
    }
}

pub(super) fn change(parts: &[Part], part: &Part, offers: &mut Offers) {
    let tokens = &offers.program.tokens;
    match part.shape {
        Shape::Unary { operator, operand } => match tokens.at(operator) {
            "!" | "~" | "-" => offers.offer(&part.span, tokens.text(&parts[operand].span), 0.35),
            "++" | "--" => confuse(operator, None, None, offers),
            _ => {}
        },
        Shape::Binary { operator, left, right } => {
            let left = &parts[left];
            let right = &parts[right];
            let sign = tokens.at(operator);
            confuse(operator, left.ty, right.ty, offers);
            let is_logic = matches!(sign, "&&" | "||");
            for operand in [left, right] {
                if is_logic || (matches!(sign, "+" | "-" | "*" | "/") && operand.ty == part.ty && part.ty.is_some()) {
                    offers.offer(&part.span, tokens.text(&operand.span), 0.05);
                }
                if is_logic && !matches!(operand.shape, Shape::Binary { .. }) && tokens.at(operand.span.start) != "!" {
                    offers.offer(&operand.span, format!("!{}", tokens.text(&operand.span)), 0.15);
                }
            }
            if sign == "&" && tokens.at(right.span.start) != "~" && !matches!(right.shape, Shape::Binary { .. }) {
                offers.offer(&right.span, format!("~{}", tokens.text(&right.span)), 0.1);
            }
            if sign == "-" && left.ty == right.ty && !matches!(left.shape, Shape::Binary { .. }) {
                exchange(&left.span, &right.span, offers);
            }
        }
        _ => {}
    }
}

/// Each takes the other's place.
pub(super) fn exchange(first: &Span, second: &Span, offers: &mut Offers) {
    let tokens = &offers.program.tokens;
    let source = tokens.files[tokens.all[first.start].file].text;
    let between = &source[tokens.bytes(first).end..tokens.bytes(second).start];
    offers.offer(&(first.start..second.end), [tokens.text(second), between, tokens.text(first)].concat(), 0.1);
}

pub(super) fn negate(site: &Site, parts: &[Part], offers: &mut Offers) {
    let tokens = &offers.program.tokens;
    let text = tokens.text(&site.span);
    match parts.last().map(|whole| &whole.shape) {
        Some(Shape::Binary { operator, .. }) if tokens.at(*operator) == "=" => {
            offers.offer(&(*operator..operator + 1), "==", 0.5);
        }
        // Changing the comparison does the same.
        Some(Shape::Binary { operator, .. })
            if matches!(tokens.at(*operator), "==" | "!=" | "<" | "<=" | ">" | ">=") => {}
        Some(Shape::Binary { .. }) | None => offers.offer(&site.span, format!("!({text})"), 0.1),
        Some(_) if !text.starts_with('!') => offers.offer(&site.span, format!("!{text}"), 0.3),
        Some(_) => {}
    }
}

pub(super) fn swap_jump(site: &Site, offers: &mut Offers) {
    match offers.program.tokens.at(site.span.start) {
        "break" if site.is_in_loop => offers.offer(&site.span, "continue;", 0.2),
        "continue" => offers.offer(&site.span, "break;", 0.2),
        _ => {}
    }
}
