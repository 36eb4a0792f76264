//! Times brkcheck beside its peers, in one run, and prints the ratios. docs/benchmarks.md has the method.
//! An argument picks the groups whose names contain it.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

const REPOSITORY: &str = env!("CARGO_MANIFEST_DIR");
const BRKCHECK: &str = env!("CARGO_BIN_EXE_brkcheck");
/// As the course's Makefile builds a submission, from the folder that holds `osmem.c`.
const COURSE_BUILD: &str = "for unit in osmem ../utils/printf; do gcc -fPIC -Wall -Wextra -g -I../utils -c $unit.c -o \
                            $unit.o; done && gcc -shared osmem.o ../utils/printf.o -o libosmem.so";

struct Bench {
    folder: tempfile::TempDir,
}

enum Target {
    /// We take at most this many times the peer's time.
    AtMost(f64),
    /// The peer takes at least this many times ours.
    FasterBy(f64),
}

fn report(work: &str, [ours, peer]: [f64; 2], target: Target) {
    let time = |seconds: f64| match seconds {
        0.001.. => format!("{:.1} ms", seconds * 1e3),
        0.000_001.. => format!("{:.1} us", seconds * 1e6),
        _ => format!("{:.0} ns", seconds * 1e9),
    };
    let (ratio, wanted, met) = match target {
        Target::AtMost(most) => {
            (format!("{:.2}x the time", ours / peer), format!("at most {most}"), ours / peer <= most)
        }
        Target::FasterBy(least) => {
            (format!("{:.1}x faster", peer / ours), format!("at least {least}"), peer / ours >= least)
        }
    };
    println!("{work:58}{:>11}{:>11}  {ratio:16}{wanted:13}{}", time(ours), time(peer), if met { "" } else { "MISSED" });
}

fn snippets(family: &str) -> Vec<PathBuf> {
    let files =
        Path::new(REPOSITORY).join("snippets").join(family).read_dir().expect("the snippets are there").flatten();
    files.map(|entry| entry.path()).filter(|path| path.extension().is_some_and(|ending| ending == "c")).collect()
}

impl Bench {
    fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.folder.path()).env("BRKCHECK_CACHE", self.folder.path().join("cache"));
        command.env("B", BRKCHECK).env("REPO", REPOSITORY).env_remove("SRC_PATH").env_remove("LD_LIBRARY_PATH");
        command
    }

    fn sh(&self, script: &str) -> String {
        let output = self.command("sh").args(["-ec", script]).output().expect("sh runs");
        assert!(output.status.success(), "{script}\n{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8_lossy(&output.stdout).into_owned()
    }

    /// The seconds that some commands take, one after another, with no shell unless a line needs one.
    fn time(&self, lines: &[String]) -> f64 {
        let start = Instant::now();
        for line in lines {
            let words: Vec<_> =
                if line.contains(['$', '<', '&']) { vec!["sh", "-ec", line] } else { line.split(' ').collect() };
            let mut command = self.command(if words[0] == "brkcheck" { BRKCHECK } else { words[0] });
            let status = command.args(&words[1..]).stdout(Stdio::null()).stderr(Stdio::null()).status();
            assert!(status.is_ok_and(|status| status.success()), "`{line}` failed; are ltrace and strace installed?");
        }
        start.elapsed().as_secs_f64()
    }

    /// Takes turns, so that a change in the machine's load falls on all alike, and gives the medians.
    fn race<const N: usize>(&self, rounds: usize, before_each: &str, rivals: [&[String]; N]) -> [f64; N] {
        let mut times = [(); N].map(|()| Vec::new());
        for _ in 0..rounds {
            self.sh(before_each);
            times.iter_mut().zip(rivals).for_each(|(times, lines)| times.push(self.time(lines)));
        }
        times.map(|mut times| {
            times.sort_by(f64::total_cmp);
            times[rounds / 2]
        })
    }

    fn check(&self) {
        self.sh("for source in \"$REPO\"/snippets/osmem/*.c; do gcc \"$source\" -o $(basename \"$source\" .c) -L. \
                 -losmem -Wl,-rpath,$PWD; done");
        let programs: Vec<_> = snippets("osmem")
            .iter()
            .map(|path| format!("./{}", path.file_stem().unwrap_or_default().display()))
            .collect();
        let ltrace: Vec<_> = programs.iter().map(|program| format!("ltrace -S -x os_* {program}")).collect();
        let ours = |options: &str| [format!("brkcheck check --allocator libosmem.so{options}")];
        let [quick, serial, full, ltrace, untraced] =
            self.race(11, ":", [&ours(" -d"), &ours(" -d -j1"), &ours(""), &ltrace, &programs]);
        report("check -d, against ltrace on the 40 snippets", [quick, ltrace], Target::FasterBy(20.0));
        report("check -d -j1, against the snippets untraced", [serial, untraced], Target::AtMost(2.0));
        report("check with the extra tests, against that ltrace", [full, ltrace], Target::AtMost(3.0));
    }

    fn edit(&self) {
        self.sh(
            "$B export --out kit && cp \"$REPO/tests/allocators/osmem.c\" kit/src && $B check -d --allocator kit/src",
        );
        let rivals =
            [&["brkcheck check -d --allocator kit/src".into()][..], &[format!("cd kit/src && {COURSE_BUILD}")]];
        report(
            "edit and check -d, against compiling the submission",
            self.race(11, "echo \"int edit_$$;\" >>kit/src/osmem.c", rivals),
            Target::AtMost(1.5),
        );
    }

    fn all_specs(&self) {
        let specs: Vec<_> = self
            .sh("$B specs | awk '/ points? /{print $1}'")
            .lines()
            .map(|spec| format!("brkcheck check --spec {spec}"))
            .collect();
        let sources = ["osmem", "smalloc", "mymalloc"]
            .into_iter()
            .flat_map(|family| snippets(family).into_iter().map(move |path| (family, path)));
        self.sh("$B export --for library --spec smalloc-basic --out smalloc && $B export --for library --spec \
                 mymalloc-threads --out mymalloc");
        let library = |family| {
            [("osmem", "libosmem.so"), ("smalloc", "smalloc/libsmalloc-basic.so")]
                .iter()
                .find(|(name, _)| *name == family)
                .map_or("mymalloc/libmymalloc-threads.so", |(_, path)| path)
        };
        let compile: Vec<_> = sources
            .map(|(family, path)| {
                format!("gcc -fPIC -Wall -Wextra -g {} -o snippet ./{}", path.display(), library(family))
            })
            .collect();
        report(
            "all 14 specs, against compiling each snippet once",
            self.race(3, ":", [&specs, &compile]),
            Target::AtMost(1.0),
        );
    }

    fn reference(&self) {
        self.sh("gcc -O2 -Wall -Wextra -Werror \"$REPO/benches/programs/live_blocks.c\" -o live_blocks -L. -losmem \
                 -Wl,-rpath,$PWD");
        let per_call = |blocks: u32| {
            (0..5)
                .map(|_| self.sh(&format!("./live_blocks {blocks}")).trim().parse().unwrap_or(f64::NAN))
                .fold(f64::MAX, f64::min)
                / 1e9
        };
        report(
            "a reference call with 100,000 live blocks, against 1,000",
            [100_000, 1000].map(per_call),
            Target::AtMost(3.0),
        );
    }

    fn fuzz(&self) {
        self.sh("gcc -O2 -Wall -Wextra -Werror \"$REPO/benches/programs/untraced.c\" -o untraced -L. -losmem \
                 -Wl,-rpath,$PWD -Wl,-z,now");
        self.sh("$B fuzz --list --runs 3000 >sequences");
        let rivals =
            [&["brkcheck fuzz --allocator libosmem.so --runs 3000 -j1".into()][..], &["./untraced <sequences".into()]];
        report("fuzz -j1, against forking the same sequences untraced", self.race(3, ":", rivals), Target::AtMost(3.0));
    }

    fn grade(&self) {
        const STUDENTS: u32 = 40;
        self.sh(&format!(
            "$B export --out skeleton; mkdir class; for n in $(seq {STUDENTS}); do mkdir -p class/s$n/src; cp -r \
             skeleton/utils class/s$n; (cat \"$REPO/tests/allocators/osmem.c\"; echo \"int student_$n;\") \
             >class/s$n/src/osmem.c; done; cp -r class copy"
        ));
        let grade = ["brkcheck grade class --out graded -d -j1".to_owned()];
        let compile: Vec<_> = (1..=STUDENTS).map(|number| format!("cd copy/s{number}/src && {COURSE_BUILD}")).collect();
        let [first, again, compile] = self.race(3, "rm -rf cache graded", [&grade, &grade, &compile]);
        report("grade -d -j1 on 40, against just compiling them", [first, compile], Target::AtMost(2.0));
        report("a regrade with nothing changed, against the first", [again, first], Target::FasterBy(10.0));
    }

    fn trace(&self) {
        self.sh("gcc -O2 -Wall -Wextra -Werror -pthread \"$REPO/tests/programs/workload.c\" -o workload");
        // What a tracer adds to each event: its time with the events, less its time without, less the program's own.
        let added = |tracer: &str, kind: &str, events: u32| {
            let line = |tracer: &str, events| [format!("{tracer}./workload {kind} {events}")];
            let [busy, idle, own] = self.race(5, ":", [&line(tracer, events), &line(tracer, 0), &line("", events)]);
            (busy - idle - own) / f64::from(events)
        };
        let ltrace = added("ltrace -o /dev/null -e malloc+free ", "calls", 10_000);
        report(
            "trace --count per call, against ltrace",
            [added("brkcheck trace --count -- ", "calls", 10_000_000), ltrace],
            Target::FasterBy(500.0),
        );
        report(
            "trace's log per call, against ltrace",
            [added("brkcheck trace -o /dev/null -- ", "calls", 2_000_000), ltrace],
            Target::FasterBy(100.0),
        );
        let tracers = [
            "brkcheck trace --count -- ",
            "strace -f --seccomp-bpf -c -e trace=brk,mmap,munmap,mremap,madvise,mprotect ",
        ];
        report(
            "trace per syscall, against strace --seccomp-bpf",
            tracers.map(|tracer| added(tracer, "syscalls", 30_000)),
            Target::AtMost(1.0),
        );
    }
}

fn main() {
    let wanted = std::env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or_default();
    let bench = Bench { folder: tempfile::tempdir().expect("there is a temporary folder") };
    bench.sh("$B export --for library --out .");
    println!("{:58}{:>11}{:>11}  {:16}Target", "Work", "Ours", "Peer", "Ratio");
    let groups = [
        ("check", Bench::check as fn(&Bench)),
        ("edit", Bench::edit),
        ("specs", Bench::all_specs),
        ("reference", Bench::reference),
        ("fuzz", Bench::fuzz),
        ("grade", Bench::grade),
        ("trace", Bench::trace),
    ];
    groups.into_iter().filter(|(name, _)| name.contains(&wanted)).for_each(|(_, run)| run(&bench));
}
