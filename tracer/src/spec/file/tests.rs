use super::*;
use crate::spec::Listed;
use crate::testing::{any_placement, judge_model, seeded};
use proptest::prelude::*;

fn read(text: &str) -> Result<Spec> {
    Spec::from_text(text, Path::new("s.toml"))
}

fn staff(rest: &str) -> Result<Spec> {
    read(&format!("version = 1\nextends = \"osmem\"\n{rest}"))
}

/// The line that an error names.
fn line_in(error: &Error) -> usize {
    error.problem().strip_prefix("s.toml:").unwrap().split(':').next().unwrap().parse().unwrap()
}

#[test]
fn built_in_specs_meet_the_rules_for_any_spec() {
    for name in Spec::names().into_iter().chain(Spec::example_names()) {
        let spec = read(Spec::builtin_text(name).unwrap()).unwrap();
        assert_eq!(spec.name, name);
        // A test that gives only warnings cannot fail.
        let can_fail = |test: &&Listed| match test.name.as_str() {
            "heap-checker" => spec.checker.severity == Severity::Error,
            name => name != "test-realloc-zero",
        };
        let worthless = spec.tests.iter().filter(can_fail).filter(|test| test.points == Points::ZERO).count();
        // These have too few hundredths to spare one for each test of an earlier exercise.
        let is_crowded = ["mymalloc-bounded-buddy", "mymalloc-threads", "mymalloc-concurrent"].contains(&name);
        assert!(worthless == 0 || is_crowded, "{name} has a test worth nothing");
    }
    assert_eq!(Spec::named("osmem").unwrap().reference_policy(), Policy::OSMEM);
}

#[test]
fn a_spec_changes_only_what_it_states() {
    let spec = staff("[rules]\nfit = \"first\"\n[tests]\ntest-all = 7.5\ntest-malloc-arrays = false").unwrap();
    assert_eq!(spec.reference_policy(), Policy { fit: osmem::Fit::First, ..Policy::OSMEM });
    assert_eq!((spec.tests.len(), spec.total(), spec.stored_logs), (39, Points(8750), None));
}

#[test]
fn rules_imply_a_contract_and_a_contract_needs_no_rules() {
    let buddy = Spec::named("smalloc-buddy").unwrap();
    assert_eq!(buddy.contract_for(Some(48)).pooled_up_to, Some(131_072 - 48));
    assert_eq!((buddy.contract.max_request, buddy.contract.keeps_mappings), (Some(100_000_000), false));
    let spec = any_placement("alignment = 16");
    assert_eq!((spec.placement, spec.contract.alignment, spec.contract.keeps_mappings), (None, 16, true));
}

#[test]
fn a_fault_gives_its_line_and_what_is_allowed() {
    for (rest, line, allowed) in [
        ("[rules]\n\nheder = 24", 5, "`header`"),
        ("[rules]\nfit = \"next\"", 4, "`best`"),
        ("[rules]\nalignment = 12", 4, "power of two"),
        ("[rules]\nheader = 20", 4, "multiple of"),
        ("[rules]\nheader = -8", 4, "u64"),
        ("interface = \"maloc\"", 3, "`osmem`"),
        ("[contract]\nalignment = 16", 3, "no [rules]"),
        ("[functions]\nmaloc = \"x\"", 4, "malloc, calloc"),
        ("[functions]\nmalloc = \"a b\"", 4, "C identifier"),
        ("[tests]\nx = { budget = \"brk<\" }", 4, "number"),
        ("[tests]\ntest-all = -1", 4, "from 0"),
        ("[tests]\ntest-al = 1", 4, "test-all"),
        (&format!("x = {}", "[".repeat(9999)), 3, "limit of 16"),
    ] {
        let error = staff(rest).unwrap_err();
        assert!(line_in(&error) == line && error.to_string().contains(allowed), "{error}");
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn the_model_of_any_accepted_rules_keeps_their_contract(
        parent in prop::sample::select(Vec::from_iter(Spec::names().into_iter().filter(|name| !name.starts_with("malloc")))),
        key in prop::sample::select(&[
            "header", "alignment", "split", "preallocate", "mmap_threshold", "calloc_threshold",
            "max_request", "min_block", "max_block", "arena_blocks", "huge_malloc", "threshold_cap",
        ][..]),
        value in prop_oneof![0..80u64, (0..63u32).prop_map(|bits| 1 << bits)],
        number: u64,
    ) {
        match read(&format!("version = 1\nextends = \"{parent}\"\n[rules]\n{key} = {value}\n")) {
            Ok(spec) => {
                let errors: Vec<_> = judge_model(&spec, number).into_iter().filter(|one| one.is_error()).collect();
                prop_assert!(errors.is_empty(), "{:?}", errors);
            }
            Err(error) => prop_assert!(matches!(line_in(&error), 3 | 4), "{}", error),
        }
    }

    #[test]
    fn a_line_of_junk_is_refused_by_its_own_number(at: prop::sample::Index, junk in "[a-z]{1,6}[ !?:][a-z]{1,6}") {
        let mut lines: Vec<_> = Spec::builtin_text("smalloc-basic").unwrap().lines().collect();
        let place = at.index(lines.len());
        lines.insert(place, &junk);
        prop_assert_eq!(line_in(&read(&lines.join("\n")).unwrap_err()), place + 1);
    }

    #[test]
    fn a_misspelt_key_is_refused_by_its_own_line(at: prop::sample::Index) {
        let mut lines: Vec<_> = Spec::builtin_text("smalloc-basic").unwrap().lines().map(String::from).collect();
        // A test that says what it runs may have any name.
        let is_key = |place: &usize| lines[*place].contains(" = ") && !lines[*place].contains("run = ");
        let keys: Vec<_> = (0..lines.len()).filter(is_key).collect();
        let place = *at.get(&keys);
        lines[place].insert(0, 'x');
        prop_assert_eq!(line_in(&read(&lines.join("\n")).unwrap_err()), place + 1);
    }
}
