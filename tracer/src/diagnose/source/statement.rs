//! Divides a function's body into the sites at which it could be edited.

use super::{Form, Kind, LONGEST_SITE, Program, Site, Span, Tokens, Variable};

/// Deeper statements are passed over.
const DEEPEST: usize = 40;
/// In tokens.
const LONGEST_COMPOUND: usize = 60;
const JUMPS: [&str; 4] = ["return", "break", "continue", "goto"];

struct Reader<'p, 'a> {
    program: &'p Program<'a>,
    tokens: &'p Tokens<'a>,
    function: usize,
    locals: Vec<Variable<'a>>,
    /// The opening brace of the innermost block.
    block: usize,
    loops: usize,
    sites: Vec<Site<'a>>,
    loop_bodies: Vec<usize>,
}

impl<'a> Program<'a> {
    pub(super) fn read_body(&mut self, function: usize) {
        let Some(block) = self.functions[function].body else { return };
        let mut reader = Reader {
            program: self,
            tokens: &self.tokens,
            function,
            locals: self.functions[function].parameters.clone(),
            block,
            loops: 0,
            sites: Vec::new(),
            loop_bodies: Vec::new(),
        };
        reader.braces(block, 0);
        let Reader { sites, loop_bodies, .. } = reader;
        self.sites.extend(sites);
        self.loop_bodies.extend(loop_bodies);
    }
}

impl Reader<'_, '_> {
    fn site(&mut self, span: Span, form: Form) {
        let has_directive = span.clone().skip(1).any(|place| self.tokens.all[place].follows_directive);
        if has_directive || span.len() > LONGEST_SITE || (span.is_empty() && !matches!(form, Form::Gap { .. })) {
            return;
        }
        let Self { function, block, .. } = *self;
        self.sites.push(Site { span, form, function, block, is_in_loop: self.loops > 0, locals: self.locals.clone() });
    }

    fn braces(&mut self, opener: usize, depth: usize) {
        let inside = self.tokens.inside(opener);
        let outer_block = std::mem::replace(&mut self.block, opener);
        let outer_locals = self.locals.len();
        let mut place = inside.start;
        let mut previous = None;
        loop {
            let is_reached = previous.is_none_or(|start| !JUMPS.contains(&self.tokens.at(start)));
            if is_reached && !self.tokens.all[place].follows_directive {
                self.site(place..place, Form::Gap { previous });
            }
            if place >= inside.end {
                break;
            }
            previous = Some(place);
            place = self.statement(place..inside.end, depth + 1).min(inside.end);
        }
        self.locals.truncate(outer_locals);
        self.block = outer_block;
    }

    /// Reads the first statement of a span, and gives the place after it.
    fn statement(&mut self, span: Span, depth: usize) -> usize {
        let tokens = self.tokens;
        let start = span.start;
        if span.is_empty() || depth > DEEPEST {
            return span.end;
        }
        let after_head = tokens.after(start + 1);
        let has_head = tokens.is(start, Kind::Word) && tokens.at(start + 1) == "(";
        match tokens.at(start) {
            "{" => {
                self.braces(start, depth);
                tokens.after(start)
            }
            "if" | "while" if has_head => self.branch(span, depth),
            "for" if has_head => self.counted_loop(span, depth),
            "do" => {
                let end = self.loop_body(start + 1..span.end, depth);
                if tokens.at(end) != "while" {
                    return end;
                }
                self.condition(tokens.inside(end + 1), None, true);
                tokens.after(end + 1) + 1
            }
            "try" | "else" => self.statement(start + 1..span.end, depth + 1),
            "case" => {
                let colon = tokens.find(&span, &[":"]).unwrap_or(span.end);
                self.statement(colon + 1..span.end, depth + 1)
            }
            _ if tokens.at(start + 1) == ":" => self.statement(start + 2..span.end, depth + 1),
            "return" => self.simple(span),
            // A switch, a handler, or a macro that stands for a loop's head.
            _ if has_head && (tokens.at(after_head) == "{" || tokens.is(after_head, Kind::Word)) => {
                self.statement(after_head..span.end, depth + 1)
            }
            _ => self.simple(span),
        }
    }

    fn simple(&mut self, span: Span) -> usize {
        let Some(end) = self.tokens.find(&span, &[";"]) else { return span.end };
        let declares_more = matches!(self.tokens.at(span.start), "using" | "asm" | "__asm__")
            || super::declaration::is_type_word(self.tokens.at(span.start));
        if !self.declaration(span.start..end) && !declares_more {
            self.site(span.start..end + 1, Form::Statement);
        }
        end + 1
    }

    /// Gives whether the span is one.
    fn declaration(&mut self, span: Span) -> bool {
        let declared = self.tokens.declared(&span);
        let is_static = self.tokens.has(&span, &["static", "constexpr", "typedef"]);
        let is_declaration = !declared.is_empty();
        for mut variable in declared {
            let is_array = self.tokens.at(variable.at + 1) == "[";
            variable.ty = self.program.resolved(variable.ty);
            if let Some(initial) = variable.initial.clone()
                && !(is_static || is_array || self.tokens.at(initial.start) == "{")
            {
                self.site(initial.clone(), Form::Value);
                if variable.ty.base == "auto"
                    && let Some(site) = self.sites.last().filter(|site| site.span == initial)
                {
                    variable.ty = self.program.scope(site).type_of(&initial).unwrap_or(variable.ty);
                }
            }
            self.locals.push(variable);
        }
        is_declaration
    }

    fn condition(&mut self, span: Span, body: Option<usize>, is_loop: bool) {
        let declares = self.tokens.declared(&span).iter().any(|variable| variable.initial.is_some());
        if !declares && self.tokens.find(&span, &[";"]).is_none() {
            let body = body.map(|start| start + usize::from(self.tokens.at(start) == "{"));
            self.site(span, Form::Condition { body, is_loop });
        }
    }

    /// An `if` or a `while`.
    fn branch(&mut self, span: Span, depth: usize) -> usize {
        let tokens = self.tokens;
        let is_loop = tokens.at(span.start) == "while";
        let body = tokens.after(span.start + 1)..span.end;
        let first_inner = self.sites.len();
        self.condition(tokens.inside(span.start + 1), Some(body.start), is_loop);
        let end = if is_loop { self.loop_body(body, depth) } else { self.statement(body, depth + 1) };
        if !is_loop && tokens.at(end) == "else" {
            return self.statement(end + 1..span.end, depth + 1);
        }
        let whole = span.start..end.min(span.end);
        if whole.len() <= LONGEST_COMPOUND && !tokens.has(&whole, &["static", ":", "for", "do"]) {
            let inner = self.sites.split_off(first_inner);
            self.site(whole, Form::Compound);
            self.sites.extend(inner);
        }
        end
    }

    fn counted_loop(&mut self, span: Span, depth: usize) -> usize {
        let body = self.tokens.after(span.start + 1)..span.end;
        let outer_locals = self.locals.len();
        if let [start, condition, step] = &self.tokens.split(&self.tokens.inside(span.start + 1), ";")[..] {
            if !start.is_empty() && !self.declaration(start.clone()) {
                self.site(start.clone(), Form::Step);
            }
            self.condition(condition.clone(), Some(body.start), true);
            self.site(step.clone(), Form::Step);
        }
        let end = self.loop_body(body, depth);
        self.locals.truncate(outer_locals);
        end
    }

    fn loop_body(&mut self, span: Span, depth: usize) -> usize {
        if !span.is_empty() {
            self.loop_bodies.push(span.start);
        }
        self.loops += 1;
        let end = self.statement(span, depth + 1);
        self.loops -= 1;
        end
    }
}
