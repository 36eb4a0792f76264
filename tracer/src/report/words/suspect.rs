//! Why a line is suspected. Each sentence says only what was seen.

use crate::results::Why;

pub(super) fn reason(why: &Why) -> String {
    match why {
        Why::Crashed => "it crashed here".into(),
    }
}
