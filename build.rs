//! Builds what the binary carries: the reference libraries, the driver with
//! every snippet in it, the probe, and an index of the data files.

#[path = "tracer/src/calls/protocol.rs"]
#[allow(dead_code)]
mod protocol;

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Mutex;
use std::{env, fs, thread};

/// Only logs that are compared exactly are carried. The model gives the others, for any header size.
const DATA: [&str; 5] = ["specs", "snippets", "support", "ref/osmem", "ref/osmem-24"];
const EXPORTS: [&str; 5] = ["osmem", "naive", "smalloc", "mymalloc", "threaded"];
const C_FLAGS: &str = "-std=gnu11 -Wall -Wextra -Werror -fPIC -fno-omit-frame-pointer -U_FORTIFY_SOURCE";

fn main() {
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    let target = env::var("TARGET").expect("cargo sets TARGET");
    assert!(target == "x86_64-unknown-linux-gnu", "brkcheck runs on x86-64 Linux with glibc, not on {target}");
    for watched in DATA.iter().chain(&["allocator", "tracer/recorder", "tracer/src/calls/protocol.rs"]) {
        println!("cargo::rerun-if-changed={watched}");
    }
    println!("cargo::rerun-if-env-changed=CC");
    write(&out.join("protocol.h"), &protocol::c_header());

    let data: Vec<_> = DATA.iter().flat_map(|folder| files(Path::new(folder))).collect();
    let snippets: Vec<_> =
        data.iter().filter(|path| path.starts_with("snippets") && has_ending(path, &["c"])).collect();
    let mut jobs: Vec<_> = EXPORTS
        .iter()
        .map(|exports| Job::new(reference(exports, &out), &files(Path::new("allocator")), &out.join(exports)))
        .collect();
    let headers: Vec<_> = [files(Path::new("tracer/recorder")), data.clone(), vec![out.join("protocol.h")]]
        .concat()
        .into_iter()
        .filter(|path| has_ending(path, &["h"]))
        .collect();
    let mut link = cc();
    let mut compile = |source: &Path, object: &str, flags: &str| {
        let mut command = cc();
        command.arg(format!("-fdebug-prefix-map={}=.", root().display()));
        command
            .args(flags.split_whitespace())
            .arg("-I")
            .arg(&out)
            .arg("-c")
            .arg(source)
            .arg("-o")
            .arg(out.join(object));
        jobs.push(Job::new(command, &[&headers[..], &[source.to_owned()]].concat(), &out.join(object)));
        out.join(object)
    };

    compile(Path::new("support/osmem/printf.c"), "printf.o", "-O1");
    let alone = "-Os -ffreestanding -fno-stack-protector -fno-asynchronous-unwind-tables -mgeneral-regs-only";
    compile(Path::new("tracer/recorder/probe.c"), "probe.o", alone);
    for part in ["main", "calls", "payload", "sequence", "libc_malloc", "tester"] {
        // Without builtins, no loop becomes a call to a memset that a submission may replace.
        link.arg(compile(Path::new(&format!("tracer/recorder/{part}.c")), &format!("{part}.o"), "-O2 -fno-builtin"));
    }
    let redirects = redirects(&data);
    let (mut declarations, mut entries) = (String::new(), String::new());
    for (number, snippet) in snippets.iter().enumerate() {
        let flags = format!("-O0 -g1 -Dmain=snippet_{number} {redirects}");
        link.arg(compile(snippet, &format!("snippet_{number}.o"), &flags));
        declarations += &format!("int snippet_{number}(void);\n");
        entries += &format!("snippet_{number}, ");
    }
    write(&out.join("table.c"), &format!("{declarations}int (*const builtin_snippets[])(void) = {{ {entries}0 }};\n"));
    link.arg(compile(&out.join("table.c"), "table.o", ""));
    run_all(jobs);
    // Bound at load, so that no fork spends its time on symbol lookups.
    link.args(["-pie", "-Wl,--dynamic-list=tracer/recorder/exports.list", "-pthread", "-ldl", "-Wl,-z,now", "-o"])
        .arg(out.join("driver"));
    run(link);

    let embed = |path: &PathBuf| format!("({path:?}, include_str!({:?})),\n", root().join(path));
    let index: String = data.iter().map(embed).collect();
    write(
        &out.join("data.rs"),
        &format!("const FILES: &[(&str, &str)] = &[\n{index}];\nconst SNIPPETS: &[&str] = &{snippets:?};\n"),
    );
}

fn root() -> PathBuf {
    env::var_os("CARGO_MANIFEST_DIR").expect("cargo sets CARGO_MANIFEST_DIR").into()
}

fn has_ending(path: &Path, endings: &[&str]) -> bool {
    path.extension().is_some_and(|ending| endings.iter().any(|known| ending == *known))
}

fn write(path: &Path, text: &str) {
    fs::write(path, text).unwrap_or_else(|error| panic!("cannot write {}: {error}", path.display()));
}

fn files(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<_> = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()).collect();
    paths.retain(|path| path.file_name().is_some_and(|name| !name.to_string_lossy().starts_with('.')));
    paths.sort();
    let found = paths.into_iter().flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] });
    found.filter(|path| has_ending(path, &["rs", "c", "h", "ref", "toml", "in", "html", "css", "js"])).collect()
}

fn cc() -> Command {
    let compiler = env::var("CC").unwrap_or_else(|_| "cc".into());
    let mut words = compiler.split_whitespace();
    let mut command = Command::new(words.next().unwrap_or("cc"));
    command.args(words).args(C_FLAGS.split_whitespace());
    command
}

/// The flags that send a snippet's allocator calls, as the specs name them, to the recorder.
fn redirects(data: &[PathBuf]) -> String {
    let mut flags = String::from("-DBRKCHECK -Dexit=recorder_exit");
    for spec in data.iter().filter(|path| path.starts_with("specs")) {
        let text = fs::read_to_string(spec).expect("a spec is text");
        let functions = text.lines().skip_while(|line| *line != "[functions]").skip(1);
        for (role, name) in functions.map_while(|line| line.split_once(" = ")) {
            flags += &format!(" -D{}=recorder_{role}", name.trim_matches('"'));
        }
    }
    flags
}

fn reference(exports: &str, out: &Path) -> Command {
    let mut command = Command::new(env::var_os("RUSTC").expect("cargo sets RUSTC"));
    // Without both fat LTO and optimisation, `rust_eh_personality` stays undefined.
    command
        .args(["allocator/src/lib.rs", "--edition=2024", "--crate-type=cdylib", "--cfg=standalone", "--emit=link,obj"])
        .args(["-Cpanic=abort", "-Copt-level=2", "-Clto=fat", "-Ccodegen-units=1", "-Cstrip=debuginfo"])
        .args([
            "-Clink-arg=-Wl,-z,defs",
            "--crate-name",
            exports,
            "--cfg",
            &format!("exports=\"{exports}\""),
            "--out-dir",
        ])
        .arg(out);
    command
}

/// A command that runs only when it or one of its inputs has changed.
struct Job {
    command: Command,
    stamp: PathBuf,
    fingerprint: String,
}

impl Job {
    fn new(command: Command, inputs: &[PathBuf], product: &Path) -> Self {
        let mut hasher = DefaultHasher::new();
        format!("{command:?}").hash(&mut hasher);
        inputs.iter().for_each(|input| fs::read(input).ok().hash(&mut hasher));
        Self { command, stamp: product.with_extension("stamp"), fingerprint: hasher.finish().to_string() }
    }
}

fn run(mut command: Command) {
    let status = command
        .status()
        .unwrap_or_else(|error| panic!("cannot run {:?} ({error}); install gcc, or set CC", command.get_program()));
    assert!(status.success(), "{command:?} failed");
}

fn run_all(jobs: Vec<Job>) {
    let stale = jobs.into_iter().filter(|job| fs::read_to_string(&job.stamp).ok().as_ref() != Some(&job.fingerprint));
    let stale = Mutex::new(stale);
    let next = || stale.lock().expect("another build step failed").next();
    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(|| {
                while let Some(job) = next() {
                    write(&job.stamp, "");
                    run(job.command);
                    write(&job.stamp, &job.fingerprint);
                }
            });
        }
    });
}
