//! The rules of an allocator, as a value: the `[rules]` table of a spec.

macro_rules! choice {
    ($(#[$doc:meta])* $name:ident { $($(#[$variant_doc:meta])* $variant:ident),+ $(,)? }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        #[cfg_attr(
            not(standalone),
            derive(serde::Deserialize, serde::Serialize),
            serde(rename_all = "kebab-case")
        )]
        #[repr(u8)]
        pub enum $name {
            #[default]
            $($(#[$variant_doc])* $variant),+
        }
    };
}

choice! {
    /// How memory is divided into blocks.
    Engine {
        /// Blocks with headers, end to end on a growing heap.
        List,
        /// No blocks: each request moves the break.
        Bump,
        /// Buddy blocks with headers, in an arena of fixed size.
        Arena,
        /// Partitions of one region, listed outside it.
        Partitions,
        /// Buddy blocks of one region, listed outside it.
        Buddy,
    }
}

choice! {
    /// Which free block serves a request. Ties go to the lowest address.
    Fit { First, Best, Worst }
}

choice! {
    /// When free neighbours become one block.
    Merge { Never, AtFree, BeforeSearch }
}

choice! {
    /// What `realloc` tries before it moves a heap block.
    Realloc {
        /// Nothing: a block that is too small moves.
        Keep,
        /// The free blocks that follow it, or the break if it is last.
        Forward,
        /// Both neighbours, the lower first, and then the break.
        Neighbours,
    }
}

choice! {
    /// What keeps concurrent calls apart.
    Locking { None, Global, Partition }
}

/// Sizes are in bytes, and 0 turns the rule off.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(not(standalone), derive(serde::Deserialize, serde::Serialize), serde(default, deny_unknown_fields))]
#[repr(C)]
pub struct Policy {
    pub header: u64,
    pub alignment: u64,
    pub max_request: u64,
    /// How far the break moves at the first use of the heap.
    pub preallocate: u64,
    pub mmap_threshold: u64,
    /// Replaces `mmap_threshold` for `calloc`.
    pub calloc_threshold: u64,
    /// Freeing a mapping of up to this size raises the threshold to its size.
    pub threshold_cap: u64,
    /// The smallest payload that a split may leave.
    pub split: u64,
    /// The smallest `malloc` request that gets huge pages.
    pub huge_malloc: u64,
    /// The smallest `calloc` element that gets huge pages.
    pub huge_calloc: u64,
    pub min_block: u64,
    pub max_block: u64,
    pub arena_blocks: u64,
    pub engine: Engine,
    pub fit: Fit,
    pub merge: Merge,
    pub realloc: Realloc,
    pub locking: Locking,
    pub threshold_counts_header: bool,
    /// A free last block grows when nothing fits.
    pub grow_top: bool,
    /// The setup call takes a smallest and a largest block size.
    pub bounded: bool,
}

const POLICY_BYTES: usize = 13 * 8 + 8;

impl Policy {
    /// The ELF section of a reference library that holds its policy.
    pub const SECTION: &str = ".policy";

    const PLAIN: Self = Self {
        header: 0,
        alignment: 1,
        max_request: 0,
        preallocate: 0,
        mmap_threshold: 0,
        calloc_threshold: 0,
        threshold_cap: 0,
        split: 0,
        huge_malloc: 0,
        huge_calloc: 0,
        min_block: 0,
        max_block: 0,
        arena_blocks: 0,
        engine: Engine::List,
        fit: Fit::First,
        merge: Merge::Never,
        realloc: Realloc::Keep,
        locking: Locking::None,
        threshold_counts_header: false,
        grow_top: false,
        bounded: false,
    };

    /// What a library follows until another policy is written into it.
    pub const OSMEM: Self = Self {
        header: 32,
        alignment: 8,
        preallocate: 128 << 10,
        mmap_threshold: 128 << 10,
        calloc_threshold: 4096,
        split: 8,
        fit: Fit::Best,
        merge: Merge::BeforeSearch,
        realloc: Realloc::Forward,
        threshold_counts_header: true,
        grow_top: true,
        ..Self::PLAIN
    };

    /// The contents of [`Self::SECTION`] for this policy.
    pub fn to_bytes(self) -> [u8; POLICY_BYTES] {
        // SAFETY: the struct is `repr(C)`, and `transmute` checks that its size
        // is the sum of its fields, so there is no padding to read.
        unsafe { core::mem::transmute(self) }
    }

    /// A request rounded up to the alignment.
    pub fn round(&self, size: u64) -> u64 {
        size.wrapping_add(self.alignment - 1) & !(self.alignment - 1)
    }

    /// Whether blocks lie in one region that a setup call takes.
    pub fn has_region(&self) -> bool {
        matches!(self.engine, Engine::Partitions | Engine::Buddy)
    }

    /// Whether blocks are halved, and merge only with their buddies.
    pub fn has_buddies(&self) -> bool {
        matches!(self.engine, Engine::Arena | Engine::Buddy)
    }

    /// Whether any request gets huge pages.
    pub fn has_huge_pages(&self) -> bool {
        self.huge_malloc + self.huge_calloc > 0
    }

    /// Whether `realloc` to size 0 frees the block, as opposed to failing.
    pub fn zero_frees(&self) -> bool {
        self.realloc == Realloc::Forward
    }
}

impl Default for Policy {
    fn default() -> Self {
        Self::PLAIN
    }
}

impl Fit {
    /// Whether a block of `size` bytes beats one of `rival` bytes that lies below it.
    pub(crate) fn beats_lower(self, size: u64, rival: u64) -> bool {
        match self {
            Self::First => false,
            Self::Best => size < rival,
            Self::Worst => size > rival,
        }
    }
}
