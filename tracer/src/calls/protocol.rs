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
    /// Twice the number of a replay's step, and one more while the allocator has it. Then the block that it is given.
    const WORD_REPLAY_PROGRESS = 24;
    const WORD_REPLAY_BLOCK = 25;
    const WORD_SLOTS = 32;
    /// A slot is seven words of event and then a stamp.
    const SLOT_WORDS = 8;
    const SLOTS = 1 << 13;

    /// The interposer's words. It knocks when it has a message or an outcome, and the checker counts its orders.
    const WORD_KNOCKS = WORD_SLOTS + SLOTS * SLOT_WORDS;
    const WORD_ORDERS = WORD_KNOCKS + 1;
    /// One more than how the last order ended: a test's wait status, or after loading whether a timer is set.
    const WORD_OUTCOME = WORD_KNOCKS + 2;
    /// The process that has the mailbox to itself, or 0.
    const WORD_MAIL_PROCESS = WORD_KNOCKS + 3;
    const WORD_MAIL_IS_FULL = WORD_KNOCKS + 4;
    const WORD_MAIL_REPLIES = WORD_KNOCKS + 5;
    const WORD_MAIL_IS_WANTED = WORD_KNOCKS + 6;
    const WORD_MAIL_THREAD = WORD_KNOCKS + 7;
    const WORD_MAIL_SPACE = WORD_KNOCKS + 8;
    /// A [`Message`] or a [`Reply`], with a number and six arguments.
    const WORD_MAIL_KIND = WORD_KNOCKS + 9;
    const WORD_MAIL_NUMBER = WORD_KNOCKS + 10;
    const WORD_MAIL_ARGUMENTS = WORD_KNOCKS + 11;
    const WORD_MAIL_WINDOW = WORD_MAIL_ARGUMENTS + 6;
    const WINDOW_WORDS = 1 << 12;

    /// From here on the driver can only read, so the allocator cannot change what is asked of it or checked.
    /// This starts a page of any size.
    const WORD_JOB = (WORD_MAIL_WINDOW + WINDOW_WORDS).next_multiple_of(1 << 13);
    const WORD_FLAGS = WORD_JOB + 1;
    /// A built-in snippet's number, the length of a sequence, or the number of sequences in a batch.
    const WORD_OPERAND = WORD_JOB + 2;
    /// One more than the number of the call at which a debugger should stop.
    const WORD_PAUSE_AT = WORD_JOB + 3;
    /// Which request for more of a supplied heap is to fail, from 0.
    const WORD_DOOMED_REQUEST = WORD_JOB + 4;
    /// The driver keeps its settings here, and writes them before the allocator's constructors run.
    const WORD_SETTINGS = WORD_JOB + 5;
    const WORD_STEPS = WORD_JOB + 64;
    /// A step is its role and lane, and three arguments.
    const STEP_WORDS = 4;
    const MAX_STEPS = 1 << 20;
    const RING_BYTES = (WORD_STEPS + MAX_STEPS * STEP_WORDS) * 8;
    /// A replay has its [`Term`]s in place of steps. Then come a chunk of its trace, and the latest [`Change`]s. Both
    /// take three words each.
    const WORD_CHUNK = WORD_STEPS + 64;
    const CHUNK_STEPS = 1 << 15;
    const WORD_CHANGES = WORD_CHUNK + 3 * CHUNK_STEPS;
    const CHANGES_KEPT = 1 << 15;
    /// How often a replay reports the live bytes and the heap's size.
    const SAMPLES = 300;
    const STAMP_FACTOR = 0x9e37_79b9_7f4a_7c15;
    /// `osmem::PAGE`: the page of every spec. The host's may be larger.
    const SPEC_PAGE = 4096;
    /// Mappings are placed upwards with a gap after each, so that an overrun always faults and no address is ever
    /// used twice. It is whole pages on any machine.
    const MAPPING_GAP = 64 << 10;
    /// A test's first mappings each start a slot of this size, so that in a batch they lie where the last sequence's did.
    const MAPPING_SLOT = 384 << 10;
    const MAPPING_SLOTS = 128;

    /// A `munmap` of this unaligned address is a message to the tracer. Unlike
    /// an unused syscall number, it gets past the filters of containers.
    const DOORBELL = 0x6272_6b63_6865_636b;

    /// `MADV_POPULATE_WRITE`. With [`DOORBELL`] as a fourth argument, this `madvise` is the recorder's, and has no stop.
    const POPULATE_WRITE = 23;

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
    /// With no other flag: offer the process for the next such job, in place of ending it.
    const FLAG_REWINDS = 64;
    /// Time a replay: check nothing, and let memory syscalls pass unseen.
    const FLAG_TIMED = 1 << 16;
    /// Note a call that uses thread-local storage other than initial-exec.
    const FLAG_WATCHES_TLS = 1 << 10;

    /// The driver's descriptors. The ring's is closed before the allocator runs.
    const FD_RING = 3;
    const FD_LIBRARY = 4;
    const FD_SNIPPET = 5;
    const FD_DRIVER = 6;
    const FD_INTERPOSER = 7;
    const MAX_LANES = 4;
    /// The driver exits with this, while `WORD_QUERY` names the init function, if that has failed.
    const STATUS_INIT_FAILED = 124;
    /// It exits with this, before the allocator's constructors, if the machine has not given it what it needs.
    const STATUS_UNPREPARED = 123;
    const NARROW_STACK_BYTES = 8 << 20;

    /// An instrumented rerun tells less than it could.
    const FLAG_NO_LOADS = 1 << 20;
    const FLAG_NO_STORES = 1 << 21;
    /// The 32-bit units in a slot of notes, and the most such slots in a run.
    const NOTE_UNITS = 12;
    const MOST_NOTE_SLOTS = 1 << 16;
    const NOTE_CALLERS = 3;
    /// The values of a larger store are not told.
    const LARGEST_NOTED_STORE = 256;

    ---

    /// What a function of an allocator does, whatever its name.
    enum Role {
        Malloc, Calloc, Realloc, Free, Setup,
        PrintLayout, PrintStatistics, PrintHeap,
        DetectorStart, DetectorEnd, DetectorFlag,
        FreeBlocks, FreeBytes, AllocatedBlocks, AllocatedBytes, HeaderBytes, HeaderSize,
        /// Takes an alignment and a size.
        Memalign,
        /// Takes the place for its block, an alignment and a size. Its result in a record is the block.
        PosixMemalign,
        AlignedAlloc, Valloc, Pvalloc, UsableSize,
        /// No function of the allocator: the process forks, and the child allocates.
        Fork,
        /// The driver calls it before each test. As a call of the test, it ends every block.
        Init,
        /// The allocator's own check of its heap.
        Check,
    }

    /// The first byte of a slot. The role is the second.
    enum Record {
        /// The library's base, the driver's, and the reported header size.
        Ready,
        /// The base of a snippet that is not built in.
        Loaded,
        /// The thread, three arguments and two return addresses.
        Enter,
        /// The thread, the result, the range of standard output written, and the status of a `posix_memalign`.
        Return,
        Statistics,
        /// A [`Damage`], the payload, and the offset of the first wrong byte.
        Damage,
        /// A [`Forbidden`] function was called.
        Forbidden,
        /// A thread of a schedule found a semaphore taken.
        SemaphoreTaken,
        /// The start and end of some writable data of a library that replaces libc's allocator.
        Statics,
        Missing,
        /// The test reached its own end, with this status.
        Done,
        /// From an instrumented library: an edge's place, and how often it has been passed.
        Edge,
        /// The same for a comparison, with the gap between its operands.
        Comparison,
        /// From an instrumented rerun. In place of a role: the number of units and `WORD_QUERY`, a byte each.
        /// One with no units says that another thread has run the library's code, which goes untold.
        Notes,
        /// The interposer's. In place of a role: the signal, whether there is an address, and the number of frames,
        /// a byte each. Then the address, the stack pointer and four frames.
        Crash,
        /// The interposer's, in a batch. In place of a role: a [`Served`] and whether it was refused, a byte each.
        /// Then five arguments and the result.
        Served,
        /// The interposer's, in a batch. In place of a role: a [`SequenceEnd`]. Then the status, where standard output
        /// and standard error have got to, and `WORD_QUERY`.
        SequenceEnded,
        /// The end of a supplied heap: the thread, the end that was wanted, the end as it is, and whether that was a refusal.
        Heap,
        /// A replay's step, and the most live bytes and the largest heap since the last sample.
        Sample,
        /// The nanoseconds that a trace took.
        Lap,
        /// In place of a role: a [`Flaw`]. Then the step, the block, a detail, and a live block's start, size and step.
        Flaw,
    }

    /// Which results of a function mean that all is well.
    enum Success { Any, True, Zero, NonNegative }

    enum Damage {
        Corrupt,
        Lost,
        Dirty,
        /// A block changed at some earlier time. A thorough run can tell who did it.
        Suspect,
    }

    enum Forbidden {
        Malloc, Calloc, Realloc, Free, Memalign, New,
        /// A function of another library that allocates, and so would enter the allocator again.
        Allocating,
        /// `__tls_get_addr`, which may allocate.
        DynamicTls,
        /// Where the heap is supplied.
        Sbrk,
    }

    /// A note's first unit has this in its top 4 bits, a detail in the next 5, and a return address in the library
    /// below those. A deed then has [`NOTE_CALLERS`] more of those, and three words of two units each.
    enum Note {
        /// A basic block follows the last, for the two to the power of the detail'th time.
        Block,
        /// A basic block, with no word on what came before it.
        From,
        /// A function returns to this place.
        Resume,
        /// The detail is the size, and a word the address.
        Load,
        /// A deed: the address and the size.
        Store,
        /// A word that the last store left. The detail says which.
        Value,
        /// Two words: the address and the size of what a loop went on to store.
        Sweep,
        /// A deed: the address, the size and the byte.
        Fill,
        /// A deed: the target, the size and the source.
        Copy,
        /// A deed: two arguments. The detail is a [`Libc`].
        Call,
        /// A word that the last call returned.
        Result,
        /// The call has run for too long, and the run ends here.
        Spun,
        /// A word: where the library lies.
        Base,
    }

    /// The functions whose calls a rerun tells.
    enum Libc { Sbrk, Brk, Mmap, Munmap, Mremap, Syscall, Malloc, Calloc, Realloc, Free, New, Lock, Unlock }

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
        /// A replay wants the chunk that starts with this step.
        Steps,
        /// The tracer may save the process. With the start of the driver's tables, and the start and end of the library's.
        Mark,
        /// The test is over, and the tracer may put the process back to its mark.
        Spent,
    }

    /// From the interposer to the checker.
    enum Message {
        /// It is at work: with the start and end of the driver, and the bytes of the libraries' data.
        Loaded,
        /// From a new process.
        Started,
        /// A thread, a process or the filter could not be had. The number is the syscall's result.
        NotStarted,
        /// The program wants to make this syscall.
        Syscall,
        Bell,
        /// Of the last reply's work.
        Result,
    }

    enum Reply {
        /// Go on, with the number as the result. For a fork, that is the child's address space.
        Resume,
        /// Make the syscall with these arguments.
        Perform,
        /// Copy from an address, for a length, into the window.
        Copy,
        /// Fill part of a page with zeroes, from an address for a length.
        Clear,
    }

    enum Served { Brk, Mmap, Munmap }

    enum SequenceEnd {
        Exited,
        Crashed,
        /// A call stood still for a moment.
        Stalled,
        /// It did something that needs a process of its own.
        Unusual,
    }

    enum Job { Builtin, Snippet, Sequence, Tester, Replay }

    /// What the driver has to know for a replay. The last counts the changes so far.
    enum Term { Steps, Slots, Alignment, AlignsBySize, HasFree, HasRegion, RegionBytes, Restarts, Changes }

    /// Of a replayed allocator's memory, with a start and an end.
    enum Change {
        Break,
        Grant,
        /// A mapping that counts for the heap's size only as far as it is used.
        Reserve,
        Release,
    }

    /// What ends a replay.
    enum Flaw {
        Null, HeapFull, Misaligned, NeverGranted, PastBreak, PastMapping, Overlap, NotZero, DataLost, Overwritten,
        ReleasedLive, BreakBelow,
    }
}
