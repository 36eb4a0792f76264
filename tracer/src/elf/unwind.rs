//! Finds a function's caller by the unwind tables (`.eh_frame`) of the file that holds it.
//!
//! The tables are read where the process has loaded them. That serves a file that has no path too, such as one
//! in memory or the vDSO.

use crate::sys::Registers;
use crate::sys::arch::{self, DWARF_STACK_POINTER, SignalReturn};
use addr2line::gimli::{
    BaseAddresses, CfaRule, EhFrame, EhFrameHdr, Encoding, EndianSlice, EvaluationResult, Expression, Location,
    Register, RegisterRule, UnwindContext, UnwindSection, Value,
};
use addr2line::gimli::{LittleEndian, ParsedEhFrameHdr};
use object::elf::{self, FileHeader64};
use object::read::elf::{FileHeader, ProgramHeader};

const WORD_BYTES: u8 = 8;
/// Far more than libc's or libstdc++'s tables.
const MOST_TABLE_BYTES: u64 = 8 << 20;
const MOST_EXPRESSION_STEPS: u32 = 100;

type Bytes<'a> = EndianSlice<'a, LittleEndian>;

/// A process's memory.
pub trait Memory {
    /// As many of the bytes as can be read.
    fn bytes(&self, address: u64, length: usize) -> Vec<u8>;
    fn word(&self, address: u64) -> Option<u64>;
}

/// One function's activation.
pub struct Frame {
    /// An address inside the instruction that it is running. In a caller, that is the call.
    pub instruction: u64,
    /// By DWARF number. `None` is a value that is lost.
    registers: Vec<Option<u64>>,
}

/// Those of one loaded file.
pub struct UnwindTables {
    bases: BaseAddresses,
    /// `.eh_frame_hdr`, which finds an address's entry.
    index: Vec<u8>,
    entries: Vec<u8>,
}

impl Frame {
    pub fn innermost(registers: &Registers) -> Self {
        Self { instruction: registers.instruction_pointer(), registers: registers.dwarf_values().map(Some).into() }
    }

    /// The frame whose call has just arrived, before any instruction ran there.
    pub fn just_left(mut registers: Registers, memory: &impl Memory) -> Option<Self> {
        registers.undo_call(|address| memory.word(address))?;
        Some(Self { instruction: registers.instruction_pointer().checked_sub(1)?, ..Self::innermost(&registers) })
    }

    /// The frame that a signal interrupted, if this is the one to which its handler returns and no table says so.
    pub fn interrupted_by_signal(&self, memory: &impl Memory) -> Option<Self> {
        let SignalReturn { code, registers_at } = arch::SIGNAL_RETURN?;
        if memory.word(self.instruction.wrapping_add(1))? != code {
            return None;
        }
        let saved = self.register(DWARF_STACK_POINTER)?.wrapping_add(registers_at);
        let value = |number: usize| memory.word(saved.wrapping_add(number as u64 * u64::from(WORD_BYTES)));
        let count = self.registers.len();
        Some(Self { instruction: value(count)?, registers: (0..count).map(value).collect() })
    }

    fn register(&self, register: Register) -> Option<u64> {
        *self.registers.get(usize::from(register.0))?
    }

    /// The address that an expression gives. Signal handlers' frames are described so.
    fn evaluate(
        &self,
        expression: Expression<Bytes>,
        encoding: Encoding,
        frame_address: Option<u64>,
        memory: &impl Memory,
    ) -> Option<u64> {
        let mut evaluation = expression.evaluation(encoding);
        evaluation.set_max_iterations(MOST_EXPRESSION_STEPS);
        if let Some(address) = frame_address {
            evaluation.set_initial_value(address);
        }
        let mut step = evaluation.evaluate();
        loop {
            step = match step.ok()? {
                EvaluationResult::Complete => break,
                EvaluationResult::RequiresRegister { register, .. } => {
                    evaluation.resume_with_register(Value::Generic(self.register(register)?))
                }
                EvaluationResult::RequiresMemory { address, size: WORD_BYTES, .. } => {
                    evaluation.resume_with_memory(Value::Generic(memory.word(address)?))
                }
                _ => return None,
            };
        }
        match evaluation.as_result().first()?.location {
            Location::Address { address } => Some(address),
            _ => None,
        }
    }
}

fn parse_index<'a>(index: &'a [u8], bases: &BaseAddresses) -> Option<ParsedEhFrameHdr<Bytes<'a>>> {
    EhFrameHdr::new(index, LittleEndian).parse(bases, WORD_BYTES).ok()
}

impl UnwindTables {
    /// `start` is where the file's first page lies.
    pub fn read(start: u64, memory: &impl Memory) -> Option<Self> {
        let order = object::LittleEndian;
        let first_page = memory.bytes(start, arch::host_page() as usize);
        let segments = FileHeader64::parse(&*first_page).ok()?.program_headers(order, &*first_page).ok()?;
        let of_type = |wanted| segments.iter().filter(move |segment| segment.p_type(order) == wanted);
        let first = of_type(elf::PT_LOAD).next()?;
        let bias = start.wrapping_add(first.p_offset(order)).wrapping_sub(first.p_vaddr(order));
        let place = |segment: &elf::ProgramHeader64<_>| {
            let start = bias.wrapping_add(segment.p_vaddr(order));
            start..start.saturating_add(segment.p_filesz(order))
        };
        let read = |start: u64, end: u64| memory.bytes(start, (end - start).min(MOST_TABLE_BYTES) as usize);

        let index_place = place(of_type(elf::PT_GNU_EH_FRAME).next()?);
        let index = read(index_place.start, index_place.end);
        let bases = BaseAddresses::default().set_eh_frame_hdr(index_place.start);
        let entries_start = parse_index(&index, &bases)?.eh_frame_ptr().direct().ok()?;
        // Nothing that is loaded tells where the entries end, but they end within their segment.
        let holder = of_type(elf::PT_LOAD).map(place).find(|place| place.contains(&entries_start))?;
        Some(Self { bases: bases.set_eh_frame(entries_start), index, entries: read(entries_start, holder.end) })
    }

    /// For a frame whose instruction is in this file.
    pub fn caller(&self, frame: &Frame, memory: &impl Memory) -> Option<Frame> {
        let index = parse_index(&self.index, &self.bases)?;
        let mut entries = EhFrame::new(&self.entries, LittleEndian);
        entries.set_vendor(arch::DWARF_VENDOR);
        let entry =
            index.table()?.fde_for_address(&entries, &self.bases, frame.instruction, EhFrame::cie_from_offset).ok()?;
        let mut context = UnwindContext::new();
        let rules = entry.unwind_info_for_address(&entries, &self.bases, &mut context, frame.instruction).ok()?;
        let encoding = entry.cie().encoding();

        // DWARF's "canonical frame address": the caller's stack pointer.
        let frame_address = match rules.cfa() {
            CfaRule::RegisterAndOffset { register, offset } => frame.register(*register)?.wrapping_add_signed(*offset),
            CfaRule::Expression(expression) => {
                frame.evaluate(expression.get(&entries).ok()?, encoding, None, memory)?
            }
        };
        let recover = |register: Register| match rules.register(register) {
            None if register == DWARF_STACK_POINTER => Some(frame_address),
            None | Some(RegisterRule::SameValue) => frame.register(register),
            Some(RegisterRule::Register(other)) => frame.register(other),
            Some(RegisterRule::Offset(offset)) => memory.word(frame_address.wrapping_add_signed(offset)),
            Some(RegisterRule::ValOffset(offset)) => Some(frame_address.wrapping_add_signed(offset)),
            Some(RegisterRule::Expression(expression)) => {
                memory.word(frame.evaluate(expression.get(&entries).ok()?, encoding, Some(frame_address), memory)?)
            }
            Some(_) => None,
        };
        let registers = (0..frame.registers.len() as u16).map(|number| recover(Register(number))).collect();
        let mut caller = Frame { instruction: 0, registers };
        let resumes_at = arch::unsigned_address(caller.register(entry.cie().return_address_register())?);
        // A return address follows its call, and may belong to the next line or function. A signal's does not.
        caller.instruction = if entry.is_signal_trampoline() { resumes_at } else { resumes_at.checked_sub(1)? };
        Some(caller)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::assets::DRIVER;
    use crate::elf::section;
    use crate::testing::{damaged, seeded};
    use object::{Object, ObjectSymbol};
    use proptest::prelude::*;

    const START: u64 = 0x7000_0000;
    /// Every register holds this, and every word of memory holds `RETURN_ADDRESS`.
    const STACK: u64 = 0x9000_0000;
    const RETURN_ADDRESS: u64 = STACK;

    /// A file whose code and tables lie at their own offsets from `START`.
    struct Loaded(Vec<u8>);

    impl Memory for Loaded {
        fn bytes(&self, address: u64, length: usize) -> Vec<u8> {
            let rest = self.0.get(address.wrapping_sub(START) as usize..).unwrap_or(&[]);
            rest[..length.min(rest.len())].to_vec()
        }

        fn word(&self, _: u64) -> Option<u64> {
            Some(RETURN_ADDRESS)
        }
    }

    fn caller_at(offset: u64, file: Vec<u8>) -> Option<Frame> {
        let memory = Loaded(file);
        let frame = Frame { instruction: START + offset, registers: vec![Some(STACK); 32] };
        UnwindTables::read(START, &memory)?.caller(&frame, &memory)
    }

    fn drivers_malloc() -> u64 {
        let file = object::File::parse(DRIVER).unwrap();
        file.dynamic_symbols().find(|symbol| symbol.name() == Ok("malloc")).unwrap().address()
    }

    #[test]
    fn a_caller_is_placed_inside_its_call_and_only_code_has_one() {
        let caller = caller_at(drivers_malloc(), DRIVER.to_vec()).unwrap();
        assert_eq!(caller.instruction, RETURN_ADDRESS - 1);
        assert!(caller_at(0, DRIVER.to_vec()).is_none());
        assert!(caller_at(drivers_malloc(), b"not an ELF file".to_vec()).is_none());
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn damaged_entries_invent_no_caller(
            start in damaged(DRIVER[section(DRIVER, ".eh_frame").unwrap()][..256].to_vec()),
        ) {
            let mut file = DRIVER.to_vec();
            file[section(DRIVER, ".eh_frame").unwrap()][..256].copy_from_slice(&start);
            if let Some(caller) = caller_at(drivers_malloc(), file) {
                prop_assert!(caller.instruction.abs_diff(RETURN_ADDRESS) < 1 << 16);
            }
        }
    }
}
