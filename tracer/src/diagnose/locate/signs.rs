//! The lines that a kind of failure points to by itself: the loop of a hang, the call that is forbidden, and so on.

use super::listing::{Line, Listing};
use super::spectrum::statistics_in;
use super::suspects::Pointer;
use crate::calls::{Call, Role, Sys};
use crate::diagnose::rerun::{Deed, Event, Libc, LineId, Ran, Rerun, Site, Steps};
use crate::diagnose::source::{self, Form};
use crate::results::{Difference, Ending, Fault, Finding, Kind, Violation, Why};
use crate::spec::Spec;

const MEMORY_SYSCALLS: [Libc; 6] = [Libc::Sbrk, Libc::Brk, Libc::Mmap, Libc::Munmap, Libc::Mremap, Libc::Syscall];
/// In bytes. A shorter text could be part of any line of output.
const SHORTEST_MATCH: usize = 3;

struct Reader<'r, 'a> {
    listing: &'r Listing<'a>,
    rerun: &'r Rerun,
    /// The wrong call, and what it did.
    call: usize,
    steps: &'r Steps,
    pointers: Vec<Pointer>,
}

/// `rerun` must tell its stores.
pub fn pointers(listing: &Listing, spec: &Spec, rerun: &Rerun, call: usize, finding: &Finding) -> Vec<Pointer> {
    let steps = rerun.calls.get(call).unwrap_or(&rerun.before);
    let mut reader = Reader { listing, rerun, call, steps, pointers: Vec::new() };
    match &*finding.fault {
        Fault::OtherAllocator { .. } => {
            reader.forbidden(&[Libc::Malloc, Libc::Calloc, Libc::Realloc, Libc::Free, Libc::New])
        }
        Fault::BannedSyscall { sys, .. } => reader.forbidden(functions_for(*sys)),
        Fault::UncheckedFailure(failure) => reader.refused(functions_for(failure.sys)),
        // A huge request that the kernel refused is one more way to meet an unchecked failure.
        Fault::HugeRequest { .. }
            if rerun.crash.is_some() && rerun.run.trace.calls.iter().any(Call::was_refused_memory) =>
        {
            reader.refused(&MEMORY_SYSCALLS);
        }
        Fault::HugeRequest { .. } => reader.arithmetic(),
        Fault::Ended { how: Ending::Timeout { .. }, .. } => reader.hang(),
        Fault::Ended { how: Ending::Killed { .. }, .. } => {}
        Fault::Ended { .. } => reader.last_line(Why::EndedAfter, 0.35),
        Fault::Unsafe { violation, .. } => reader.violation(violation),
        Fault::Differs(difference) => reader.difference(difference),
        _ => {}
    }
    reader.statistics(spec, finding);
    if finding.fault.consequence().unwrap_or(finding).kind() == Kind::Crash
        && let Some(site) = &rerun.crash
    {
        reader.site(site, Why::Crashed, 0.3);
    }
    reader.pointers
}

fn functions_for(sys: Sys) -> &'static [Libc] {
    match sys {
        Sys::Brk => &[Libc::Sbrk, Libc::Brk],
        Sys::Mmap => &[Libc::Mmap],
        Sys::Munmap => &[Libc::Munmap],
        Sys::Mremap => &[Libc::Mremap],
        Sys::Madvise | Sys::Mprotect => &[],
    }
}

/// The calls of these functions, but for `sbrk(0)`.
fn calls_of<'s>(steps: &'s Steps, functions: &'s [Libc]) -> impl DoubleEndedIterator<Item = (&'s Event, Libc)> {
    steps.events.iter().filter_map(|event| match event.deed {
        Deed::Call { function: Libc::Sbrk, arguments: [0, _], .. } => None,
        Deed::Call { function, .. } if functions.contains(&function) => Some((event, function)),
        _ => None,
    })
}

/// The lines of the student's that name any of these.
pub fn mentions(listing: &Listing, names: &[&str]) -> Vec<Pointer> {
    let mut pointers = Vec::new();
    for (place, token) in listing.program.tokens.all.iter().enumerate() {
        if names.contains(&token.text) && listing.program.is_own(place) {
            let weight = 0.9 / (1 + pointers.len()) as f64;
            pointers.push(Pointer { line: listing.line_of_token(place), why: Why::Uses(token.text.into()), weight });
        }
    }
    pointers
}

impl Reader<'_, '_> {
    fn point(&mut self, line: Option<LineId>, why: Why, weight: f64) {
        if let Some(line) = line.and_then(|line| self.listing.line(line)) {
            self.pointers.push(Pointer { line, why, weight });
        }
    }

    /// Its callers are suspects too, each less so.
    fn site(&mut self, site: &Site, why: Why, mut weight: f64) {
        self.point(site.line(), why.clone(), weight);
        for &caller in site.lines.iter().skip(1) {
            weight *= 0.4;
            self.point(Some(caller), Why::Led(Box::new(why.clone())), weight);
        }
    }

    /// The lines that ran in the wrong call, each with its text, the last to run coming last.
    fn lines(&self) -> Vec<(LineId, Line, &str)> {
        let known = self.steps.lines.iter().filter_map(|ran| Some((ran.line, self.listing.line(ran.line)?)));
        known
            .filter(|&(_, line)| self.listing.has_substance(line))
            .map(|(id, line)| (id, line, self.listing.text(line)))
            .collect()
    }

    fn last_line(&mut self, why: fn(usize) -> Why, weight: f64) {
        let last = self.lines().last().map(|&(id, ..)| id);
        self.point(last, why(self.call), weight);
    }

    fn forbidden(&mut self, functions: &[Libc]) {
        let first = calls_of(self.steps, functions).next().or_else(|| calls_of(&self.rerun.before, functions).next());
        if let Some((event, function)) = first.or_else(|| calls_of(self.steps, &[Libc::Syscall]).next()) {
            self.point(event.site.line(), Why::Uses(function.key()), 0.95);
        } else {
            self.pointers.extend(mentions(
                self.listing,
                &["madvise", "mprotect", "aligned_alloc", "posix_memalign", "memalign"],
            ));
        }
    }

    fn refused(&mut self, functions: &[Libc]) {
        let has_failed = |(event, _): &(&Event, Libc)| matches!(event.deed, Deed::Call { result: Some(result), .. } if result as i32 == -1);
        let mut made = calls_of(self.steps, functions).chain(calls_of(self.steps, &[Libc::Syscall]));
        if let Some((event, function)) = made.find(has_failed) {
            self.site(&event.site, Why::Refused { call: self.call, function: function.key() }, 0.85);
        }
        self.last_line(Why::EndedAfter, 0.25);
    }

    /// A huge size goes wrong where it is first multiplied, rounded or added to.
    fn arithmetic(&mut self) {
        let program = &self.listing.program;
        let multiplies = self.rerun.run.trace.calls.get(self.call).is_some_and(|call| call.role == Role::Calloc);
        let mut found = Vec::new();
        for (id, line, _) in self.lines() {
            let mut signs = Vec::new();
            for site in program.sites.iter().filter(|site| self.listing.line_of_token(site.span.start) == line) {
                for part in program.scope(site).parse(&program.expression(site)) {
                    match part.shape {
                        _ if part.ty != Some(source::Type::INTEGER) => {}
                        source::Shape::Binary { operator, .. } => signs.push(program.tokens.at(operator)),
                        source::Shape::Call { .. }
                            if program.definition(program.tokens.at(part.span.start)).is_some() =>
                        {
                            signs.push("+");
                        }
                        _ => {}
                    }
                }
            }
            if signs.contains(&if multiplies { "*" } else { "+" }) || signs.contains(&"+=") {
                found.push(id);
            }
        }
        for (rank, line) in found.into_iter().take(2).enumerate() {
            self.point(Some(line), Why::Computed(self.call), 0.7 / (1 + rank) as f64);
        }
    }

    fn hang(&mut self) {
        let most = self.steps.all_lines().map(|ran| ran.passes).max().unwrap_or(0);
        let looping =
            Vec::from_iter(self.steps.all_lines().filter(|ran| ran.passes >= 1024 && ran.passes >= most / 64).copied());
        for Ran { line, .. } in &looping {
            let is_head = |site: &source::Site| {
                matches!(site.form, Form::Condition { is_loop: true, .. }) && self.listing.anchors(site).contains(line)
            };
            let weight = if self.listing.program.sites.iter().any(is_head) { 0.4 } else { 0.15 };
            if self.listing.line(*line).is_some_and(|line| self.listing.has_substance(line)) {
                self.point(Some(*line), Why::Looped(self.call), weight);
            }
        }
        if looping.is_empty() {
            self.deadlock();
        }
    }

    fn deadlock(&mut self) {
        let Some((waiting, _)) = calls_of(self.steps, &[Libc::Lock]).next_back() else {
            return self.last_line(Why::EndedAfter, 0.5);
        };
        self.site(&waiting.site, Why::Waited(self.call), 0.3);
        for (call, steps) in self.rerun.calls.iter().enumerate().take(self.call) {
            if calls_of(steps, &[Libc::Lock]).count() > calls_of(steps, &[Libc::Unlock]).count() {
                let mut keeper = Reader { call, steps, pointers: Vec::new(), ..*self };
                keeper.last_line(Why::KeptLock, 0.85);
                self.pointers.extend(keeper.pointers);
                return;
            }
        }
    }

    fn syscalls(&mut self, functions: &[Libc], weight: f64) {
        if let Some((event, function)) = calls_of(self.steps, functions).next_back() {
            self.site(&event.site, Why::Requested { call: self.call, function: function.key() }, weight);
        }
    }

    fn violation(&mut self, violation: &Violation) {
        match violation.kind() {
            Kind::BadMunmap => self.syscalls(&[Libc::Munmap], 0.4),
            Kind::OutOfBounds => self.syscalls(&MEMORY_SYSCALLS, 0.25),
            Kind::Leak => self.last_line(Why::EndedAfter, 0.25),
            Kind::NullOnValid => self.null(),
            Kind::DirtyCalloc => {
                match self.steps.events.iter().rfind(|event| matches!(event.deed, Deed::Fill { .. })) {
                    Some(fill) => self.site(&fill.site, Why::Filled(self.call), 0.6),
                    None => self.last_line(Why::EndedAfter, 0.5),
                }
            }
            _ => {}
        }
    }

    fn null(&mut self) {
        let gives_null = |text: &str| text.contains("return") && (text.contains("NULL") || text.contains("nullptr"));
        let first = self.lines().into_iter().find(|(_, _, text)| gives_null(text)).map(|(id, ..)| id);
        self.point(first, Why::GaveNull(self.call), 0.3);
    }

    fn difference(&mut self, difference: &Difference) {
        match difference {
            Difference::Outcome(wrong) => {
                let expected = wrong.expected.syscalls.iter().map(|line| line.sys);
                let are_alike = expected.eq(wrong.actual.syscalls.iter().map(|line| line.sys));
                if wrong.expected.syscalls != wrong.actual.syscalls {
                    self.syscalls(&MEMORY_SYSCALLS, if are_alike { 0.35 } else { 0.05 });
                }
            }
            Difference::Printout { expected, actual, .. } => self.printer(expected.as_deref(), actual.as_deref()),
            _ => {}
        }
    }

    /// The line whose quoted text is most of the first wrong line of output.
    fn printer(&mut self, expected: Option<&str>, actual: Option<&str>) {
        let Some(actual) = actual else { return self.last_line(Why::EndedAfter, 0.3) };
        let matched = |text: &str| -> usize {
            let quoted = text.split('"').skip(1).step_by(2);
            let pieces = quoted.flat_map(|format| format.split(['%', '\\'])).enumerate();
            let literal = pieces.map(|(place, piece)| match place {
                0 => piece,
                _ => piece.trim_start_matches(|letter: char| !letter.is_alphabetic()).get(1..).unwrap_or(""),
            });
            literal.filter(|piece| actual.contains(piece)).map(str::len).sum()
        };
        let lines = self.lines();
        let best = lines
            .iter()
            .map(|&(id, _, text)| (matched(text), id))
            .max()
            .filter(|(length, _)| *length >= SHORTEST_MATCH);
        let words = |line: &str| line.replace(|letter: char| letter.is_ascii_digit() || " -".contains(letter), "");
        // A wrong number was as a rule worked out elsewhere.
        let weight = if expected.is_some_and(|expected| words(expected) == words(actual)) { 0.08 } else { 0.25 };
        self.point(best.map(|(_, id)| id), Why::Printed(self.call), weight);
    }

    /// If most statistics are right, so is the heap.
    fn statistics(&mut self, spec: &Spec, finding: &Finding) {
        let wrong = statistics_in(finding, spec);
        if wrong.len() > 2 {
            return;
        }
        for (role, lines) in self.steps.statistics.iter().filter(|(role, _)| wrong.contains(role)) {
            let lines = Vec::from_iter(
                lines
                    .iter()
                    .filter(|ran| self.listing.line(ran.line).is_some_and(|line| self.listing.has_substance(line))),
            );
            for ran in &lines {
                self.point(Some(ran.line), Why::Counted(spec.signatures.name(*role).into()), 0.1 / wrong.len() as f64);
            }
        }
    }
}
