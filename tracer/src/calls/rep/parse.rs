//! Reads a trace in one pass, in memory that grows only with its live blocks.

use super::{Builder, Rep, Step, Weight};
use crate::base::error::{Error, Result};
use crate::base::text;
use crate::calls::Role;
use rustc_hash::FxHashMap;
use std::io::Read;

const LONGEST_LINE: usize = 1 << 16;
const BYTES_READ_AT_ONCE: usize = 1 << 16;
const MOST_LIVE_BLOCKS: u32 = 1 << 24;
/// Of higher ids it is not remembered that they were freed.
const IDS_REMEMBERED: u64 = 1 << 27;
const HEADER_NUMBERS: usize = 4;
const FORMS: &str = "a line is `a ID SIZE`, `r ID SIZE`, `f ID`, `c ID COUNT SIZE` or `m ID ALIGNMENT SIZE`";
const ONE_FREE_EACH: &str = "a trace may free or resize only a block that is live";

/// Something wrong with a file that does not keep it from being read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Liberty {
    /// From this line on, there are more calls than the header counts. They are left out.
    PastCount {
        line: u32,
        counted: u64,
    },
    ShortOfCount {
        counted: u64,
    },
    /// This line is the first to lack a size, and takes the one before it.
    MissingSize {
        line: u32,
    },
}

struct Parser<'a> {
    name: &'a str,
    line: u32,
    header: Vec<u64>,
    builder: Builder,
    /// By id, for the live blocks.
    slots: FxHashMap<u64, u32>,
    empty_slots: Vec<u32>,
    highest_slot: u32,
    /// A bit for each id that has been freed.
    freed: Vec<u64>,
    last_size: Option<u64>,
    first_missing_size: Option<u32>,
    first_line_past_count: Option<u32>,
}

/// What is left of a line.
struct Words<'a>(&'a [u8]);

/// Takes any of the lab's three headers, or none.
pub fn parse(mut source: impl Read, name: &str) -> Result<Rep> {
    let mut parser = Parser::new(name);
    let mut decoder = encoding_rs::UTF_8.new_decoder();
    let mut bytes = vec![0; BYTES_READ_AT_ONCE];
    let mut decoded = vec![0; 4 * BYTES_READ_AT_ONCE];
    let mut line = Vec::new();
    let mut previous = 0;
    while parser.first_line_past_count.is_none() {
        let read = source.read(&mut bytes).map_err(|cause| Error::reading(name.as_ref(), &cause))?;
        let (_, _, written, _) = decoder.decode_to_utf8(&bytes[..read], &mut decoded, read == 0);
        for &byte in &decoded[..written] {
            if byte == b'\r' || (byte == b'\n' && previous != b'\r') {
                parser.take_line(&line)?;
                line.clear();
            } else if line.len() < LONGEST_LINE {
                line.push(byte);
            } else {
                return Err(parser.error("this line is too long for a trace", "check that the file is a .rep trace"));
            }
            previous = byte;
        }
        if read == 0 {
            parser.take_line(&line)?;
            break;
        }
    }
    parser.finish()
}

impl<'a> Words<'a> {
    #[inline]
    fn skip_blanks(&mut self) {
        while let [b' ' | b'\t' | b'\n' | b'\x0b' | b'\x0c' | b'\x1a', rest @ ..] = self.0 {
            self.0 = rest;
        }
    }

    #[inline]
    fn next(&mut self) -> Option<&'a [u8]> {
        self.skip_blanks();
        let mut length = 0;
        while length < self.0.len() && (self.0[length] > b' ' || length == 0) && self.0[length] != b'#' {
            length += 1;
        }
        let (word, rest) = self.0.split_at(length);
        self.0 = rest;
        (length > 0).then_some(word)
    }
}

#[inline]
fn decimal(word: &[u8]) -> Option<u64> {
    let mut number = 0u64;
    for &digit in word {
        if !digit.is_ascii_digit() {
            return None;
        }
        number = number.checked_mul(10)?.checked_add(u64::from(digit - b'0'))?;
    }
    Some(number)
}

fn shown(word: &[u8]) -> String {
    text::shorten(&String::from_utf8_lossy(word), 30)
}

impl<'a> Parser<'a> {
    fn new(name: &'a str) -> Self {
        Self {
            name,
            line: 1,
            header: Vec::new(),
            builder: Builder::default(),
            slots: FxHashMap::default(),
            empty_slots: Vec::new(),
            highest_slot: 0,
            freed: Vec::new(),
            last_size: None,
            first_missing_size: None,
            first_line_past_count: None,
        }
    }

    #[cold]
    fn error(&self, problem: &str, next: &str) -> Error {
        Error::at_line(self.name, self.line as usize, problem, next)
    }

    /// The number of calls, if the header gives one.
    fn counted(&self) -> Option<u64> {
        self.header.get(2).copied().filter(|&count| count > 0)
    }

    fn take_line(&mut self, line: &[u8]) -> Result<()> {
        let mut words = Words(line);
        while let Some(word) = words.next() {
            let is_first = self.builder.length() == 0 && self.header.is_empty();
            if (1..HEADER_NUMBERS).contains(&self.header.len()) || (is_first && word[0].is_ascii_digit()) {
                self.take_header_number(word)?;
            } else if self.counted() == Some(self.builder.length()) {
                self.first_line_past_count.get_or_insert(self.line);
            } else {
                let step = self.step(word, &mut words)?;
                self.builder.push(Step { line: self.line, ..step })?;
            }
        }
        self.line = self.line.saturating_add(1);
        Ok(())
    }

    fn take_header_number(&mut self, word: &[u8]) -> Result<()> {
        let Some(number) = decimal(word) else {
            let problem =
                format!("`{}` stands where the header needs its number {}", shown(word), self.header.len() + 1);
            return Err(self.error(&problem, "start the trace with four whole numbers, or with its first call"));
        };
        self.header.push(number);
        Ok(())
    }

    #[inline]
    fn step(&mut self, letter: &[u8], words: &mut Words) -> Result<Step> {
        let role = match letter {
            b"a" | b"alloc" => Role::Malloc,
            b"r" | b"realloc" => Role::Realloc,
            b"f" | b"free" => return self.free(words.next()),
            b"c" => Role::Calloc,
            b"m" => Role::Memalign,
            _ => return Err(self.error(&format!("`{}` is no call", shown(letter)), FORMS)),
        };
        let id = self.number(words.next(), "id")?;
        let mut step = match role {
            Role::Calloc => self.calloc(words)?,
            Role::Memalign => self.aligned(words)?,
            _ => Step::new(role, 0, self.size(words.next())?),
        };
        step.slot = match self.slots.get(&id) {
            Some(&slot) if role == Role::Realloc => slot,
            None if role == Role::Realloc && self.was_freed(id) => {
                return Err(self.error(&format!("block {id} is resized after it was freed"), ONE_FREE_EACH));
            }
            // A live block whose id is given to another stays live.
            _ => self.new_slot(id)?,
        };
        Ok(step)
    }

    #[inline]
    fn number(&self, word: Option<&[u8]>, what: &str) -> Result<u64> {
        let Some(word) = word else { return Err(self.error(&format!("the {what} is missing"), FORMS)) };
        decimal(word).ok_or_else(|| {
            self.error(&format!("the {what} `{}` is no whole number from 0 to 2^64 - 1", shown(word)), FORMS)
        })
    }

    #[inline]
    fn size(&mut self, word: Option<&[u8]>) -> Result<u64> {
        if let (None, Some(size)) = (word, self.last_size) {
            self.first_missing_size.get_or_insert(self.line);
            return Ok(size);
        }
        Ok(*self.last_size.insert(self.number(word, "size")?))
    }

    fn calloc(&self, words: &mut Words) -> Result<Step> {
        let (count, size) = (self.number(words.next(), "count")?, self.number(words.next(), "size")?);
        let Some(bytes) = count.checked_mul(size) else {
            return Err(self.error("the count times the size overflows", "a trace holds only calls that can succeed"));
        };
        Ok(match u32::try_from(count) {
            Ok(factor) => Step { factor, ..Step::new(Role::Calloc, 0, size) },
            Err(_) => Step::new(Role::Calloc, 0, bytes),
        })
    }

    fn aligned(&self, words: &mut Words) -> Result<Step> {
        let (alignment, size) = (self.number(words.next(), "alignment")?, self.number(words.next(), "size")?);
        match u32::try_from(alignment) {
            Ok(factor) if factor.is_power_of_two() => Ok(Step { factor, ..Step::new(Role::Memalign, 0, size) }),
            _ => Err(self.error(&format!("the alignment {alignment} is no power of two up to 2^31"), FORMS)),
        }
    }

    #[inline]
    fn free(&mut self, word: Option<&[u8]>) -> Result<Step> {
        if word == Some(b"-1") {
            return Ok(Step::new(Role::Free, 0, 0));
        }
        let id = self.number(word, "id")?;
        let Some(slot) = self.slots.remove(&id) else {
            let reason = if self.was_freed(id) { "a second time" } else { "though it is not allocated" };
            return Err(self.error(&format!("block {id} is freed {reason}"), ONE_FREE_EACH));
        };
        self.empty_slots.push(slot);
        if id < IDS_REMEMBERED {
            let place = id as usize / 64;
            self.freed.resize(self.freed.len().max(place + 1), 0);
            self.freed[place] |= 1 << (id % 64);
        }
        Ok(Step::new(Role::Free, slot, 0))
    }

    fn was_freed(&self, id: u64) -> bool {
        self.freed.get(id as usize / 64).is_some_and(|bits| bits >> (id % 64) & 1 != 0)
    }

    #[inline]
    fn new_slot(&mut self, id: u64) -> Result<u32> {
        let slot = self.empty_slots.pop().unwrap_or(self.highest_slot + 1);
        if slot > MOST_LIVE_BLOCKS {
            let problem = format!("more than {MOST_LIVE_BLOCKS} blocks are live, which is the limit");
            return Err(self.error(&problem, "replay the part before this line"));
        }
        self.highest_slot = self.highest_slot.max(slot);
        self.slots.insert(id, slot);
        Ok(slot)
    }

    fn finish(self) -> Result<Rep> {
        if self.builder.length() == 0 {
            return Err(Error::at_line(
                self.name,
                self.line as usize - 1,
                "the trace ends before its first call",
                FORMS,
            ));
        }
        let mut liberties = Vec::new();
        if let Some(line) = self.first_missing_size {
            liberties.push(Liberty::MissingSize { line });
        }
        match (self.counted(), self.first_line_past_count) {
            (Some(counted), Some(line)) => liberties.push(Liberty::PastCount { line, counted }),
            (Some(counted), None) if counted > self.builder.length() => {
                liberties.push(Liberty::ShortOfCount { counted })
            }
            _ => {}
        }
        // The classic header starts with a heap size, and its weight is unused.
        let weight = match self.header.first() {
            Some(0) => Weight::Nothing,
            Some(2) => Weight::Utilisation,
            Some(3) => Weight::Throughput,
            _ => Weight::Both,
        };
        Ok(Rep { name: self.name.into(), weight, liberties, ..self.builder.finish() })
    }
}
