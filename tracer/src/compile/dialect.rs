//! The flags that make every compiler read a source alike: as Debian's gcc 12 does on x86-64, and with no optimisation
//! that counts on the code being free of undefined behaviour. A build's own flags follow these, and so win.

use crate::submission::Language;
use std::ffi::OsStr;

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display, strum::EnumString)]
#[strum(serialize_all = "lowercase")]
pub enum Family {
    Gcc,
    Clang,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Version {
    pub family: Family,
    pub major: u32,
}

/// What distributions, processors and optimisers differ in. Without `-fno-builtin-malloc`, a `calloc` made of `malloc`
/// and `memset` becomes a call of itself.
const EVERYWHERE: &str = "-fsigned-char -ffp-contract=off -U_FORTIFY_SOURCE -fno-stack-protector -fno-strict-aliasing \
                          -fno-strict-overflow -fno-builtin-malloc";
const C: &str = "-fcommon -Wno-error=incompatible-pointer-types -Wno-error=int-conversion -Wno-error=implicit-int \
                 -Wno-error=implicit-function-declaration -Wno-error=return-type";
const CPP: &str = "-std=gnu++17 -U_GLIBCXX_ASSERTIONS -D_GLIBCXX_NO_ASSERTIONS";

/// Each with the first version that takes it, and its language if it has one. An older compiler would refuse it.
const SINCE: [(Family, u32, Option<Language>, &str); 14] = [
    (Family::Gcc, 0, None, "-fno-delete-null-pointer-checks"),
    (Family::Gcc, 0, Some(Language::Cpp), "-fno-lifetime-dse"),
    (Family::Gcc, 8, None, "-fno-stack-clash-protection"),
    (Family::Gcc, 10, None, "-fno-finite-loops"),
    // A function that ends without its `return`.
    (Family::Gcc, 13, None, "-fno-unreachable-traps"),
    // In C, this turns into warnings just what gcc 14 made errors.
    (Family::Gcc, 14, Some(Language::C), "-fpermissive"),
    // `{0}` clears the whole of a union.
    (Family::Gcc, 15, None, "-fzero-init-padding-bits=unions"),
    (Family::Gcc, 15, Some(Language::Cpp), "-Wno-error=template-body"),
    (Family::Clang, 0, None, "-Wno-unknown-warning-option"),
    (Family::Clang, 0, Some(Language::C), "-Wno-error=return-mismatch -Wno-error=incompatible-function-pointer-types"),
    (Family::Clang, 0, Some(Language::Cpp), "-fno-strict-return -Wno-error=register -Wno-error=c++11-narrowing"),
    (Family::Clang, 0, Some(Language::Cpp), "-Wno-error=reserved-user-defined-literal -Wno-error=return-type"),
    (Family::Clang, 7, None, "-fno-delete-null-pointer-checks"),
    (Family::Clang, 12, None, "-fno-finite-loops"),
];

impl Version {
    /// What a compiler that does not name itself is taken for.
    pub const OLDEST: Self = Self { family: Family::Gcc, major: 7 };

    /// Whether it takes a flag of brkcheck's for 32-bit code, which only makes the line table more exact.
    pub fn takes(self, flag: &OsStr) -> bool {
        flag != "-gno-as-loc-support" || self.major >= 8
    }

    pub fn flags(self, language: Language) -> String {
        let mut flags = match language {
            // C17 only corrects C11's text.
            Language::C if self.major < 8 => format!("{EVERYWHERE} -std=gnu11 {C}"),
            Language::C => format!("{EVERYWHERE} -std=gnu17 {C}"),
            Language::Cpp => format!("{EVERYWHERE} {CPP}"),
        };
        for (family, first, only_for, more) in SINCE {
            if family == self.family && first <= self.major && only_for.is_none_or(|only| only == language) {
                flags = flags + " " + more;
            }
        }
        flags
    }
}

impl std::fmt::Display for Version {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(out, "{} {}", self.family, self.major)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn gcc(major: u32, language: Language) -> String {
        Version { family: Family::Gcc, major }.flags(language)
    }

    #[test]
    fn a_compiler_gets_only_flags_that_it_knows() {
        for flag in ["gnu17", "clash", "finite", "traps", "permissive", "padding", "mismatch"] {
            assert!(!gcc(7, Language::C).contains(flag), "{flag}");
        }
        assert!(gcc(14, Language::C).contains("-fpermissive"));
        assert!(!gcc(13, Language::C).contains("-fpermissive"));
    }

    #[test]
    fn cpp_is_never_permissive_since_gcc_12_is_not() {
        assert!(!gcc(16, Language::Cpp).contains("-fpermissive"));
    }
}
