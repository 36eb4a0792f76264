//! What a contract without placement rules asks of the reference.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
pub struct Terms {
    pub zero_size_is_null: bool,
    pub zero_fill: bool,
    /// `free` looks for its block before it trusts a pointer, and then perhaps aborts.
    pub checks_frees: bool,
    pub aborts: bool,
    pub threads: bool,
    pub may_move_break: bool,
    /// Large blocks get mappings of their own.
    pub may_map: bool,
    /// The init function takes the start and the size of the heap.
    pub is_given_region: bool,
    /// What the init function and the heap checker return when all is well.
    pub init_result: bool,
    pub check_result: bool,
}

impl Terms {
    /// The ELF section of a reference library that holds its terms.
    pub const SECTION: &str = ".terms";

    /// What a library follows until others are written into it.
    pub const LIBC: Self = Self {
        zero_size_is_null: false,
        zero_fill: false,
        checks_frees: false,
        aborts: false,
        threads: true,
        may_move_break: true,
        may_map: true,
        is_given_region: false,
        init_result: false,
        check_result: true,
    };

    /// The contents of [`Self::SECTION`] for these terms.
    pub fn to_bytes(self) -> [u8; 10] {
        // SAFETY: the struct is `repr(C)` and holds only `bool`s, so there is no padding to read.
        unsafe { core::mem::transmute(self) }
    }
}
