use super::*;
use crate::calls::{Action, End, Role, Syscall, Value};
use crate::spec::Spec;
use osmem::Doubt;

fn model<'a>(spec: &'a Spec, actions: &[Action]) -> Model<'a> {
    Model::run(spec, spec.placement.unwrap(), actions, None)
}

fn results(spec: &str, actions: &[Action]) -> Vec<Value> {
    let spec = Spec::named(spec).unwrap();
    model(&spec, actions).finish().log.entries.iter().map(|entry| entry.result).collect()
}

/// Holes of 512 and then 256 bytes between live blocks, and a request that fits both.
fn two_holes() -> Vec<Action> {
    let (malloc, free) = (Action::malloc, |maker| Action::free(Some(maker)));
    vec![malloc(512), malloc(16), malloc(256), malloc(16), free(0), free(2), malloc(256)]
}

#[test]
fn each_fit_takes_its_own_hole() {
    let (first, second) = (Value::Heap(32), Value::Heap(32 + 512 + 32 + 16 + 32));
    assert_eq!(results("osmem", &two_holes())[6], second);
    assert_eq!(results("smalloc-best-fit", &two_holes())[6], second);
    assert_eq!(results("smalloc-first-fit", &two_holes())[6], first);
    assert_eq!(results("smalloc-basic", &two_holes())[6], first);
}

#[test]
fn buddies_are_halved_and_merged() {
    let setup = Action::new(Role::Setup, [1024, 1, 1024]);
    let (malloc, free) = (Action::malloc, |maker| Action::free(Some(maker)));
    let calls = [setup, malloc(100), malloc(200), malloc(1024), free(1), free(2), malloc(1024)];
    let found = results("mymalloc-buddy", &calls);
    assert_eq!(
        [found[1], found[2], found[3], found[6]],
        [Value::Heap(0), Value::Heap(256), Value::NULL, Value::Heap(0)]
    );
}

#[test]
fn a_size_near_the_threshold_is_open_and_one_far_from_it_is_not() {
    let spec = Spec::named("osmem").unwrap();
    let doubt = |size| model(&spec, &[Action::malloc(8), Action::calloc(1, size)]).finish().first_doubt();
    assert_eq!([4023, 4024, 4079, 4080].map(doubt), [None, Some((1, Doubt::Whole)), Some((1, Doubt::Whole)), None]);
}

#[test]
fn a_log_of_effects_does_not_show_how_a_move_was_divided() {
    let spec = Spec::named("smalloc-basic").unwrap();
    let mut trace = model(&spec, &[Action::malloc(100)]).into_trace();
    let log = |trace: &_, placement| log_of(trace, End::Exited(0), &spec, placement);
    let (whole, raw) = (log(&trace, spec.placement.as_ref()), log(&trace, None));
    let midway = trace.heap_start + 32;
    trace.calls[0].syscalls.insert(1, Syscall::brk(midway, midway));
    assert_eq!(log(&trace, spec.placement.as_ref()), whole);
    assert_ne!(log(&trace, None), raw);
}

#[test]
fn only_the_interfaces_own_traces_are_left_out_of_a_printout() {
    let spec = Spec::named("mymalloc-buddy").unwrap();
    let calls = [Action::new(Role::Setup, [64, 1, 64]), Action::new(Role::PrintLayout, [0; 3])];
    let mut trace = model(&spec, &calls).into_trace();
    trace.calls[1].printed = Some("Inserting before [+  32]\nInserting before long\n".into());
    let log = log_of(&trace, End::Exited(0), &spec, spec.placement.as_ref());
    assert_eq!(log.entries[1].printed.as_deref(), Some("Inserting before long\n"));
}

#[test]
fn each_family_logs_the_same_calls_in_its_own_way() {
    let calls = [Action::malloc(100), Action::malloc(200_000), Action::free(Some(0)), Action::free(Some(1))];
    let log = |name| {
        let spec = Spec::named(name).unwrap();
        model(&spec, &calls).finish().log.text(&spec.signatures)
    };
    insta::assert_snapshot!(["osmem", "smalloc-first-fit", "smalloc-buddy"].map(log).join("\n"));
}

#[test]
fn freeing_a_mapping_of_exactly_the_threshold_may_raise_it() {
    let spec = Spec::named("smalloc-best-fit-huge").unwrap();
    let calls = [Action::malloc(128 << 10), Action::free(Some(0)), Action::malloc((128 << 10) + 8)];
    let prediction = Model::run(&spec, spec.placement.unwrap(), &calls, None).finish();
    assert_eq!(prediction.first_doubt().map(|(index, _)| index), Some(2));
}
