//! Every suite is fair and strict: each line of `tests/allocators/*.toml` is an
//! allocator with one reading of an open rule, one broken rule or one bug.

use crate::common::*;
use serde::Deserialize;

/// Set this to fuzz each correct variant for that many sequences, too.
const SOAK: &str = "BRKCHECK_SOAK_RUNS";

#[derive(Deserialize)]
struct Manifest {
    source: String,
    variants: Vec<Variant>,
}

#[derive(Deserialize)]
struct Variant {
    spec: String,
    defines: String,
    fails: Option<String>,
    kind: Option<String>,
}

fn try_variants(family: &str, wanted: fn(&Variant) -> bool) {
    let manifest: Manifest =
        toml::from_str(&std::fs::read_to_string(repository(&format!("tests/allocators/{family}.toml"))).unwrap())
            .unwrap();
    let variants: Vec<_> = manifest.variants.iter().filter(|variant| wanted(variant)).collect();
    assert!(!variants.is_empty());
    for_all(variants, |variant| {
        complaint(&manifest.source, variant)
            .map(|complaint| format!("{} {}: {complaint}", variant.spec, variant.defines))
    });
}

/// The macro that picks a spec in the test allocators.
pub fn spec_macro(spec: &str) -> String {
    spec.split_once('-')
        .filter(|(family, _)| *family != "osmem")
        .map_or(String::new(), |(_, rest)| format!("SPEC_{}", rest.to_uppercase().replace('-', "_")))
}

fn complaint(source: &str, variant: &Variant) -> Option<String> {
    let place = Place::new();
    place.library("a.so", source, &format!("{} {}", spec_macro(&variant.spec), variant.defines));
    let target = format!("--allocator a.so --spec {} -j1 --timeout 1", variant.spec);
    let result = place.check(&format!("{target} {}", variant.fails.as_deref().unwrap_or("")));
    let said = || {
        findings(&result)
            .iter()
            .take(2)
            .map(|finding| format!("{} {}", finding["kind"], finding["message"]))
            .collect::<Vec<_>>()
    };
    let too_long = findings(&result).into_iter().find(|finding| items(&finding["calls"]).len() > 10);
    if let Some(finding) = too_long {
        return Some(format!("was not shrunk to 10 calls: {}", finding["calls"]));
    }
    if let Some(kind) = variant.kind.as_ref().filter(|kind| !has_kind(&result, kind)) {
        return Some(format!("has no {kind}, only {:?}", said()));
    }
    match (&variant.fails, &variant.kind) {
        (Some(test), _) => (result["score"] == result["max_score"]).then(|| format!("loses no points in {test}")),
        (None, Some(_)) => None,
        (None, None) if !findings(&result).is_empty() => {
            Some(format!("is correct, but fails {:?}: {:?}", failed(&result), said()))
        }
        (None, None) => {
            let soaked = place.sh(&format!("brkcheck fuzz {target} --seed 2 --runs {}", std::env::var(SOAK).ok()?));
            (soaked.status != 0).then_some(soaked.out)
        }
    }
}

macro_rules! family {
    ($name:ident) => {
        mod $name {
            use super::try_variants;

            #[test]
            fn every_reading_of_an_open_rule_gets_full_marks() {
                try_variants(stringify!($name), |variant| variant.fails.is_none() && variant.kind.is_none());
            }

            #[test]
            fn every_broken_rule_fails_the_test_about_it() {
                try_variants(stringify!($name), |variant| variant.fails.is_some());
            }

            #[test]
            fn every_bug_is_reported_as_its_kind() {
                try_variants(stringify!($name), |variant| variant.fails.is_none() && variant.kind.is_some());
            }
        }
    };
}

family!(osmem);
family!(smalloc);
family!(mymalloc);
