//! The named rules of placement. A test is charged only for its own, and staff may waive any.

use std::ops::{BitAnd, BitOr, BitOrAssign, Sub};
use strum::VariantArray;

/// `docs/rules.md` says what each asks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::IntoStaticStr, strum::EnumString, strum::VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub enum Rule {
    ZeroSize,
    MaxRequest,
    FreedBlock,
    FreedMemory,
    Full,
    HeaderSize,
    LateHeap,
    Preallocate,
    Append,
    KeepBreak,
    Alignment,
    MmapThreshold,
    CallocThreshold,
    CallocHeader,
    RaisedThreshold,
    Mapping,
    HugePages,
    Reuse,
    Fit,
    Tie,
    Split,
    SplitLimit,
    UnsplitBytes,
    Merge,
    GrowTop,
    Shrink,
    ShrinkSplit,
    ReallocEqual,
    Absorb,
    GrowthSplit,
    GrowLast,
    LastOverHole,
    AbsorbedLast,
    Move,
    Remap,
    GrownMapping,
    Statistics,
    Layout,
    Detector,
}

/// A set of rules.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rules(u64);

impl Rule {
    pub fn name(self) -> &'static str {
        self.into()
    }

    pub fn names() -> impl Iterator<Item = &'static str> {
        Self::VARIANTS.iter().map(|rule| rule.name())
    }
}

impl Rules {
    pub const NONE: Self = Self(0);
    pub const ALL: Self = Self((1 << Rule::VARIANTS.len()) - 1);

    pub fn is_empty(self) -> bool {
        self == Self::NONE
    }

    /// Whether it has any of these.
    pub fn has(self, rules: impl Into<Self>) -> bool {
        !(self & rules.into()).is_empty()
    }

    pub fn iter(self) -> impl Iterator<Item = Rule> {
        Rule::VARIANTS.iter().copied().filter(move |&rule| self.has(rule))
    }
}

impl From<Rule> for Rules {
    fn from(rule: Rule) -> Self {
        Self(1 << rule as u8)
    }
}

impl FromIterator<Rule> for Rules {
    fn from_iter<I: IntoIterator<Item = Rule>>(rules: I) -> Self {
        rules.into_iter().fold(Self::NONE, BitOr::bitor)
    }
}

impl<T: Into<Rules>> BitOr<T> for Rules {
    type Output = Self;

    fn bitor(self, other: T) -> Self {
        Self(self.0 | other.into().0)
    }
}

impl BitOr for Rule {
    type Output = Rules;

    fn bitor(self, other: Self) -> Rules {
        Rules::from(self) | other
    }
}

impl<T: Into<Rules>> BitOrAssign<T> for Rules {
    fn bitor_assign(&mut self, other: T) {
        *self = *self | other;
    }
}

impl BitAnd for Rules {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl<T: Into<Rules>> Sub<T> for Rules {
    type Output = Self;

    fn sub(self, other: T) -> Self {
        Self(self.0 & !other.into().0)
    }
}
