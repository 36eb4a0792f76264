//! The interposer's record of a fatal signal.

use crate::backend::collect::Collector;
use crate::backend::ending::is_stack_overflow;
use crate::backend::{Event, Slot};
use crate::calls::protocol::Record;
use crate::calls::{Crash, Exit};
use crate::sys::arch;

/// Passes an event on to the collector. A crash also settles how the run ended.
pub(super) fn collect(collector: &mut Collector, event: Event) {
    let Event::Record(Slot { record: Record::Crash, detail, words }) = event else { return collector.take(event) };
    let [signal, has_address, kept, ..] = detail.to_le_bytes();
    let [address, stack_pointer, frames @ ..] = words;
    let address = (has_address != 0 && arch::could_be_address(address)).then_some(address);
    let frames = frames.into_iter().take(kept.into()).collect();
    collector.run.crash = Some(Crash { address, stack_overflow: is_stack_overflow(address, stack_pointer), frames });
    collector.run.exit = Exit::Signal(signal.into());
}
