//! What a replay costs: against a plain driver that makes the same checks, and as a trace grows.

use crate::bench::{Bench, NOTHING, STRICT_GCC};
use crate::table::Table;
use crate::table::Target::AtMost;

const REPLAY: &str = "replay -j1 --allocator lab";
const MILLION: u32 = 1_000_000;
/// As in the longest classic trace, which has about as many live blocks too.
const CLASSIC_CALLS: u32 = 24_000;
const LIVE_BLOCKS: u32 = 10_000;

pub fn replay(bench: &Bench, table: &mut Table) {
    // Both sides are built before their clocks start.
    bench.prepare(&format!(
        r#"mkdir lab
           cp "$REPO/benches/programs/classes.c" lab/mm.c
           {STRICT_GCC} "$REPO/benches/programs/replayer.c" lab/mm.c -o replayer
           {STRICT_GCC} -DLISTED "$REPO/benches/programs/replayer.c" lab/mm.c -o listed
           $B replay --save-generated generated
           $B {REPLAY} generated"#
    ));
    write_trace(bench, "generated/crowded.rep", CLASSIC_CALLS);
    write_trace(bench, "short.rep", MILLION);
    write_trace(bench, "long.rep", 10 * MILLION);
    let ours = |traces: &str| vec![bench.command(&format!("brkcheck {REPLAY} {traces}"))];
    let peer = |program: &str, traces: &str| vec![bench.command(&format!("./{program} {traces}"))];

    let generated = bench.prepare("echo generated/*.rep");
    let [replay, listed, plain] =
        bench.race(11, NOTHING, [ours(&generated), peer("listed", &generated), peer("replayer", &generated)]);
    table.row("replay of nine traces, against a driver like the lab's", replay, listed, AtMost(1.0));
    table.note(&format!("it takes {:.1}x the time of one that keeps its blocks in a tree", replay / plain));

    let [long, plain, short] =
        bench.race(3, NOTHING, [ours("long.rep"), peer("replayer", "long.rep"), ours("short.rep")]);
    table.row("replay of 10 million calls, against the driver with a tree", long, plain, AtMost(1.0));
    table.row("replay of 10 million calls, against 1 million", long, short, AtMost(11.0));
    let peak = |trace| bench.peak_memory(&format!("$B {REPLAY} {trace}"));
    table.row_of_bytes(
        "the memory of that replay, against 1 million",
        peak("long.rep"),
        peak("short.rep"),
        AtMost(1.25),
    );
}

/// Each new block takes the place of a random one.
fn write_trace(bench: &Bench, name: &str, calls: u32) {
    let ids = (calls + LIVE_BLOCKS) / 2;
    bench.prepare(&format!(
        r#"awk 'BEGIN {{
               print 1, {ids}, {calls}, 0
               for (id = 0; id < {ids}; id++) {{
                   place = id < {LIVE_BLOCKS} ? id : int(rand() * {LIVE_BLOCKS})
                   if (id >= {LIVE_BLOCKS}) print "f", live[place]
                   live[place] = id
                   print "a", id, 1 + int(rand() * 256)
               }}
           }}' >{name}"#
    ));
}
