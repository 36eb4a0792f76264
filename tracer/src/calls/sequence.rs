//! Calls as a value, apart from any addresses. A log gives one, the generator
//! makes one, the shrinker edits one, and the driver and the model run one.

use super::{Log, Signatures, Value};
use crate::calls::Role;
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Action {
    pub role: Role,
    /// For a call that names a block: the action that made the block, or `None` for NULL.
    pub block: Option<usize>,
    /// The arguments that are numbers, in their places.
    pub numbers: [u64; 3],
    /// Neighbouring actions with lanes above 0 run at once, in one thread a lane.
    pub lane: u8,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Sequence(pub Vec<Action>);

impl Action {
    pub fn new(role: Role, numbers: [u64; 3]) -> Self {
        Self { role, block: None, numbers, lane: 0 }
    }

    pub fn malloc(size: u64) -> Self {
        Self::new(Role::Malloc, [size, 0, 0])
    }

    pub fn calloc(count: u64, size: u64) -> Self {
        Self::new(Role::Calloc, [count, size, 0])
    }

    pub fn realloc(block: Option<usize>, size: u64) -> Self {
        Self { block, ..Self::new(Role::Realloc, [0, size, 0]) }
    }

    pub fn free(block: Option<usize>) -> Self {
        Self { block, ..Self::new(Role::Free, [0; 3]) }
    }

    /// Frees what lies some bytes into a block, or else memory that is not the allocator's.
    pub fn stray_free(block: Option<usize>, offset: u64) -> Self {
        Self { block, ..Self::new(Role::Free, [0, 0, offset]) }
    }

    pub fn usable_size(block: Option<usize>) -> Self {
        Self { block, ..Self::new(Role::UsableSize, [0; 3]) }
    }

    /// For any of the aligned functions. Those that align to a page ignore `alignment`.
    pub fn aligned(role: Role, alignment: u64, size: u64) -> Self {
        match role {
            Role::PosixMemalign => Self::new(role, [0, alignment, size]),
            Role::Valloc | Role::Pvalloc => Self::new(role, [size, 0, 0]),
            _ => Self::new(role, [alignment, size, 0]),
        }
    }

    /// Sets up a small region, which suits every spec that has one.
    pub fn small_setup() -> Self {
        Self::new(Role::Setup, [1024, 8, 512])
    }

    pub fn in_lane(self, lane: u8) -> Self {
        Self { lane, ..self }
    }

    pub fn request(&self) -> u64 {
        self.role.request(self.numbers).unwrap_or(u64::MAX)
    }
}

/// `a` to `z`, then `a1` and so on.
fn variable(number: u32) -> String {
    let letter = char::from(b'a' + (number % 26) as u8);
    match number / 26 {
        0 => letter.into(),
        round => format!("{letter}{round}"),
    }
}

/// A block's variable, or none for NULL, and the offset of a stray `free`, as C.
fn pointer(block: Option<&str>, offset: u64) -> String {
    match (block, offset) {
        (Some(name), 0) => name.into(),
        (Some(name), _) => format!("(char *){name} + {offset}"),
        (None, 0) => "NULL".into(),
        (None, _) => format!("not_the_heap + {offset}"),
    }
}

impl Sequence {
    /// Appends an action, and gives the number by which later ones name its block.
    pub fn push(&mut self, action: Action) -> Option<usize> {
        self.0.push(action);
        Some(self.0.len() - 1)
    }

    /// The calls of a log, up to the first that passes a pointer from elsewhere.
    pub fn from_log(log: &Log) -> Self {
        let mut makers = FxHashMap::default();
        let mut actions = Vec::new();
        for (index, entry) in log.entries.iter().enumerate() {
            let mut action = Action::new(entry.role, entry.words());
            if entry.role.names_block() && entry.arguments[0] != Value::NULL {
                let Some(&maker) = makers.get(&entry.arguments[0]) else { break };
                action.block = Some(maker);
            }
            if entry.result.is_address() {
                makers.insert(entry.result, index);
            }
            actions.push(action);
        }
        Self(actions)
    }

    /// An action's numbers, with the size that a sized `free` passes filled in.
    pub fn numbers(&self, action: &Action) -> [u64; 3] {
        match action.block.and_then(|maker| self.0.get(maker)) {
            Some(maker) if action.role == Role::Free => [0, maker.request(), action.numbers[2]],
            _ => action.numbers,
        }
    }

    /// A C variable for each action's result. A resized block keeps its name.
    pub fn variables(&self) -> Vec<Option<String>> {
        let mut names: Vec<Option<String>> = Vec::new();
        let mut made = 0u32;
        for action in &self.0 {
            let inherited = action.block.and_then(|maker| names.get(maker).cloned().flatten());
            if !action.role.gives_block() {
                names.push(None);
            } else if inherited.is_some() {
                names.push(inherited);
            } else {
                names.push(Some(variable(made)));
                made += 1;
            }
        }
        names
    }

    /// Each action as C: `a = malloc(162)`.
    pub fn spelled(&self, signatures: &Signatures) -> Vec<String> {
        let variables = self.variables();
        let spell = |(action, variable): (&Action, &Option<String>)| {
            let numbers = self.numbers(action);
            let argument = |index: usize| match numbers[index] {
                _ if index == 0 && action.role.names_block() => {
                    pointer(action.block.and_then(|maker| variables[maker].as_deref()), numbers[2])
                }
                _ if index == 0 && action.role == Role::PosixMemalign => {
                    format!("&{}", variable.as_deref().unwrap_or("block"))
                }
                number if signatures.int_arguments => (number as i32).to_string(),
                u64::MAX => "SIZE_MAX".into(),
                number if number > u64::MAX - 4096 => format!("SIZE_MAX - {}", !number),
                number if number >> 32 > 0 => format!("{number:#x}"),
                number => number.to_string(),
            };
            let arguments: Vec<_> = (0..signatures.arity(action.role)).map(argument).collect();
            let target = match variable {
                Some(name) if action.role != Role::PosixMemalign => format!("{name} = "),
                _ => String::new(),
            };
            format!("{target}{}({})", signatures.name(action.role), arguments.join(", "))
        };
        self.0.iter().zip(&variables).map(spell).collect()
    }
}
