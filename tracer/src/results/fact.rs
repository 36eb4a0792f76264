//! What an instrumented rerun saw one line do, and what was wrong afterwards. Calls count from 0.

/// Every name in it is the student's text.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Fact {
    /// `None` before the first call.
    pub call: Option<usize>,
    pub act: Act,
    /// The line only calls this function, within which the act was done.
    pub within: Option<String>,
    pub flaw: Option<Flaw>,
    /// The call after which there was that flaw, if it is a later one.
    pub later: Option<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Act {
    /// A pointer has no number.
    Wrote {
        name: String,
        number: Option<i64>,
    },
    WroteNull {
        name: String,
    },
    /// To a place that has no known name.
    StoredPointer {
        is_null: bool,
    },
    /// It was writing something else.
    Overwrote {
        name: String,
    },
    /// The call wrote `name` here, and did not change `stale` anywhere.
    WroteOnly {
        name: String,
        stale: String,
    },
    /// The call last read the block's header or node here.
    Read,
    /// The line writes this in other calls, and did not run in this one.
    Skipped {
        name: String,
    },
    MovedBreak {
        by: i64,
    },
    Released,
    Stored {
        bytes: u64,
        to: Whereabouts,
    },
    Filled {
        bytes: u64,
        byte: u8,
        to: Whereabouts,
    },
    Copied {
        bytes: u64,
        from: Whereabouts,
        to: Whereabouts,
    },
}

/// Where some bytes start, as the call that touched them knows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Whereabouts {
    /// At this distance from the payload that the call was given, or that it returned.
    Passed(i64),
    Returned(i64),
    Elsewhere,
}

/// What was wrong once the call was over. `maker` is the call that returned a block that is still in use.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Flaw {
    PastBreak {
        bytes: u64,
    },
    ShortOfBreak {
        bytes: u64,
    },
    OverLive {
        maker: usize,
    },
    /// The block ends so far after, or before, the start of the one that this link names.
    OverNext {
        link: String,
        bytes: u64,
    },
    ShortOfNext {
        link: String,
        bytes: u64,
    },
    NoHeaderAtEnd,
    TooSmall {
        holds: u64,
        asked: u64,
    },
    FooterDiffers,
    MarkedFree {
        maker: usize,
    },
    MarkedUsed,
    /// The status is neither that of a block in use nor that of a free one.
    Unmarked {
        name: String,
    },
    /// The size of a block in the list was never written.
    Unsized {
        name: String,
    },
    /// The bit that tells whether the block below is in use.
    WrongAboutBelow {
        name: String,
    },
    Unmerged,
    Dangling {
        link: String,
        target: Target,
    },
    Circle {
        link: String,
    },
    /// One block's `link` names another, whose `back` does not name the first.
    Unmirrored {
        link: String,
        back: String,
    },
    /// No way along this link leads from a global to the block.
    Unlisted {
        link: String,
    },
    ListedAsFree {
        maker: usize,
    },
    NotFirst {
        name: String,
    },
    NotLast {
        name: String,
    },
    /// A buddy block that does not start at a multiple of its size.
    Askew {
        offset: u64,
        size: u64,
    },
    ListedTwice {
        offset: u64,
    },
    /// Bytes that are neither in use nor in a free block.
    Lost {
        offset: u64,
        bytes: u64,
    },
    /// A write reached this byte of a payload.
    Trespass {
        maker: usize,
        offset: u64,
    },
    WrongByte {
        offset: u64,
    },
    /// Only so many bytes from there on are the allocator's.
    RanOut {
        bytes: u64,
        is_source: bool,
    },
    /// This later call, or the same, crashed on an address that the pointer led to.
    CrashedOn {
        call: usize,
    },
    /// The same, on an address in the memory.
    CrashedIn {
        call: usize,
    },
    /// A statistic that was wrong after this call is read from the variable.
    Counted {
        call: usize,
    },
}

/// What a link names that is no block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Target {
    InsideBlock,
    Released,
    /// The link holds what a payload left there.
    Unset,
    Wild,
}
