//! The traces that brkcheck brings: one for each classic kind of load, the same on every run.
//!
//! They use only `a`, `r` and `f`, with sizes above 0, so any edition's driver can run them too. None holds more than
//! 4 MiB at once, and each frees all that it allocates.

use super::{Header, Request};
use chacha20::ChaCha8Rng;
use chacha20::rand_core::{Rng, SeedableRng};
use std::collections::VecDeque;

type Load = fn(&mut Program);

const LOADS: [(&str, Load); 8] = [
    ("trees.rep", trees),
    ("strings.rep", strings),
    ("queue.rep", queue),
    ("random.rep", random),
    ("merging.rep", merging),
    ("holes.rep", holes),
    ("growing.rep", growing),
    ("resizing.rep", resizing),
];

/// A made-up program, and the trace that it has written so far.
struct Program {
    dice: ChaCha8Rng,
    text: String,
    header: Header,
    /// By id, and 0 once freed.
    sizes: Vec<u64>,
    live_bytes: u64,
}

/// Each trace's name and text.
pub fn generated() -> Vec<(&'static str, String)> {
    let mut traces = Vec::new();
    for (seed, (name, load)) in (0..).zip(LOADS) {
        let dice = ChaCha8Rng::seed_from_u64(seed);
        let mut program =
            Program { dice, text: String::new(), header: Header::default(), sizes: Vec::new(), live_bytes: 0 };
        load(&mut program);
        for id in 0..program.header.ids {
            if program.sizes[id as usize] > 0 {
                program.free(id);
            }
        }
        traces.push((name, program.header.to_string() + &program.text));
    }
    traces
}

impl Program {
    fn between(&mut self, least: u64, most: u64) -> u64 {
        least + u64::from(self.dice.next_u32()) % (most - least + 1)
    }

    /// Each doubling, up to 2 to the power of `most_bits`, is as likely as any other.
    fn spread(&mut self, most_bits: u64) -> u64 {
        let bits = self.between(3, most_bits);
        self.between(1 << (bits - 1), 1 << bits)
    }

    fn take_any(&mut self, ids: &mut Vec<u64>) -> u64 {
        let place = self.between(0, ids.len() as u64 - 1);
        ids.swap_remove(place as usize)
    }

    fn write(&mut self, request: Request, id: u64, size: u64) {
        self.live_bytes = self.live_bytes + size - std::mem::replace(&mut self.sizes[id as usize], size);
        self.header.peak_bytes = self.header.peak_bytes.max(self.live_bytes);
        self.header.calls += 1;
        self.text += &request.to_string();
    }

    fn malloc(&mut self, size: u64) -> u64 {
        let id = self.header.ids;
        self.header.ids += 1;
        self.sizes.push(0);
        self.write(Request::Malloc { id, size }, id, size);
        id
    }

    fn realloc(&mut self, id: u64, size: u64) {
        self.write(Request::Realloc { id, size }, id, size);
    }

    fn free(&mut self, id: u64) {
        self.write(Request::Free { id }, id, 0);
    }
}

/// A compiler: for each function, a buffer and many nodes of a few sizes, of which some stay for good.
fn trees(program: &mut Program) {
    for _ in 0..40 {
        let mut temporary = vec![program.malloc(6000)];
        for _ in 0..program.between(20, 120) {
            let size = [24, 40, 40, 72, 136, 520][program.between(0, 5) as usize];
            let node = program.malloc(size);
            if program.between(0, 2) > 0 {
                temporary.push(node);
            }
        }
        while let Some(id) = temporary.pop() {
            program.free(id);
        }
    }
}

/// Short strings of any length, where headers and padding weigh most.
fn strings(program: &mut Program) {
    let mut live = Vec::new();
    for _ in 0..3000 {
        let size = program.spread(7) - 3;
        live.push(program.malloc(size));
        if program.between(0, 1) == 0 {
            let id = program.take_any(&mut live);
            program.free(id);
        }
    }
}

/// Messages that are freed in the order in which they came.
fn queue(program: &mut Program) {
    let mut waiting = VecDeque::new();
    for _ in 0..2500 {
        let size = program.spread(12);
        waiting.push_back(program.malloc(size));
        if waiting.len() > 400
            && let Some(oldest) = waiting.pop_front()
        {
            program.free(oldest);
        }
    }
}

/// Large blocks of any size, freed in any order.
fn random(program: &mut Program) {
    let mut live = Vec::new();
    for _ in 0..2000 {
        let size = program.between(1, 20_000);
        live.push(program.malloc(size));
        if live.len() > 300 {
            let id = program.take_any(&mut live);
            program.free(id);
        }
    }
}

/// Neighbours are freed, and a block as large as all of them is wanted. Without merging, the heap grows for ever.
fn merging(program: &mut Program) {
    for _ in 0..400 {
        let size = program.between(2000, 3000);
        let mut parts = Vec::from_iter((0..5).map(|_| program.malloc(size)));
        while !parts.is_empty() {
            let id = program.take_any(&mut parts);
            program.free(id);
        }
        let whole = program.malloc(5 * size);
        program.free(whole);
    }
}

/// Small blocks that stay alternate with larger ones that go, and the next requests just miss the holes.
fn holes(program: &mut Program) {
    let mut going = Vec::new();
    for _ in 0..900 {
        program.malloc(40);
        going.push(program.malloc(280));
    }
    for id in going {
        program.free(id);
    }
    for _ in 0..900 {
        program.malloc(320);
    }
}

/// Two buffers grow a little at a time, while small blocks come and go behind them.
fn growing(program: &mut Program) {
    let buffers = [program.malloc(200), program.malloc(200)];
    let mut note = program.malloc(48);
    for _ in 0..1000 {
        let buffer = buffers[usize::from(program.between(0, 7) == 0)];
        let size = program.sizes[buffer as usize] + program.between(20, 140);
        program.realloc(buffer, size);
        let next = program.malloc(48);
        program.free(std::mem::replace(&mut note, next));
    }
}

/// Many blocks that grow and shrink.
fn resizing(program: &mut Program) {
    let mut live = Vec::new();
    for _ in 0..1500 {
        let size = program.spread(11);
        live.push(program.malloc(size));
        let (resized, size) = (program.take_any(&mut live), program.spread(13));
        program.realloc(resized, size);
        live.push(resized);
        if live.len() > 250 {
            let id = program.take_any(&mut live);
            program.free(id);
        }
    }
}
