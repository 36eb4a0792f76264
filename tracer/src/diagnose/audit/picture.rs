//! A survey as the reports draw it.

use super::episode::Episode;
use super::layout::Style;
use super::lessons::Lessons;
use super::links::Pointee;
use super::shadow::Spot;
use super::survey::{Breach, Check, Class, Knowledge, Survey};
use crate::calls::Trace;
use crate::elf::ScalarKind;
use crate::results::{FieldValue, OwnBlock, OwnBlocks, OwnField, OwnHeap, Target};

/// The heap is kept after so many first calls, and so many before the breach and before the failure.
const CALLS_BEFORE: usize = 48;
pub(super) const CALLS_AFTER: usize = 8;

pub(super) struct Picture {
    /// No field is marked as broken.
    state: OwnBlocks,
    /// Where each block's header or node is.
    records: Vec<u64>,
    /// The identities of its breaches.
    breaches: Vec<(Check, u64)>,
}

pub(super) fn own_heap(known: &Knowledge, pictures: Vec<Picture>, cause: Option<&Episode>, failing: usize) -> OwnHeap {
    let mut states = Vec::new();
    for Picture { mut state, records, breaches } in pictures {
        if let Some(cause) = cause.filter(|cause| breaches.contains(&cause.breach.identity()))
            && let Some(spot) = cause.breach.spots.first()
            && let Some(block) = records.iter().position(|record| *record == spot.base)
            && let Some(field) = state.blocks[block].fields.iter_mut().find(|field| field.name == spot.field.name)
        {
            field.is_broken = true;
        }
        let leads_up_to = |call: usize| (state.call..state.call + CALLS_BEFORE).contains(&call);
        let is_late = state.call + CALLS_BEFORE > failing;
        if state.call < CALLS_BEFORE || is_late || cause.is_some_and(|cause| leads_up_to(cause.call)) {
            states.push(state);
        }
    }
    OwnHeap { states, lists_only_free: matches!(known.layout.style, Style::Levels { .. }) }
}

/// The address in a rerun that stands for the start of the heap in the run that it repeats. An arena is aligned, and
/// so lies at another distance from the first break in each.
pub(super) fn origin(rerun: &Trace, original: &Trace) -> u64 {
    for (again, first) in rerun.calls.iter().zip(&original.calls) {
        let is_mapped = again.syscalls.iter().any(|syscall| syscall.has_flag(libc::MAP_ANONYMOUS));
        if again.role.gives_block()
            && !is_mapped
            && let (Some(here @ 1..), Some(there @ 1..)) = (again.result, first.result)
        {
            return here.wrapping_sub(there.wrapping_sub(original.heap_start));
        }
    }
    rerun.heap_start
}

impl Survey<'_, '_> {
    pub fn picture(&self, call: usize, origin: u64, lessons: &Lessons) -> Picture {
        let footer = match &self.known.layout.style {
            Style::Headers { size, .. } if lessons.trust(Check::Footer(Class::Used)).is_some() => size.bytes,
            _ => 0,
        };
        let fields = self.known.layout.fields();
        let mut blocks = Vec::new();
        let mut records = Vec::new();
        for block in self.blocks.iter().filter(|block| block.class != Class::Mapped) {
            let mut own_fields = Vec::new();
            for field in &fields {
                let value = self.field_value(Spot { base: block.record, field }, origin);
                own_fields.push(OwnField { name: field.name.clone(), value, is_broken: false });
            }
            let [start, payload, end] = [block.start, block.payload, block.end.saturating_sub(footer)]
                .map(|place| place.saturating_sub(origin));
            blocks.push(OwnBlock { start, payload, end, is_free: self.is_marked_free(block), fields: own_fields });
            records.push(block.record);
        }
        let breaches = self.breaches.iter().map(Breach::identity).collect();
        Picture { state: OwnBlocks { call, blocks }, records, breaches }
    }

    fn field_value(&self, spot: Spot, origin: u64) -> FieldValue {
        let shadow = self.shadow;
        let Some(value) = shadow.value(spot.base, spot.field) else { return FieldValue::Unknown };
        if spot.field.kind != ScalarKind::Pointer {
            return FieldValue::Number(value as i64);
        }
        match self.pointee(Some(value)) {
            Pointee::Null => FieldValue::Null,
            Pointee::Bad(Target::Released) => FieldValue::Released,
            Pointee::Block(index) if self.blocks[index].class != Class::Mapped => {
                FieldValue::Heap(self.blocks[index].start.saturating_sub(origin))
            }
            _ if shadow.heap.contains(&value) => FieldValue::Heap(value.saturating_sub(origin)),
            _ if shadow.room_at(value).is_some() => FieldValue::Mapping,
            _ => FieldValue::Elsewhere,
        }
    }
}
