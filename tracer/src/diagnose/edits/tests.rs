use super::*;
use crate::diagnose::source::File;
use proptest::prelude::*;

const SOURCE: &str = r#"#define HEADER sizeof(Block)
typedef struct Node { size_t size; bool used; struct Node *next, *prev; } Block, *Link;
static Link head;
void split(Link block, size_t size) {
    Block *rest = (Link)((char *)block + HEADER + size); // "rest
    rest->size = block->size - size;
    if (block->next) {
        rest->prev = block;
    }
    DIE(rest == NULL, "no rest");
    if (rest->used)
        head = rest;
}
"#;

fn program(text: &str) -> Program<'_> {
    Program::read(vec![File { path: "a.c", text, is_own: true }])
}

fn all_edits(program: &Program) -> Vec<Edit> {
    let editor = Editor::new(program);
    let sites = (0..program.sites.len()).map(Target::Site);
    let targets = sites.chain((0..program.definitions.len()).map(Target::Definition));
    targets.flat_map(|target| editor.edits(target, 0.0)).collect()
}

#[test]
fn edits_follow_the_types_and_keep_the_layout_and_the_alarms() {
    let program = program(SOURCE);
    let edited = Vec::from_iter(all_edits(&program).iter().map(|edit| edit.applied(&program)));
    let is_offered = |old: &str, new: &str| edited.contains(&SOURCE.replace(old, new));
    assert!(is_offered("block->size - size;", "block->size - size - HEADER;"));
    assert!(is_offered("rest->prev = block", "rest->next = block"));
    assert!(is_offered("head = rest", "head = block"));
    assert!(is_offered("if (block->next)", "while (block->next)"));
    assert!(is_offered("prev = block;\n", "prev = block;\n        block->next = rest;\n"));
    assert!(is_offered("        rest->prev = block;\n", ""));
    assert!(is_offered("        head = rest;\n", "        ;\n"));

    assert!(!is_offered("rest->prev = block", "rest->size = block"));
    assert!(!is_offered("head = rest", "head = size"));
    assert!(!is_offered("    DIE(rest == NULL, \"no rest\");\n", ""));
}

#[test]
fn a_compilers_errors_name_the_edits_to_leave_out() {
    let errors =
        "brkcheck-edit-12:1:4: error: no\nsource:3:1: note: brkcheck-edit-\nbrkcheck-edit-7:1:1: note: in a macro";
    assert_eq!(Vec::from_iter(refused(errors)), [7, 12]);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, ..crate::testing::seeded() })]

    #[test]
    fn switches_only_add_to_a_source_however_damaged(damaged in crate::testing::damaged(SOURCE.into())) {
        let text = String::from_utf8_lossy(&damaged);
        let program = program(&text);
        let edits = Vec::from_iter(all_edits(&program).into_iter().step_by(7));
        for edit in &edits {
            edit.applied(&program);
        }
        for (_, switched) in Switches::new(edits).sources(&program) {
            let mut rest = switched.chars();
            prop_assert!(text.chars().all(|letter| rest.any(|other| other == letter)));
        }
    }
}
