//! Refuses specs that no allocator could follow, or that the engines cannot model.

mod driver;

use super::key::BadKey;
use super::{BadFree, Folders, Procedure, Scenario, Spec};
use crate::base::{assets, text};
use crate::calls::{Role, STATISTIC_ROLES, Sys};
use osmem::{Engine, Locking, Merge, Policy, Realloc};
use strum::VariantArray;

type Checked = Result<(), BadKey>;

const LARGEST_SIZE: u64 = 256 << 20;

fn require(holds: bool, path: &[&str], rule: impl Into<String>) -> Checked {
    if holds { Ok(()) } else { Err(BadKey::new(path, format!("`{}` {}", path.last().unwrap_or(&""), rule.into()))) }
}

pub(super) fn is_file_name(name: &str) -> bool {
    !name.is_empty()
        && !name.starts_with(['.', '-'])
        && name.chars().all(|letter| letter.is_alphanumeric() || "-_.+".contains(letter))
}

fn is_identifier(name: &str) -> bool {
    name.starts_with(|first: char| !first.is_ascii_digit())
        && name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_')
}

pub(super) fn spec(spec: &Spec) -> Checked {
    require(is_file_name(&spec.source), &["source"], "is a plain file name, such as \"osmem.c\"")?;
    require(!spec.name.is_empty() && !spec.name.contains(['/', '\0']), &["name"], "is not empty and has no slash")?;
    match &spec.placement {
        Some(placement) => rules(&placement.policy, spec.contract.has_region())?,
        None => alignment(spec.contract.alignment, "contract")?,
    }
    functions(spec)?;
    driver::keys(spec)?;
    let pattern = spec.contract.forbidden_imports.as_deref().unwrap_or("");
    require(regex::Regex::new(pattern).is_ok(), &["checks", "forbidden_imports"], "is a regular expression")?;
    require(spec.sequences <= 1_000_000, &["checks", "sequences"], "is at most 1000000")?;
    tests(spec)
}

fn alignment(alignment: u64, table: &str) -> Checked {
    require(alignment.is_power_of_two() && alignment <= 256, &[table, "alignment"], "is a power of two from 1 to 256")
}

fn rules(policy: &Policy, has_region: bool) -> Checked {
    let rule = |holds, key, rule: &str| require(holds, &["rules", key], rule);
    let &Policy { header, alignment, preallocate, min_block, max_block, engine, .. } = policy;
    let engines = if has_region { "\"partitions\" or \"buddy\"" } else { "\"list\", \"bump\" or \"arena\"" };
    rule(policy.has_region() == has_region, "engine", &format!("is {engines} for this interface"))?;
    self::alignment(alignment, "rules")?;
    for (key, size) in [
        ("max_request", policy.max_request),
        ("preallocate", preallocate),
        ("mmap_threshold", policy.mmap_threshold),
        ("calloc_threshold", policy.calloc_threshold),
        ("threshold_cap", policy.threshold_cap),
        ("split", policy.split),
        ("huge_malloc", policy.huge_malloc),
        ("huge_calloc", policy.huge_calloc),
        ("max_block", max_block),
    ] {
        rule(size <= LARGEST_SIZE, key, &format!("is at most {LARGEST_SIZE}, or 0 for no such rule"))?;
    }
    if matches!(engine, Engine::List | Engine::Arena) {
        rule((16..=256).contains(&header), "header", "is from 16 to 256")?;
        rule(
            header.is_multiple_of(alignment),
            "header",
            &format!("({header}) is a multiple of `alignment` ({alignment})"),
        )?;
    } else {
        rule(header == 0, "header", "is 0, since this engine has no headers")?;
        rule(
            policy.mmap_threshold + policy.calloc_threshold == 0,
            "mmap_threshold",
            "and `calloc_threshold` are 0, since this engine maps nothing",
        )?;
    }
    let fits_a_block = preallocate >= 1024 && preallocate.is_multiple_of(alignment);
    rule(preallocate == 0 || fits_a_block, "preallocate", "is 0, or at least 1024 and a multiple of `alignment`")?;
    for (key, threshold) in [("mmap_threshold", policy.mmap_threshold), ("calloc_threshold", policy.calloc_threshold)] {
        rule(threshold == 0 || threshold >= 1024, key, "is 0 for never, or at least 1024")?;
    }
    rule(
        policy.realloc != Realloc::Neighbours || policy.merge == Merge::AtFree,
        "realloc",
        "\"neighbours\" needs merge = \"at-free\"",
    )?;
    if engine == Engine::Arena {
        rule(
            min_block.is_power_of_two() && min_block >= 2 * header,
            "min_block",
            "is a power of two, at least twice `header`",
        )?;
        rule(
            max_block.is_power_of_two() && max_block >= min_block,
            "max_block",
            "is a power of two, at least `min_block`",
        )?;
        let most = (LARGEST_SIZE / max_block).min((min_block << 19) / max_block).min(1024);
        rule(
            (1..=most).contains(&policy.arena_blocks),
            "arena_blocks",
            &format!("is from 1 to {most} for blocks of these sizes"),
        )?;
    }
    rule(policy.locking == Locking::None || engine == Engine::Partitions, "locking", "needs engine = \"partitions\"")?;
    rule(!policy.bounded || engine == Engine::Buddy, "bounded", "needs engine = \"buddy\"")
}

fn functions(spec: &Spec) -> Checked {
    let signatures = &spec.signatures;
    for (&role, name) in &signatures.names {
        let key = role.key();
        let path = ["functions", key.as_str()];
        require(
            is_identifier(name) && Sys::from_name(name).is_none(),
            &path,
            "is a C identifier, and not the name of a syscall",
        )?;
        require(signatures.role(name) == Some(role), &path, "needs a name that no other function has")?;
    }
    let mut needed = vec![Role::Malloc];
    match spec.placement.map(|placement| placement.policy.engine) {
        None if spec.contract.has_region() => needed.extend([Role::Free, Role::Setup]),
        None | Some(Engine::Bump) => {}
        Some(Engine::List | Engine::Arena) => needed.extend([Role::Free, Role::Calloc, Role::Realloc]),
        Some(Engine::Partitions | Engine::Buddy) => {
            needed.extend([Role::Free, Role::Setup, Role::PrintLayout, Role::PrintStatistics]);
        }
    }
    if STATISTIC_ROLES.iter().any(|&role| signatures.has(role)) {
        needed.extend(STATISTIC_ROLES);
    }
    if spec.locking() == Locking::Global {
        needed.push(Role::DetectorFlag);
    }
    for role in needed {
        require(signatures.has(role), &["functions", &role.key()], "needs a name under [functions]")?;
    }
    Ok(())
}

fn tests(spec: &Spec) -> Checked {
    let folders = Folders::beside(spec);
    let snippets = format!("snippets/{}", spec.interface.name);
    let builtin = || assets::folder(&snippets).filter_map(|(name, _)| name.strip_suffix(".c"));
    for test in &spec.tests {
        let name = test.name.as_str();
        let path = ["tests", name];
        require(is_file_name(name), &path, "is not a file name: use letters, digits, `-`, `_` and `.`")?;
        let can_race = test.run != Some(Procedure::Races) || spec.locking() != Locking::None || spec.contract.threads;
        require(can_race, &path, "runs races, which needs `locking`")?;
        let has_bad_free = test.run != Some(Procedure::BadFrees) || spec.contract.bad_free != BadFree::Untested;
        require(has_bad_free, &path, "runs bad frees, which needs `bad_free` under [contract]")?;
        if let Some(Procedure::Scenario(scenario)) = test.run
            && let Some(lack) = scenario.lack_in(spec)
        {
            return require(false, &path, format!("needs {lack}; `{name} = false` drops the test"));
        }
        if test.run.is_some() || folders.as_ref().is_some_and(|folders| folders.has(name)) {
            continue;
        }
        let absent = format!("has no snippets/{name}.c or ref/{name}.ref beside the spec");
        if !spec.has_builtin_snippets() {
            let scenarios = Scenario::VARIANTS.iter().map(<&str>::from);
            let known = text::listing(scenarios, "and");
            return require(false, &path, format!("{absent}, and the built-in tests need [rules], but for {known}"));
        }
        if !builtin().any(|known| known == name) {
            let nearest = text::nearest(name, builtin()).unwrap_or("");
            return require(false, &path, format!("{absent}; the nearest built-in test is `{nearest}`"));
        }
    }
    Ok(())
}
