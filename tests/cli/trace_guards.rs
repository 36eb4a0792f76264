//! `trace` passes nothing that it did not see, always ends, and replaces no file of the user's.

use crate::common::*;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Child, ExitStatus, Stdio};
use std::sync::Mutex;

const NOT_CHECKED: &str = "the budget was not checked";
const SNIPPET: &str = "\"$REPO/snippets/osmem/test-all.c\"";
const OSMEM: &str = "\"$REPO/tests/allocators/osmem.c\"";
/// Any run stays within it.
const TRACE_WITH_BUDGET: &str = "brkcheck trace --count --expect 'mmap<1000'";

#[test]
fn a_budget_does_not_pass_on_a_static_program_wherever_it_runs() {
    let place = Place::new();
    place.program("workload", "-static -s");
    for program in ["./workload calls 10", "sh -c './workload calls 10; exit'"] {
        place.sh(&format!("{TRACE_WITH_BUDGET} -- {program}")).exits(3).says(NOT_CHECKED).says("linked statically");
    }
    // What was seen can still break it, and the program's own failure still shows.
    place.sh("brkcheck trace --count --expect brk=0 -- sh -c ./workload").exits(1).says("Over budget");
    place.sh("brkcheck trace --count --expect 'brk>=1' -- ./workload calls 10").exits(3).never_says("Over budget");
    place.sh(&format!("{TRACE_WITH_BUDGET} -- ./workload")).exits(2).says(NOT_CHECKED);
}

#[test]
fn a_budget_does_not_pass_on_an_allocator_that_was_not_seen() {
    let place = Place::new();
    place.library("libosmem.so", "osmem.c", "");
    place.write("empty.c", "int main(void) { return 0; }");
    // libc's malloc is seen, beside an allocator that no symbol tells of.
    place.write("also.c", "#include <stdlib.h>\n__attribute__((constructor)) void also(void) { free(malloc(1)); }");
    place.ok(&format!("gcc empty.c -o empty && gcc -s -fno-builtin {SNIPPET} {OSMEM} also.c -o stripped"));
    for (arguments, reason) in [
        ("-- ./empty", "no allocator call was seen"),
        ("-- ./stripped", "stripped and moved the break"),
        ("--allocator libosmem.so -- sh -c :", "no call to the library of --allocator"),
    ] {
        place.sh(&format!("{TRACE_WITH_BUDGET} {arguments}")).exits(3).says(NOT_CHECKED).says(reason);
        place.ok(&format!("brkcheck trace --count {arguments}")).never_says(NOT_CHECKED);
    }
    place.ok(&format!("gcc -s {SNIPPET} -o shared -L. -losmem -Wl,-rpath,$PWD"));
    place.ok(&format!("{TRACE_WITH_BUDGET} --allocator libosmem.so -- ./shared")).never_says("not seen");
}

#[test]
#[ignore = "needs jemalloc"]
fn a_budget_does_not_pass_on_an_allocators_own_operator_new() {
    let place = Place::new();
    place.write("new.cpp", "int main() { delete[] new char[1 << 26]; }");
    place.program("workload", "");
    place.ok("g++ new.cpp -o new");
    let with_jemalloc = format!("{TRACE_WITH_BUDGET} --allocator $(gcc -print-file-name=libjemalloc.so.2)");
    place.sh(&format!("{with_jemalloc} -- ./new")).exits(3).says("calls to operator new in libjemalloc.so.2");
    place.ok(&format!("{with_jemalloc} -- ./workload calls 10"));
    place.ok(&format!("{TRACE_WITH_BUDGET} -- ./new"));
}

/// A `trace` that is killed if the test fails, which ends its program too.
struct Running(Mutex<Child>);

impl Running {
    /// Returns once the script has written the id of the process that it wants to keep to `pid`.
    fn start(place: &Place, options: &str, script: &str) -> Self {
        let mut command = place.command(binary());
        command.arg("trace").args(options.split_whitespace()).args(["--", "sh", "-c", script]);
        let running = Self(Mutex::new(command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap()));
        eventually("the script has started", || place.path("pid").exists() && place.read("pid").ends_with('\n'));
        running
    }

    fn end_by(&self, signal: Signal) -> ExitStatus {
        kill(Pid::from_raw(self.0.lock().unwrap().id() as i32), signal).unwrap();
        eventually("trace has ended", || self.0.lock().unwrap().try_wait().unwrap().is_some());
        self.0.lock().unwrap().wait().unwrap()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if let Ok(child) = self.0.get_mut() {
            let _ = child.kill();
            let _ = child.wait();
        }
    }
}

fn is_gone(place: &Place, pid_file: &str) -> bool {
    !Path::new("/proc").join(place.read(pid_file).trim()).exists()
}

#[test]
fn a_signal_ends_trace_whatever_the_program_does_and_the_counts_are_kept() {
    let cases = [
        (Signal::SIGTERM, "trap '' TERM; echo $$ >pid; exec sleep 600"),
        (Signal::SIGINT, "trap '' INT; sleep 600 & echo $! >pid; wait"),
        (Signal::SIGTERM, "(while kill -0 $$; do sleep .01; done; exec sh -c 'echo $$ >pid; exec sleep 600') &"),
    ];
    for_all(cases, |(signal, script)| {
        let place = Place::new();
        let status = Running::start(&place, "--format json -o counts", script).end_by(signal);
        assert_eq!(status.signal(), Some(signal as i32));
        assert!(is_gone(&place, "pid"));
        assert!(place.read_json::<Trace>("counts").calls["malloc"] > 0);
    });
}

#[test]
fn a_program_that_answers_a_signal_gives_its_own_status_and_its_children_end() {
    let place = Place::new();
    let script = "trap 'exit 7' TERM; sleep 600 & echo $! >pid; wait";
    assert_eq!(Running::start(&place, "-o log", script).end_by(Signal::SIGTERM).code(), Some(7));
    assert!(is_gone(&place, "pid"));
    let log = place.read("log");
    assert!(log.starts_with("malloc (") && log.ends_with("+++ exited (status 7) +++\n"), "{log}");
}

#[test]
#[ignore = "slow: waits until trace gives up on its reader"]
fn a_signal_ends_trace_while_nobody_reads_its_log() {
    let place = Place::new();
    place.program("workload", "");
    let running = Running::start(&place, "", "trap '' TERM; echo $$ >pid; exec ./workload calls 1000000");
    assert_eq!(running.end_by(Signal::SIGTERM).signal(), Some(Signal::SIGTERM as i32));
}

#[test]
fn the_timeout_ends_even_a_stopped_program_and_a_daemon() {
    let place = Place::new();
    for script in ["kill -STOP $$", "trap \"\" TERM; setsid sleep 600 &"] {
        let trace = format!("timeout -s KILL 40 brkcheck trace --count --timeout 1 -- sh -c '{script}'");
        place.sh(&trace).exits(1).says("time limit").says("Allocator calls");
    }
}

#[test]
fn trace_does_not_wait_for_a_child_that_it_was_handed() {
    let place = Place::new();
    place.ok("mkfifo pipe && timeout -s KILL 40 sh -c 'cat pipe & exec brkcheck trace -o pipe -- true'").says("+++");
}

#[test]
fn only_traces_own_output_is_replaced() {
    let place = Place::new();
    place.write("osmem.c", "int mine;\n");
    for name in ["osmem.c", "link"] {
        place.sh(&format!("ln -sf osmem.c link; brkcheck trace -o {name} -- touch ran")).exits(2).says("did not write");
    }
    assert_eq!(place.read("osmem.c"), "int mine;\n");
    assert!(!place.path("ran").exists());

    place.write("out", "");
    for options in ["", "--count", "--format json", ""] {
        place.ok(&format!("brkcheck trace {options} -o out -- sh -c :"));
    }
    let log = place.read("out");
    place.sh("brkcheck trace -o out -- no-such-program").exits(2);
    assert_eq!(place.read("out"), log);

    place.ok("brkcheck trace -o /dev/null -- true && brkcheck trace -o /dev/stdout -- true >>osmem.c");
    assert_eq!(place.read("osmem.c"), "int mine;\n+++ exited (status 0) +++\n");
}
