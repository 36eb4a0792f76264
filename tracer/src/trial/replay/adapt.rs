//! Fits a trace to an allocator, so that it makes only the calls that the allocator's spec asks for.

use crate::base::error::Result;
use crate::calls::Role;
use crate::calls::rep::{Builder, Rep, Step};
use crate::results::Substitution;
use crate::spec::Spec;
use crate::trial::Harness;

/// The functions that can serve an aligned call, the most lenient first.
const ALIGNED: [Role; 3] = [Role::Memalign, Role::PosixMemalign, Role::AlignedAlloc];

struct Adapter<'a> {
    harness: &'a Harness<'a>,
    aligned: Option<Role>,
    builder: Builder,
    /// Without `realloc`, a block moves between two slots. This says for each whether it is in its second.
    has_moved: Vec<bool>,
    first_slots: u32,
}

/// Gives `None` if the trace fits as it is.
pub(super) fn to_allocator(rep: &Rep, harness: &Harness, substitutions: &mut Vec<Substitution>) -> Result<Option<Rep>> {
    let spec = harness.spec;
    let has = |role| has_function(harness, role);
    let aligned = ALIGNED.into_iter().find(|&role| has(role));
    for (role, is_there, substitution) in [
        (Role::Calloc, has(Role::Calloc), Substitution::Calloc),
        (Role::Realloc, has(Role::Realloc), Substitution::Realloc),
        (Role::Memalign, aligned.is_some(), Substitution::Aligned),
        (Role::Free, has(Role::Free), Substitution::Free),
    ] {
        if rep.has(role) && !is_there {
            substitutions.push(substitution);
        }
    }
    let fits = substitutions.is_empty()
        && (has(Role::Memalign) || !rep.has(Role::Memalign))
        && (frees_null(spec) || !rep.frees_null)
        && (spec.contract.realloc_zero_frees || !rep.resizes_to_zero);
    if fits {
        return Ok(None);
    }
    let has_moved = vec![false; rep.slots as usize];
    let mut adapter = Adapter { harness, aligned, builder: Builder::default(), has_moved, first_slots: rep.slots };
    rep.visit(rep.length, &mut |step| adapter.take(step))?;
    let mut adapted = adapter.builder.finish();
    adapted.name = rep.name.clone();
    Ok(Some(adapted))
}

/// Many a replacement of libc's allocator lacks `calloc`. Under any other spec, a missing function is a finding.
fn has_function(Harness { spec, library, .. }: &Harness, role: Role) -> bool {
    let may_lack = spec.contract.replaces_libc && !matches!(role, Role::Malloc | Role::Free);
    spec.signatures.has(role) && (library.functions.contains_key(&role) || !may_lack)
}

fn frees_null(spec: &Spec) -> bool {
    spec.contract.frees_null && !spec.contract.rejects_null() && !spec.signatures.int_arguments
}

impl Adapter<'_> {
    fn take(&mut self, original: Step) -> Result<()> {
        let has = |role| has_function(self.harness, role);
        let step = Step { slot: self.slot_of(original), ..original };
        let malloc = Step { line: step.line, ..Step::new(Role::Malloc, step.slot, step.request()) };
        let free = Step { line: step.line, ..Step::new(Role::Free, step.slot, 0) };
        match step.role {
            Role::Calloc if !has(Role::Calloc) => self.builder.push(malloc),
            Role::Memalign => self.builder.push(self.aligned.map_or(malloc, |role| Step { role, ..step })),
            Role::Realloc
                if step.size == 0 && !(has(Role::Realloc) && self.harness.spec.contract.realloc_zero_frees) =>
            {
                self.free(free)
            }
            Role::Realloc if !has(Role::Realloc) => {
                self.has_moved[original.slot as usize] ^= true;
                self.builder.push(Step { slot: self.slot_of(original), ..malloc })?;
                self.free(free)
            }
            Role::Free => self.free(free),
            _ => self.builder.push(step),
        }
    }

    fn slot_of(&self, original: Step) -> u32 {
        original.slot + if self.has_moved[original.slot as usize] { self.first_slots } else { 0 }
    }

    fn free(&mut self, free: Step) -> Result<()> {
        if free.slot == 0 && !frees_null(self.harness.spec) {
            return Ok(());
        }
        self.builder.push(free)
    }
}
