//! The names and shapes of an allocator's functions.

use super::Role;
use std::collections::BTreeMap;

#[derive(Clone, Debug, Default)]
pub struct Signatures {
    pub names: BTreeMap<Role, String>,
    /// Sizes are `int`, not `size_t`.
    pub int_arguments: bool,
    /// Sizes are unsigned and have 32 bits.
    pub narrow_sizes: bool,
    /// `free` also takes the block's size.
    pub sized_free: bool,
    /// The setup call also takes a smallest and a largest block size.
    pub bounded: bool,
    /// Optional functions that the allocator at hand does without. They keep their names.
    pub lacking: Vec<Role>,
}

impl Signatures {
    pub fn name(&self, role: Role) -> &str {
        match self.names.get(&role) {
            Some(name) => name,
            None if role == Role::Fork => "fork",
            None => "?",
        }
    }

    pub fn has(&self, role: Role) -> bool {
        self.names.contains_key(&role) && !self.lacking.contains(&role)
    }

    pub fn role(&self, name: &str) -> Option<Role> {
        self.names.iter().find(|(_, known)| *known == name).map(|(role, _)| *role)
    }

    /// A function's symbols: as C++ mangles it, then plain.
    pub fn symbols(&self, role: Role) -> [String; 2] {
        let name = self.name(role);
        let parameter = |index| match index {
            0 if role.names_block() => "Pv",
            0 if role == Role::PosixMemalign => "PPv",
            _ if self.int_arguments => "i",
            _ if self.narrow_sizes => "j",
            _ => "m",
        };
        let parameters: String = (0..self.arity(role)).map(parameter).collect();
        [format!("_Z{}{name}{}", name.len(), if parameters.is_empty() { "v" } else { &parameters }), name.into()]
    }

    pub fn largest_size(&self) -> u64 {
        if self.narrow_sizes { u32::MAX.into() } else { u64::MAX }
    }

    pub fn arity(&self, role: Role) -> usize {
        match role {
            Role::Setup if self.bounded => 3,
            Role::Free if self.sized_free => 2,
            Role::PosixMemalign => 3,
            Role::Calloc | Role::Realloc | Role::Memalign | Role::AlignedAlloc => 2,
            Role::Valloc | Role::Pvalloc | Role::UsableSize => 1,
            Role::Malloc | Role::Free | Role::Setup => 1,
            _ => 0,
        }
    }
}
