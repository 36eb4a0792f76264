//! Builds what the binary carries, for `tracer/src/base/assets.rs` to include: the reference libraries, the
//! driver with every snippet in it, the interposer, the probe, and an index of the data files.

#[path = "tracer/src/sys/arch/addresses.rs"]
#[allow(dead_code)]
mod addresses;
#[path = "tracer/src/calls/protocol.rs"]
#[allow(dead_code)]
mod protocol;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, thread};

/// Only logs that are compared exactly are carried. The model gives the others, for any header size.
const DATA_FOLDERS: [&str; 5] = ["specs", "snippets", "support", "ref/osmem", "ref/osmem-24"];
const DATA_ENDINGS: [&str; 8] = ["c", "h", "ref", "toml", "in", "html", "css", "js"];
const RECORDER: &str = "tracer/recorder";
const INTERPOSER: &str = "tracer/recorder/interposer";
/// What is linked into submissions.
const LINKED: &str = "tracer/recorder/linked";
/// These are linked last, so that the variables which every test changes share a page, and are all that a rewind saves.
const WITH_LARGE_TABLES: [&str; 3] = ["payload", "libc_malloc", "sequence"];
/// Holds one list of exported names for each reference library.
const EXPORTS: &str = "allocator/exports";

fn main() {
    let layout = match variable("TARGET").as_str() {
        "x86_64-unknown-linux-gnu" => addresses::X86_64,
        "aarch64-unknown-linux-gnu" => addresses::AARCH64,
        other => panic!("brkcheck runs on x86-64 and aarch64 Linux with glibc, not on {other}"),
    };
    for watched in DATA_FOLDERS.iter().chain(&["allocator", RECORDER, "tracer/src/calls/protocol.rs"]) {
        println!("cargo::rerun-if-changed={watched}");
    }
    for name in ["CC".into(), for_target("CC"), for_target("CFLAGS")] {
        println!("cargo::rerun-if-env-changed={name}");
    }
    // At a fixed address the binary starts a millisecond sooner, since the loader relocates none of its tables.
    println!("cargo::rustc-link-arg-bins=-no-pie");
    forget_cflags();

    let build = Build::new();
    let data: Vec<_> = DATA_FOLDERS.iter().flat_map(|folder| files(Path::new(folder), &DATA_ENDINGS)).collect();
    let snippets = files(Path::new("snippets"), &["c"]);
    build.write("protocol.h", &(protocol::c_header() + &address_definitions(&layout)));
    build.index(&data, &snippets);
    for source in files(Path::new(LINKED), &["c"]) {
        build.compile(&source, "-O2 -fno-builtin");
    }
    thread::scope(|scope| {
        scope.spawn(|| build.references());
        build.interposer();
        build.driver(&snippets);
        build.probe();
        build.compile(&Path::new(RECORDER).join("coverage.c"), "-O2");
        build.compile(&Path::new(RECORDER).join("rerun.c"), "-O1 -fno-builtin");
        build.compile(Path::new("support/osmem/printf.c"), "-O1");
    });
}

fn address_definitions(layout: &addresses::Layout) -> String {
    use addresses::*;
    let all = [
        ("RING_ADDRESS", layout.ring),
        ("MAPPINGS_START", layout.mappings),
        ("HEAP_ADDRESS", layout.heap),
        ("SUPPLIED_HEAP_ADDRESS", SUPPLIED_HEAP_ADDRESS),
        ("NARROW_HEAP_ADDRESS", NARROW_HEAP_ADDRESS),
        ("NARROW_STACK_END", NARROW_STACK_END),
    ];
    all.map(|(name, address)| format!("#define {name} {address}ul\n")).concat()
}

/// The C code here depends on its exact flags: with `-flto` or a sanitizer, the probe and the driver do not work.
/// Only the flags that are set for this target by name are kept, since they say where its libc is.
fn forget_cflags() {
    let kept = for_target("CFLAGS");
    for (name, _) in env::vars_os() {
        if name.to_string_lossy().contains("CFLAGS") && name != *kept {
            // SAFETY: no other thread has been started.
            unsafe { env::remove_var(name) };
        }
    }
}

/// The name under which a variable is set for a cross build, such as `CC_aarch64_unknown_linux_gnu`.
fn for_target(name: &str) -> String {
    format!("{name}_{}", variable("TARGET").replace('-', "_"))
}

/// Of what cargo tells rustc, the flags that say where the target's linker and standard library are.
fn cross_flags() -> Vec<String> {
    let mut flags = Vec::new();
    if let Ok(linker) = env::var("RUSTC_LINKER") {
        flags.push(format!("-Clinker={linker}"));
    }
    for flag in variable("CARGO_ENCODED_RUSTFLAGS").split('\x1f') {
        if flag.starts_with("--sysroot=") {
            flags.push(flag.into());
        }
    }
    flags
}

struct Build {
    root: PathBuf,
    out: PathBuf,
    compiler: cc::Tool,
}

impl Build {
    fn new() -> Self {
        let mut settings = cc::Build::new();
        if variable("CARGO_CFG_TARGET_ARCH") == "aarch64" {
            // The probe can call nothing, and a submission's compiler may lack the functions for atomics.
            settings.flag("-fsigned-char").flag_if_supported("-mno-outline-atomics");
        }
        let compiler = settings
            .std("gnu11")
            .pic(true)
            .debug(false)
            .force_frame_pointer(true)
            .warnings(true)
            .extra_warnings(true)
            .warnings_into_errors(true)
            .flag("-U_FORTIFY_SOURCE")
            .inherit_rustflags(false)
            .emit_rerun_if_env_changed(false)
            .get_compiler();
        Self { root: variable("CARGO_MANIFEST_DIR").into(), out: variable("OUT_DIR").into(), compiler }
    }

    /// `data.rs`: the text of each data file, and the snippets in the order of their numbers.
    fn index(&self, data: &[PathBuf], snippets: &[PathBuf]) {
        let mut text = String::from("const FILES: &[(&str, &str)] = &[\n");
        for path in data {
            text += &format!("({path:?}, include_str!({:?})),\n", self.root.join(path));
        }
        text += &format!("];\nconst SNIPPETS: &[&str] = &{snippets:?};\n");
        self.write("data.rs", &text);
    }

    /// Compiles the allocator crate once, with every name. Each library is that object with its own names left in.
    fn references(&self) {
        let whole = self.out.join("reference.o");
        // The object stands alone only with fat LTO, which takes a link, and with optimisation.
        run(Command::new(variable("RUSTC"))
            .args(["allocator/src/lib.rs", "--crate-name=reference", "--edition=2024", "--cfg=standalone"])
            .args(["--crate-type=cdylib", "--emit=link,obj", "--target", &variable("TARGET")])
            .args(cross_flags())
            .args([
                "-Cpanic=abort",
                "-Copt-level=2",
                "-Clto=fat",
                "-Ccodegen-units=1",
                "-Cstrip=debuginfo",
                "--out-dir",
            ])
            .arg(&self.out));

        let lists = files(Path::new(EXPORTS), &["txt"]);
        let every_name: BTreeSet<_> = lists.iter().flat_map(|list| exported_names(list)).collect();
        let objcopy = self.companion_tool("objcopy");
        for list in &lists {
            let object = self.out.join(format!("{}.o", stem(list)));
            let mut copy = Command::new(&objcopy);
            for name in every_name.difference(&exported_names(list)) {
                copy.args(["--localize-symbol", name, "--strip-unneeded-symbol", name]);
            }
            run(copy.arg("--strip-debug").arg(&whole).arg(&object));

            let library = self.out.join(format!("lib{}.so", stem(list)));
            run(self
                .cc()
                .args(["-shared", "-Wl,--gc-sections,-z,defs,-z,now,-z,noseparate-code"])
                .arg(&object)
                .arg("-o")
                .arg(library));
        }
    }

    /// The recorder and every built-in snippet, as one program.
    fn driver(&self, snippets: &[PathBuf]) {
        let mut objects = Vec::new();
        let mut sources = files(Path::new(RECORDER), &["c"]);
        sources.sort_by_key(|source| WITH_LARGE_TABLES.iter().position(|name| *name == stem(source)));
        for source in sources {
            if !source.starts_with(INTERPOSER)
                && !source.starts_with(LINKED)
                && !["probe", "coverage", "rerun"].contains(&stem(&source))
            {
                // Without builtins, no loop becomes a call to a memset that a submission may replace.
                objects.push(self.compile(&source, "-O2 -fno-builtin"));
            }
        }
        for batch in self.batches(snippets) {
            let flags = format!("-O0 -g1 -iquote . {}", redirects(stem(&batch).trim_start_matches("snippets-")));
            objects.push(self.compile(&batch, &flags));
        }
        objects.push(self.compile(&self.snippet_table(snippets.len()), ""));

        // Bound at load, so that no fork spends its time on symbol lookups. Each segment costs a fork a page fault.
        run(self
            .cc()
            .args(objects)
            .args(["-pie", "-pthread", "-ldl", "-Wl,-z,now,-z,noseparate-code"])
            .arg(format!("-Wl,--dynamic-list={RECORDER}/exports.list"))
            .arg("-o")
            .arg(self.out.join("driver")));
    }

    /// The library that the in-process backend preloads. It is compiled as one source, which is quicker.
    fn interposer(&self) {
        let sources = files(Path::new(INTERPOSER), &["c"]);
        let includes: String = sources.iter().map(|source| format!("#include \"{}\"\n", source.display())).collect();
        let flags = "-O2 -fno-builtin -fvisibility=hidden -iquote .";
        let object = self.compile(&self.write("interposer.c", &includes), flags);
        run(self
            .cc()
            .arg(object)
            .args(["-shared", "-s", "-static-libgcc", "-pthread", "-ldl", "-Wl,-z,now,-Bsymbolic", "-o"])
            .arg(self.out.join("interposer.so")));
    }

    /// One source for each folder of snippets, since starting the compiler costs far more than a snippet does.
    /// Each `main` gets its snippet's number. Any other name at file scope must be unique in its folder.
    fn batches(&self, snippets: &[PathBuf]) -> Vec<PathBuf> {
        let mut texts: BTreeMap<&str, String> = BTreeMap::new();
        for (number, snippet) in snippets.iter().enumerate() {
            let folder = stem(snippet.parent().expect("a snippet is in a folder"));
            *texts.entry(folder).or_default() +=
                &format!("#define main snippet_{number}\n#include \"{}\"\n#undef main\n", snippet.display());
        }
        texts.iter().map(|(folder, text)| self.write(&format!("snippets-{folder}.c"), text)).collect()
    }

    /// The source of the array in which the driver finds a snippet by its number.
    fn snippet_table(&self, count: usize) -> PathBuf {
        let declarations: String = (0..count).map(|number| format!("int snippet_{number}(void);\n")).collect();
        let entries: String = (0..count).map(|number| format!("snippet_{number}, ")).collect();
        self.write(
            "snippet-table.c",
            &format!("{declarations}int (*const builtin_snippets[])(void) = {{ {entries}0 }};\n"),
        )
    }

    /// Code that `trace` copies into other programs, so it calls nothing and lies in one section.
    fn probe(&self) {
        let flags = "-Os -ffreestanding -fno-stack-protector -fno-asynchronous-unwind-tables -mgeneral-regs-only";
        self.compile(&Path::new(RECORDER).join("probe.c"), flags);
    }

    /// Gives the object, which is named after the source.
    fn compile(&self, source: &Path, flags: &str) -> PathBuf {
        let object = self.out.join(format!("{}.o", stem(source)));
        let mut command = self.cc();
        command.args(["-fno-function-sections", "-fno-data-sections"]).args(flags.split_whitespace());
        for folder in [&self.root, &self.out] {
            command.arg(format!("-fdebug-prefix-map={}=.", folder.display()));
        }
        run(command.arg("-I").arg(&self.out).arg("-c").arg(source).arg("-o").arg(&object));
        object
    }

    fn cc(&self) -> Command {
        self.compiler.to_command()
    }

    /// The binutils program that goes with the C compiler.
    fn companion_tool(&self, name: &str) -> String {
        let answer = self.cc().arg(format!("-print-prog-name={name}")).output().expect("the C compiler runs");
        String::from_utf8_lossy(&answer.stdout).trim().to_owned()
    }

    fn write(&self, name: &str, text: &str) -> PathBuf {
        let path = self.out.join(name);
        fs::write(&path, text).unwrap_or_else(|error| panic!("cannot write {}: {error}", path.display()));
        path
    }
}

/// The flags that send a snippet's allocator calls, as its interface's `[functions]` names them, to the recorder.
fn redirects(interface: &str) -> String {
    let mut flags = String::from("-DBRKCHECK -Dexit=recorder_exit");
    let text = read(Path::new(&format!("specs/interfaces/{interface}.toml")));
    let from_table = text.lines().skip_while(|line| *line != "[functions]").skip(1);
    let table = from_table.take_while(|line| !line.starts_with('['));
    for line in table.filter(|line| !line.starts_with('#')) {
        if let Some((role, name)) = line.split_once(" = ") {
            flags += &format!(" -D{}=recorder_{role}", name.trim_matches('"'));
        }
    }
    flags
}

fn exported_names(list: &Path) -> BTreeSet<String> {
    read(list).split_whitespace().map(String::from).collect()
}

/// The files under a folder that have one of these endings, sorted, and without hidden ones.
fn files(folder: &Path, endings: &[&str]) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap_or_else(|error| panic!("cannot list {}: {error}", folder.display()));
    let mut paths: Vec<_> = entries.flatten().map(|entry| entry.path()).collect();
    paths.retain(|path| !stem(path).starts_with('.'));
    paths.sort();
    let mut found = Vec::new();
    for path in paths {
        if path.is_dir() {
            found.extend(files(&path, endings));
        } else if endings.iter().any(|ending| path.extension() == Some(ending.as_ref())) {
            found.push(path);
        }
    }
    found
}

fn stem(path: &Path) -> &str {
    path.file_stem().and_then(|stem| stem.to_str()).unwrap_or_default()
}

fn read(path: &Path) -> String {
    fs::read_to_string(path).unwrap_or_else(|error| panic!("cannot read {}: {error}", path.display()))
}

fn variable(name: &str) -> String {
    env::var(name).unwrap_or_else(|error| panic!("cannot read {name}, which cargo sets: {error}"))
}

fn run(command: &mut Command) {
    match command.status() {
        Ok(status) => assert!(status.success(), "{command:?} failed"),
        Err(error) => panic!("cannot run {:?} ({error}); install gcc and binutils, or set CC", command.get_program()),
    }
}
