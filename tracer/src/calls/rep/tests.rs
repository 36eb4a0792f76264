use super::*;
use crate::testing::{damaged, seeded};
use proptest::prelude::*;

const CALLS: &str = "a 7 100\na 3 20\nr 7 300\nf 3\nc 4 5 6\nm 5 64 10\nf 7\nf -1\n";

fn read(text: impl AsRef<[u8]>) -> Result<Rep> {
    parse(text.as_ref(), "x.rep")
}

/// Without their lines.
fn steps(rep: &Rep) -> Vec<(Role, u32, u64, u32)> {
    rep.steps(0, u64::MAX).unwrap().iter().map(|step| (step.role, step.slot, step.size, step.factor)).collect()
}

#[test]
fn ids_become_slots_that_serve_again() {
    use Role::*;
    let rep = read(CALLS).unwrap();
    let expected = [
        (Malloc, 1, 100, 1),
        (Malloc, 2, 20, 1),
        (Realloc, 1, 300, 1),
        (Free, 2, 20, 1),
        (Calloc, 2, 6, 5),
        (Memalign, 3, 10, 64),
        (Free, 1, 300, 1),
        (Free, 0, 0, 1),
    ];
    assert_eq!(steps(&rep), expected);
    assert_eq!((rep.peak_bytes, rep.slots), (340, 4));
}

#[test]
fn every_layout_and_way_of_saving_gives_the_same_steps() {
    let utf16 = Vec::from_iter(format!("\u{feff}{CALLS}").encode_utf16().flat_map(u16::to_le_bytes));
    for (saved, weight) in [
        (format!("20000\n8\n8\n1\n{CALLS}").into_bytes(), Weight::Both),
        (format!("2\n8\n8\n1\n{CALLS}").into(), Weight::Utilisation),
        (format!("0 99 8 340\n{CALLS}").replace('\n', "\r\n").into(), Weight::Nothing),
        (
            format!("# Caf\u{e9}\n\n3 # weight\n8\n8\n0\n{}", CALLS.replace('\n', " \t# so\n\n")).into(),
            Weight::Throughput,
        ),
        (format!("\u{feff}{}\x1a", CALLS.replace('\n', "\r")).into(), Weight::Both),
        (CALLS.trim_end().replace('\n', " ").into(), Weight::Both),
        (utf16, Weight::Both),
    ] {
        let rep = read(&saved).unwrap();
        assert_eq!((steps(&rep), rep.weight), (steps(&read(CALLS).unwrap()), weight), "{}", saved.escape_ascii());
        assert_eq!(rep.liberties, []);
    }
}

#[test]
fn wrong_counts_and_missing_sizes_are_read_as_the_labs_driver_reads_them() {
    for (text, sizes, liberty) in [
        ("1 2 2 0\na 0 8\na 1 9\nwhatever\n", [8, 9], Liberty::PastCount { line: 4, counted: 2 }),
        ("1 2 3 0\na 0 8\na 1 9\n", [8, 9], Liberty::ShortOfCount { counted: 3 }),
        ("1 2 2 0\r\na 0 8\r\nr 1\r\n", [8, 8], Liberty::MissingSize { line: 3 }),
    ] {
        let rep = read(text).unwrap();
        assert_eq!(Vec::from_iter(steps(&rep).iter().map(|step| step.2)), sizes);
        assert_eq!(rep.liberties, [liberty]);
    }
    // The first block stays live when its id is given again.
    assert_eq!(read("a 0 8\na 0 9\nf 0\na 1 1\n").unwrap().peak_bytes, 17);
}

#[test]
fn each_fault_is_given_its_line_and_its_reason() {
    for (text, message) in [
        ("", "1: the trace ends before its first call"),
        ("10\n20\n90036\na 0 9904\n", "4: `a` stands where the header needs its number 4"),
        ("a 0 8\r\n\r\nx 1 2\r\n", "3: `x` is no call"),
        ("a 0\n", "1: the size is missing"),
        ("a 0 8\na 1 -8\n", "2: the size `-8` is no whole number"),
        ("a 0 1e3\n", "1: the size `1e3` is no whole number"),
        ("a 0 18446744073709551616\n", "1: the size `18446744073709551616` is no whole number"),
        ("a 0 8\nf\n", "2: the id is missing"),
        ("a 0 8\nf 0 8\n", "2: `8` is no call"),
        ("a 0 8\nf 1\n", "2: block 1 is freed though it is not allocated"),
        ("a 0 8\nf 0\nf 0\n", "3: block 0 is freed a second time"),
        ("a 0 8\nf 0\nr 0 9\n", "3: block 0 is resized after it was freed"),
        ("c 0 4294967296 4294967296\n", "1: the count times the size overflows"),
        ("m 0 24 8\n", "1: the alignment 24 is no power of two"),
    ] {
        let error = read(text).unwrap_err();
        assert!(error.problem().starts_with(&format!("x.rep:{message}")), "{error}");
    }
    let endless = parse(std::io::repeat(0), "x.rep").unwrap_err();
    assert_eq!(endless.problem(), "x.rep:1: this line is too long for a trace");
}

#[test]
fn the_steps_of_a_long_trace_come_back_from_its_file_and_its_rest() {
    let in_file = MOST_BYTES_IN_MEMORY.div_ceil(STEP_BYTES) as u64;
    let mut builder = Builder::default();
    for size in 0..in_file + 2 {
        builder.push(Step::new(Role::Realloc, 1, size)).unwrap();
    }
    let rep = builder.finish();
    assert_eq!(rep.rest.len(), 2 * STEP_BYTES);
    let sizes = |first, most| Vec::from_iter(rep.steps(first, most).unwrap().iter().map(|step| step.size));
    assert_eq!(sizes(1, 2), [1, 2]);
    assert_eq!(sizes(in_file - 1, 9), [in_file - 1, in_file, in_file + 1]);
    assert_eq!(sizes(in_file + 1, 9), [in_file + 1]);
    assert_eq!(sizes(u64::MAX, 9), [0; 0]);
}

#[test]
fn each_generated_trace_has_a_true_header_and_frees_all_its_blocks() {
    for (name, text) in generated() {
        let rep = read(&text).unwrap();
        let count = |role| steps(&rep).iter().filter(|step| step.0 == role).count() as u64;
        let header = Header { ids: count(Role::Malloc), calls: rep.length, peak_bytes: rep.peak_bytes };
        assert!(text.starts_with(&header.to_string()) && is_recorded(text.as_bytes()), "{name}");
        assert_eq!(count(Role::Free), count(Role::Malloc), "{name}");
        assert!(rep.peak_bytes < 4 << 20, "{name}");
    }
    assert!(!is_recorded(b"1\n2\n4\n0\na 0 8\n"));
}

/// It is refused at one of its lines, or else no step uses a slot wrongly.
fn assert_is_handled(bytes: &[u8]) {
    let rep = match read(bytes) {
        Ok(rep) => rep,
        Err(error) => {
            let line: usize = error.problem().split(':').nth(1).unwrap().parse().unwrap();
            return assert!((1..=1 + bytes.iter().filter(|byte| b"\r\n".contains(byte)).count()).contains(&line));
        }
    };
    let mut is_taken = vec![false; rep.slots as usize];
    for (role, slot, ..) in steps(&rep) {
        let was_taken = std::mem::replace(&mut is_taken[slot as usize], role != Role::Free);
        assert!(role == Role::Realloc || was_taken == (role == Role::Free && slot > 0));
        assert!(slot > 0 || role == Role::Free);
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_damaged_trace_is_read_or_names_its_line(bytes in damaged(format!("1\n8\n8\n0\n{CALLS}").into_bytes())) {
        assert_is_handled(&bytes);
    }

    #[test]
    fn any_words_are_read_or_name_their_line(
        text in r"([0-3] [0-3] [0-9] 1\n)?([arrcm] [0-2]( (0|1|8|4294967296|18446744073709551615)){1,2}\r?\n|f -?[0-2]\n|#\n){0,8}",
    ) {
        assert_is_handled(text.as_bytes());
    }
}
