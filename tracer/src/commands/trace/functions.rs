//! Which functions are followed: libc's and every spec's.

use crate::calls::{Role, Signatures};
use crate::spec::{Interface, Spec};
use rustc_hash::FxHashMap;

const LIBC: [(&str, Role); 9] = [
    ("malloc", Role::Malloc),
    ("calloc", Role::Calloc),
    ("realloc", Role::Realloc),
    ("free", Role::Free),
    ("aligned_alloc", Role::Memalign),
    ("memalign", Role::Memalign),
    ("posix_memalign", Role::PosixMemalign),
    ("valloc", Role::Malloc),
    ("pvalloc", Role::Malloc),
];

/// Ways into well-known allocators that pass none of those, as symbols and as they are spelled.
const UNFOLLOWED: [(&str, &str); 7] = [
    ("_Znwm", "operator new"),
    ("_Znam", "operator new"),
    ("__libc_malloc", "__libc_malloc"),
    ("mallocx", "mallocx"),
    ("mi_malloc", "mi_malloc"),
    ("tc_malloc", "tc_malloc"),
    ("scalable_malloc", "scalable_malloc"),
];

pub struct Function {
    pub role: Role,
    /// With this one function in it.
    pub signatures: Signatures,
}

/// What a symbol stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Known {
    /// With its place in [`Functions::all`].
    Followed(usize),
    Unfollowed(&'static str),
}

pub struct Functions {
    pub all: Vec<Function>,
    by_symbol: FxHashMap<Vec<u8>, Known>,
}

impl Function {
    pub fn name(&self) -> &str {
        self.signatures.name(self.role)
    }
}

impl Functions {
    /// `preferred` decides between specs that share a name.
    pub fn new(preferred: Option<&Spec>) -> Self {
        let by_symbol = UNFOLLOWED.iter().map(|&(symbol, name)| (symbol.into(), Known::Unfollowed(name))).collect();
        let mut functions = Self { all: Vec::new(), by_symbol };
        let builtin: Vec<_> = Interface::all().iter().map(Interface::signatures).collect();
        for signatures in preferred.map(|spec| &spec.signatures).into_iter().chain(&builtin) {
            for &role in signatures.names.keys() {
                if role.gives_block() || role.takes_block() || role == Role::Setup {
                    functions.add(role, signatures);
                }
            }
        }
        for (name, role) in LIBC {
            functions.add(role, &Signatures { names: [(role, name.into())].into(), ..Signatures::default() });
        }
        functions
    }

    pub fn recognise(&self, symbol: &[u8]) -> Option<Known> {
        self.by_symbol.get(symbol).copied()
    }

    fn add(&mut self, role: Role, signatures: &Signatures) {
        if self.all.iter().any(|known| known.name() == signatures.name(role)) {
            return;
        }
        for symbol in signatures.symbols(role) {
            self.by_symbol.insert(symbol.into_bytes(), Known::Followed(self.all.len()));
        }
        self.all.push(Function { role, signatures: signatures.clone() });
    }
}

/// What the probe writes into a record: the function's role, and above it its number.
pub fn tag(role: Role, number: usize) -> u64 {
    role as u64 | (number as u64) << 8
}

pub fn number_in(tag: u64) -> usize {
    (tag >> 8) as usize
}
