//! The keys by which a spec describes its assignment's driver: what that supplies, how it builds and how it scores.

use super::{Checked, is_file_name, is_identifier, require};
use crate::calls::Role;
use crate::spec::{InitArguments, Interface, Spec, Supplier};

pub(super) fn keys(spec: &Spec) -> Checked {
    supply(spec)?;
    building(spec)?;
    scoring(spec)
}

fn supply(spec: &Spec) -> Checked {
    let Spec { memory, init, .. } = spec;
    let has_init = spec.signatures.has(Role::Init);
    let is_plain = !memory.is_supplied() && memory.limit == 0 && !spec.is_narrow;
    require(
        is_plain || spec.interface.name == Interface::ANY,
        &["memory"],
        "and `bits` are for a spec with no `interface`",
    )?;
    require(
        has_init || (!init.again && init.arguments == InitArguments::Nothing),
        &["init"],
        "needs `init` under [functions]",
    )?;
    let takes_region = init.arguments == InitArguments::StartAndSize;
    let rule = "is \"region\" exactly when [init] has arguments = \"(start, size)\"";
    require((memory.source == Supplier::Region) == takes_region, &["memory", "source"], rule)?;
    let needs_limit = memory.is_supplied() || init.arguments == InitArguments::Size;
    let rule = "is the most bytes that the heap can have, and at least 4096";
    require(memory.limit >= 4096 || (memory.limit == 0 && !needs_limit), &["memory", "limit"], rule)?;
    require(memory.syscalls.is_none() || !memory.is_supplied(), &["memory", "syscalls"], "is for source = \"kernel\"")?;
    require(
        !init.again || memory.is_supplied(),
        &["init", "again"],
        "needs a heap that brkcheck supplies and can empty",
    )?;
    let rule = "= 32 needs a heap that brkcheck supplies; for sbrk, put `sbrk = \"grow\"` under [supplies]";
    require(!spec.is_narrow || memory.is_supplied(), &["bits"], rule)?;
    require(memory.page.is_power_of_two(), &["memory", "page"], "is a power of two")?;
    let can_grow = spec.supplies.values().any(|service| service.grows());
    let rule = "= \"grow\" needs a function under [supplies], such as `mem_sbrk = \"grow\"`";
    require(can_grow || memory.source != Supplier::Grow, &["memory", "source"], rule)?;
    for name in spec.supplies.keys() {
        let is_free = is_identifier(name) && spec.signatures.role(name).is_none();
        require(is_free, &["supplies", name], "is a C identifier that no function under [functions] has")?;
    }
    Ok(())
}

fn building(spec: &Spec) -> Checked {
    let is_macro =
        |define: &String| is_identifier(define.split('=').next().unwrap_or("")) && !define.contains(['\0', '\n', ' ']);
    require(spec.defines.iter().all(is_macro), &["defines"], "has macros, such as \"DRIVER\" or \"LEVEL=2\"")?;
    let is_harmless = |flag: &String| {
        ["-O", "-std=", "-fno-"].iter().any(|start| flag.starts_with(start))
            && is_file_name(&flag[1..].replace('=', ""))
    };
    require(spec.flags.iter().all(is_harmless), &["flags"], "has only flags that start with -O, -std= or -fno-")?;
    for name in spec.headers.keys() {
        let is_header = is_file_name(name) && name.ends_with(".h") && *name == name.to_lowercase();
        require(is_header, &["headers", name], "is a plain name in lower case, such as \"mm.h\"")?;
    }
    Ok(())
}

fn scoring(spec: &Spec) -> Checked {
    for trace in &spec.traces {
        require(trace.is_file(), &["traces"], format!("names {}, which is not a file", trace.display()))?;
    }
    let Some(score) = &spec.score else { return Ok(()) };
    require((0.0..=1.0).contains(&score.utilisation_weight), &["score", "utilisation_weight"], "is from 0 to 1")?;
    for (key, [low, high]) in [("utilisation", score.utilisation), ("speed", score.speed)] {
        require(0.0 <= low && low < high && high.is_finite(), &["score", key], "is a lower bound and a higher one")?;
    }
    Ok(())
}
