//! The numbers that the tracer and the recorder share. `build.rs` writes them
//! out as `protocol.h`, so they are stated once.

macro_rules! protocol {
    (
        $($(#[$constant_doc:meta])* const $constant:ident = $value:expr;)+
        ---
        $($(#[$doc:meta])* enum $name:ident { $($(#[$variant_doc:meta])* $variant:ident),+ $(,)? })+
    ) => {
        $($(#[$constant_doc])* pub const $constant: u64 = $value;)+
        $(
            $(#[$doc])*
            #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
            pub enum $name { $($(#[$variant_doc])* $variant),+ }

            #[allow(dead_code, reason = "some enums travel in one direction only")]
            impl $name {
                pub const ALL: &[Self] = &[$(Self::$variant),+];

                pub fn from_word(word: u64) -> Option<Self> {
                    Self::ALL.get(usize::try_from(word).ok()?).copied()
                }

                /// The variant's name in snake case.
                pub fn key(self) -> String {
                    snake_case(&format!("{self:?}"))
                }
            }
        )+

        #[allow(dead_code, reason = "for build.rs")]
        pub fn c_header() -> String {
            let mut text = String::from("#pragma once\n");
            $(text += &format!("#define {} {}ul\n", stringify!($constant), $constant);)+
            $(
                let prefix = snake_case(stringify!($name));
                let keys = $name::ALL.iter().map(|variant| variant.key()).chain(["count".into()]);
                let names: Vec<_> = keys.map(|key| format!("{prefix}_{key}").to_uppercase()).collect();
                text += &format!("enum {prefix} {{ {} }};\n", names.join(", "));
            )+
            text
        }
    };
}

fn snake_case(name: &str) -> String {
    let mut snake = String::new();
    for letter in name.chars() {
        if letter.is_uppercase() && !snake.is_empty() {
            snake.push('_');
        }
        snake.push(letter.to_ascii_lowercase());
    }
    snake
}

protocol! {
    /// Positions in the ring, in 64-bit words. The writers own the head; the
    /// tracer publishes a copy of its tail.
    const WORD_HEAD = 0;
    const WORD_TAIL = 8;
    /// Differs between jobs, so that an old slot never looks committed.
    const WORD_SALT = 9;
    /// The bytes that the call in progress may have to touch.
    const WORD_CALL_BYTES = 10;
    /// One more than the role of the statistic being read.
    const WORD_QUERY = 11;
    const WORD_SLOTS = 32;
    /// A slot is seven words of event and then a stamp.
    const SLOT_WORDS = 8;
    const SLOTS = 1 << 13;
    /// From here on the driver can only read, so the allocator cannot change what is asked of it or checked.
    /// This starts a page of any size.
    const WORD_JOB = (WORD_SLOTS + SLOTS * SLOT_WORDS).next_multiple_of(1 << 13);
    const WORD_FLAGS = WORD_JOB + 1;
    /// A built-in snippet's number, or the length of a sequence.
    const WORD_OPERAND = WORD_JOB + 2;
    /// One more than the number of the call at which a debugger should stop.
    const WORD_PAUSE_AT = WORD_JOB + 3;
    /// The driver keeps its settings here, and writes them before the allocator's constructors run.
    const WORD_SETTINGS = WORD_JOB + 4;
    const WORD_STEPS = WORD_JOB + 64;
    /// A step is its role and lane, and three arguments.
    const STEP_WORDS = 4;
    const MAX_STEPS = 1 << 20;
    const RING_BYTES = (WORD_STEPS + MAX_STEPS * STEP_WORDS) * 8;
    const STAMP_FACTOR = 0x9e37_79b9_7f4a_7c15;

    /// A `munmap` of this unaligned address is a message to the tracer. Unlike
    /// an unused syscall number, it gets past the filters of containers.
    const DOORBELL = 0x6272_6b63_6865_636b;

    /// Neither fill nor check payloads.
    const FLAG_HANDS_OFF = 1;
    /// Check all of every live block around every call, for as long as that stays cheap.
    const FLAG_THOROUGH = 2;
    /// Run the job in the driver itself, not in a fork.
    const FLAG_IN_PLACE = 4;
    /// No tracer empties the ring.
    const FLAG_UNTRACED = 8;
    /// Skip destructors.
    const FLAG_QUICK_EXIT = 16;
    /// The tracer decides when each lane runs.
    const FLAG_SCHEDULED = 32;

    /// The driver's descriptors. The ring's is closed before the allocator runs.
    const FD_RING = 3;
    const FD_LIBRARY = 4;
    const FD_SNIPPET = 5;
    const FD_DRIVER = 6;
    const MAX_LANES = 4;

    ---

    /// What a function of an allocator does, whatever its name.
    enum Role {
        Malloc, Calloc, Realloc, Free, Setup,
        PrintLayout, PrintStatistics, PrintHeap,
        DetectorStart, DetectorEnd, DetectorFlag,
        FreeBlocks, FreeBytes, AllocatedBlocks, AllocatedBytes, HeaderBytes, HeaderSize,
        /// Takes an alignment and a size.
        Memalign,
        PosixMemalign,
    }

    /// The first byte of a slot. The role is the second.
    enum Record {
        /// The library's base, the driver's, and the reported header size.
        Ready,
        /// The base of a snippet that is not built in.
        Loaded,
        /// The thread, three arguments and two return addresses.
        Enter,
        /// The thread, the result, and the range of standard output written.
        Return,
        Statistics,
        /// A [`Damage`], the payload, and the offset of the first wrong byte.
        Damage,
        /// A [`Forbidden`] function was called.
        Forbidden,
        Missing,
        /// The test reached its own end, with this status.
        Done,
        /// From an instrumented library: an edge's place, and how often it has been passed.
        Edge,
        /// The same for a comparison, with the gap between its operands.
        Comparison,
    }

    enum Damage {
        Corrupt,
        Lost,
        Dirty,
        /// A block changed at some earlier time. A thorough run can tell who did it.
        Suspect,
    }

    enum Forbidden { Malloc, Calloc, Realloc, Free, Memalign, New }

    enum Bell {
        /// With the address of the byte that the tracer is to set in a fork of the test.
        Ready,
        Full,
        /// libc's allocator has come to use this many more bytes.
        ArenaGrew,
        /// The tracer should copy the heap's contents.
        Snapshot,
        /// A scheduled lane is about to make its call. Each gives the address of the first lane's function.
        FirstWaits,
        SecondWaits,
        LaneDone,
    }

    enum Job { Builtin, Snippet, Sequence, Tester }
}
