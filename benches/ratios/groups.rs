//! What is compared. Both sides of a row get the same processors, and what brkcheck's own build has compiled
//! (the snippets and `printf.c`) is compiled for the peer before its clock starts.

use crate::bench::{BRKCHECK, Bench, NOTHING, STRICT_GCC, Work, dev_binary, median};
use crate::table::Table;
use crate::table::Target::{AtMost, FasterBy};

const WITH_OSMEM: &str = "-L. -losmem -Wl,-rpath,$PWD";
/// The flags of the course's Makefile.
const COURSE_GCC: &str = "gcc -fPIC -Wall -Wextra -g";

pub fn check(bench: &Bench, table: &mut Table) {
    let programs = snippet_programs(bench, "osmem");
    bench
        .prepare(&format!("echo 'int main(void) {{ return 0; }}' | gcc -xc - -o idle -Wl,--no-as-needed {WITH_OSMEM}"));
    let under_ltrace = |program: &str| bench.command(&format!("ltrace -S -x os_* {program}"));
    let check = |options: &str| vec![bench.command(&format!("brkcheck check --allocator libosmem.so {options}"))];
    let [quick, full, ltrace, ltrace_start_up, untraced] = bench.race(
        11,
        NOTHING,
        [
            check("-j1 -d"),
            check("-j1"),
            programs.iter().map(|program| under_ltrace(program)).collect(),
            programs.iter().map(|_| under_ltrace("./idle")).collect(),
            programs.iter().map(|program| bench.command(program)).collect(),
        ],
    );
    table.row(&format!("check -d, against ltrace on the {} snippets", programs.len()), quick, ltrace, FasterBy(25.0));
    table.note(&format!("{:.0}% of ltrace's time is start-up", 100.0 * ltrace_start_up / ltrace));
    table.row("check -d, against the snippets untraced", quick, untraced, AtMost(2.0));

    let [all, some] = bench.on_every_processor(|| bench.race(101, NOTHING, [check(""), check("-d")]));
    table.row("check, against check -d, both on every processor", all, some, AtMost(6.0));
    table.note(&format!("on one processor it takes {:.2}x the time", full / quick));
    let [all, some] = bench.on_every_processor(|| bench.race(11, "rm -rf cache", [check(""), check("-d")]));
    table.note(&format!("the first time, with no sequences in the cache, it takes {:.2}x the time", all / some));
}

pub fn edit(bench: &Bench, table: &mut Table) {
    bench.prepare(&format!(
        r#"$B export --out edited
           cp "$REPO/tests/allocators/osmem.c" edited/src
           $B check -d --allocator edited/src
           cp -r edited made
           {COURSE_GCC} -c made/utils/printf.c -o printf.o"#
    ));
    let edit_both = r#"echo "int edit_$$;" | tee -a edited/src/osmem.c made/src/osmem.c"#;
    let check = vec![bench.command("brkcheck check -d --allocator edited/src")];
    let [check, make] = bench.race(11, edit_both, [check, course_build(bench, "made")]);
    table.row("an edit and check -d, against rebuilding the library", check, make, AtMost(1.5));
}

pub fn all_specs(bench: &Bench, table: &mut Table) {
    let mut checks = Work::new();
    let mut ltraces = Work::new();
    for spec in bench.prepare("$B specs | awk '/ points? / { print $1 }'").lines() {
        checks.push(bench.command(&format!("brkcheck check --spec {spec}")));
        for program in snippet_programs(bench, spec) {
            ltraces.push(bench.command(&format!("ltrace -S -l lib{spec}.so {program}")));
        }
    }
    let work = format!("check of all {} specs, against ltrace on their {} snippets", checks.len(), ltraces.len());
    let [checks, ltraces] = bench.race(3, NOTHING, [checks, ltraces]);
    table.row(&work, checks, ltraces, AtMost(3.0));
}

pub fn reference(bench: &Bench, table: &mut Table) {
    bench.prepare(&format!(r#"{STRICT_GCC} "$REPO/benches/programs/live_blocks.c" -o live_blocks {WITH_OSMEM}"#));
    let seconds_per_call = |blocks: u32| {
        let nanoseconds: f64 = bench.prepare(&format!("./live_blocks {blocks}")).trim().parse().expect("a number");
        nanoseconds / 1e9
    };
    let mut many = Vec::new();
    let mut few = Vec::new();
    for _ in 0..5 {
        many.push(seconds_per_call(100_000));
        few.push(seconds_per_call(1000));
    }
    table.row("a reference call with 100,000 live blocks, against 1,000", median(many), median(few), AtMost(3.0));
}

pub fn grade(bench: &Bench, table: &mut Table) {
    const STUDENTS: u32 = 40;
    bench.prepare(&format!(
        r#"$B export --out skeleton
           {COURSE_GCC} -c skeleton/utils/printf.c -o printf.o
           for n in $(seq {STUDENTS}); do
               mkdir -p class/s$n/src
               cp -r skeleton/utils class/s$n
               (cat "$REPO/tests/allocators/osmem.c"; echo "int student_$n;") >class/s$n/src/osmem.c
           done
           cp -r class copy"#
    ));
    let grade = || vec![bench.command("brkcheck grade class --out graded -d")];
    let compile = (1..=STUDENTS).flat_map(|number| course_build(bench, &format!("copy/s{number}"))).collect();
    let [first, again, compile] = bench.race(3, "rm -rf cache graded", [grade(), grade(), compile]);
    table.row(&format!("grade -d on {STUDENTS}, against just compiling them"), first, compile, AtMost(2.0));
    table.row("a regrade with nothing changed, against the first", again, first, FasterBy(10.0));
}

pub fn trace(bench: &Bench, table: &mut Table) {
    const COUNTING: &str = "brkcheck trace --count --";
    const STRACE: &str = "strace -f --seccomp-bpf -c -e trace=brk,mmap,munmap,mremap,madvise,mprotect";
    bench.prepare(&format!(r#"{STRICT_GCC} -pthread "$REPO/tests/programs/workload.c" -o workload"#));

    let ltrace = added_per_event(bench, "ltrace -o /dev/null -e malloc+free", "calls", 10_000);
    let counting = added_per_event(bench, COUNTING, "calls", 10_000_000);
    table.row("trace --count per call, against ltrace", counting, ltrace, FasterBy(500.0));
    let logging = added_per_event(bench, "brkcheck trace -o /dev/null --", "calls", 2_000_000);
    table.row("trace's log per call, against ltrace", logging, ltrace, FasterBy(100.0));

    let per_syscall = || [COUNTING, STRACE].map(|tracer| added_per_event(bench, tracer, "syscalls", 30_000));
    let [ours, strace] = bench.on_every_processor(per_syscall);
    table.row("trace per syscall, against strace, both on every processor", ours, strace, AtMost(1.0));
    let [ours, strace] = per_syscall();
    table.note(&format!("on one processor it takes {:.2}x the time", ours / strace));
}

pub fn profile(bench: &Bench, table: &mut Table) {
    for (arguments, rounds) in [("check -d", 51), ("check", 7), ("fuzz --runs 10000", 7)] {
        let line = format!("{arguments} --allocator libosmem.so");
        let dev = vec![bench.program(dev_binary(), &line)];
        let release = vec![bench.program(BRKCHECK, &line)];
        let [dev, release] = bench.race(rounds, NOTHING, [dev, release]);
        table.row(&format!("{arguments}, make check's binary against the release"), dev, release, AtMost(1.2));
    }
}

/// Builds each snippet of a spec's starter kit as a program on that spec's reference, and gives their paths.
fn snippet_programs(bench: &Bench, spec: &str) -> Vec<String> {
    let paths = bench.prepare(&format!(
        r#"rm -rf kits/{spec} libraries/{spec}
           $B export --spec {spec} --out kits/{spec} >&2
           $B export --spec {spec} --for library --out libraries/{spec} >&2
           for source in $(find kits/{spec} -path '*/snippets/*.c'); do
               gcc -g $source -o ${{source%.c}} -Llibraries/{spec} -l{spec} -Wl,-rpath,"$PWD/libraries/{spec}"
               echo ./${{source%.c}}
           done"#
    ));
    paths.lines().map(String::from).collect()
}

/// What the course's Makefile runs when only `osmem.c` is new.
fn course_build(bench: &Bench, folder: &str) -> Work {
    vec![
        bench.command(&format!("{COURSE_GCC} -I{folder}/utils -c {folder}/src/osmem.c -o {folder}/src/osmem.o")),
        bench.command(&format!("gcc -shared {folder}/src/osmem.o printf.o -o {folder}/src/libosmem.so")),
    ]
}

/// The seconds that a tracer adds to an event: its time with the events, less its time without and the program's own.
fn added_per_event(bench: &Bench, tracer: &str, kind: &str, events: u32) -> f64 {
    let busy = vec![bench.command(&format!("{tracer} ./workload {kind} {events}"))];
    let idle = vec![bench.command(&format!("{tracer} ./workload {kind} 0"))];
    let untraced = vec![bench.command(&format!("./workload {kind} {events}"))];
    let [busy, idle, untraced] = bench.race(5, NOTHING, [busy, idle, untraced]);
    (busy - idle - untraced) / f64::from(events)
}
