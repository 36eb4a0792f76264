//! What the random sequences cost: in `fuzz`, and in a class that has bugs for them to find.

use crate::bench::{Bench, NOTHING, STRICT_GCC};
use crate::table::Table;
use crate::table::Target::AtMost;

const RUNS: u32 = 30_000;
const FEW_RUNS: u32 = 10_000;
/// Switches of `tests/allocators/osmem.c`, one for each student. First the mistakes seen in real submissions.
const BUGS: &str = "FIRST_SPLIT_PAST_BREAK FIRST_FREE_TOO_LARGE COPIES_NEW_SIZE WALKS_MISSING_HEAP \
    CALLOC_EXTEND_STAYS_FREE ABSORB_KEEPS_OLD_SIZE PADDING_GROWTH_FORGOTTEN END_MOVE_FREES_FIRST END_MOVE_FREES_TWICE \
    CALLOC_ONE_ELEMENT USES_MREMAP REALLOC_WIPES_MAPPED UNSPLIT_STAYS_FREE FREE_WRITES_BEFORE_HEADER MOVE_COPIES_HALF \
    CALLOC_NEVER_ZEROES NO_ROUNDING APPEND_TOO_SHORT UNMAP_AT_PAYLOAD NEVER_UNMAPS FREE_NULL_CRASHES UNCHECKED_MMAP \
    ABSORB_LINKS_TO_ITSELF FIRST_FIT NO_SPLIT NO_MERGE MERGE_FORGETS_HEADER NO_ABSORB SHRINK_UNSPLIT NO_EXTEND";
const CORRECT_STUDENTS: usize = 10;

pub fn fuzz(bench: &Bench, table: &mut Table) {
    build_plain_library(bench);
    bench.prepare(&format!(
        r#"{STRICT_GCC} "$REPO/benches/programs/bare.c" -o bare -L. -lplain -Wl,-rpath,$PWD
           $B fuzz --list --runs {RUNS} | ./bare pack >steps"#
    ));
    let fuzz = vec![bench.command(&format!("brkcheck fuzz -j1 --allocator libplain.so --runs {RUNS}"))];
    let bare = vec![bench.script("exec ./bare <steps")];
    let [fuzz, bare] = bench.race(5, NOTHING, [fuzz, bare]);
    table.row("fuzz, against the same sequences bare, in one process", fuzz, bare, AtMost(3.0));
}

pub fn memory(bench: &Bench, table: &mut Table) {
    build_plain_library(bench);
    // The compiler's memory is not to count, so the cache is filled first.
    bench.prepare(r#"mkdir -p plain; cp "$REPO/tests/allocators/osmem.c" plain; $B fuzz --allocator plain --runs 2"#);
    for (work, allocator) in [("fuzz", "libplain.so"), ("steered fuzz", "plain")] {
        let peak = |runs| bench.peak_memory(&format!("$B fuzz -j1 --allocator {allocator} --runs {runs}"));
        let work = format!("the memory of {work} with {} runs, against {FEW_RUNS}", 10 * FEW_RUNS);
        table.row_of_bytes(&work, peak(10 * FEW_RUNS), peak(FEW_RUNS), AtMost(1.25));
    }
}

pub fn class(bench: &Bench, table: &mut Table) {
    bench.prepare(&format!(
        r##"for switch in {BUGS} $(seq -f CORRECT_%g {CORRECT_STUDENTS}); do
               mkdir -p mixed/$switch/src
               (echo "#define $switch 1"; cat "$REPO/tests/allocators/osmem.c"; echo "int student_$switch;") \
                   >mixed/$switch/src/osmem.c
           done"##
    ));
    let grade = |name: &str, options: &str| {
        vec![bench.script(&format!("BRKCHECK_CACHE=$PWD/runs/cache-{name} $B grade mixed --out runs/{name} {options}"))]
    };
    let gradings = [grade("full", "--hints rule"), grade("quick", "-d"), grade("diagnosed", "")];
    let [full, quick, diagnosed] = bench.race(3, "rm -rf runs; mkdir runs", gradings);
    let buggy = BUGS.split(' ').count();
    let work = format!("grade --hints rule on {}, {buggy} with bugs, against grade -d", buggy + CORRECT_STUDENTS);
    table.row(&work, full, quick, AtMost(3.0));
    table.note(&format!("with a diagnosis of each bug, as by default, it takes {:.2}x the time", diagnosed / quick));
}

/// A correct C allocator. The peer can put back all of its globals, since none is made read-only or bound late.
fn build_plain_library(bench: &Bench) {
    bench.prepare(r#"gcc -O2 -shared -fPIC -Wl,-z,norelro,-z,now "$REPO/tests/allocators/osmem.c" -o libplain.so"#);
}
