//! What breaks libc's contract, or an option of a spec that has no placement rules.

use super::{Words, message};
use crate::calls::{Forbidden, Invocation};
use crate::results::{Breach, Finding};
use nix::errno::Errno;

const USABLE: &str = "The usable size is at least the request, all of it may be written, and that of NULL is 0.";

pub(super) fn breach(call: &Invocation, breach: Breach) -> Words {
    let it = |did: String| Words::new(format!("{call} {did}"));
    match breach {
        Breach::Status { found, is_alignment_valid } => {
            let wanted = if is_alignment_valid { "0 with a block, or ENOMEM" } else { "EINVAL" };
            it(format!("returns {}, not {wanted}", status(found, is_alignment_valid))).rule(
                "posix_memalign returns EINVAL unless the alignment is a power of two and a multiple of \
                     sizeof(void *), and ENOMEM without memory.",
            )
        }
        Breach::UsableTooSmall { usable, asked } => {
            it(format!("returns {usable} for a block of {asked} bytes")).rule(USABLE)
        }
        Breach::UsableTooLarge { usable, room } => {
            it(format!("returns {usable}, though another block or the end of the memory comes after {room} bytes"))
                .rule(USABLE)
                .hint("leave out the header, the footer and any padding in front of an aligned block")
        }
        Breach::UsableOfNull(usable) => it(format!("returns {usable}")).rule(USABLE),
        Breach::ZeroSizeIsNull => it("returns NULL".into())
            .rule("A request for 0 bytes gives a pointer that can be freed.")
            .hint("treat it as a request for 1 byte"),
        Breach::ZeroSizeIsBlock => {
            it("returns a block".into()).rule("A request for 0 bytes gives NULL.").hint("test for size 0 first")
        }
        Breach::ZeroSizeIsShared => it("leaves a block of 0 bytes with the address of another live block".into())
            .rule("A request for 0 bytes gives NULL, or a pointer that no other live block has.")
            .hint("treat it as a request for 1 byte"),
        Breach::NotCleared(from) => {
            let place = from.map_or(String::new(), |offset| format!(", at byte {offset}"));
            it(format!("returns memory that is not zero{place}"))
                .rule("Every byte of a new block is zero.")
                .hint("clear the block also when it is a reused one")
        }
        Breach::BadFreeAccepted { must_abort: true } => it("returns, and does not abort".into()),
        Breach::BadFreeAccepted { must_abort: false } => it("returns 0, as for a live block".into()),
        Breach::GoodFreeRefused(result) => {
            it(format!("returns {result} for a live block")).rule("Freeing a live block returns 0.")
        }
    }
}

fn status(found: i32, is_alignment_valid: bool) -> String {
    match found {
        0 if is_alignment_valid => "0 with no block".into(),
        libc::EINVAL | libc::ENOMEM => format!("{:?}", Errno::from_raw(found)),
        _ => found.to_string(),
    }
}

pub(super) fn missing_optional(name: &str) -> Words {
    Words::new(format!("the allocator does not export {name}, so that was not checked"))
        .hint(format!("define {name}, or a program that calls it gets libc's, which knows only libc's own blocks"))
}

pub(super) fn bad_free(call: &str, consequence: &Finding) -> Words {
    Words::new(format!("{call} is given no live block: {}", message(consequence)))
        .rule("A pointer that is no live block is refused as the spec's `bad_free` says, and changes nothing.")
        .hint("check that the pointer is aligned, lies in the heap and starts a block in use, before changing anything")
}

/// For the calls that only a replacement of libc's allocator must do without.
pub(super) fn reentry(subject: &str, function: Forbidden) -> Option<Words> {
    match function {
        Forbidden::Allocating => Some(
            Words::new(format!("{subject} calls a library function that allocates"))
                .rule("A replacement of malloc calls nothing that may call malloc, which would enter it again.")
                .hint("printf, perror, fopen, dlopen and pthread_setspecific may all allocate; write(2) does not"),
        ),
        Forbidden::DynamicTls => Some(
            Words::new(format!("{subject} uses thread-local storage through __tls_get_addr, which may call malloc"))
                .rule("A replacement of malloc uses only initial-exec thread-local storage.")
                .hint("compile with -ftls-model=initial-exec, or in Rust with -Z tls-model=initial-exec"),
        ),
        _ => None,
    }
}

pub(super) fn race(circumstance: &str, damage: &Finding) -> Words {
    Words::new(format!("{circumstance}: {}", message(damage)))
        .rule("Calls are safe from any thread.")
        .hint("hold a lock over every read and write of shared state, in each of the functions")
}

pub(super) fn stuck_child(circumstance: &str) -> Words {
    Words::new(format!("{circumstance}: the child's first call never returned"))
        .rule("POSIX does not promise a working malloc after a threaded program forks, but programs rely on glibc's.")
        .hint("with pthread_atfork, take every lock before the fork, and release them after it in both processes")
}
