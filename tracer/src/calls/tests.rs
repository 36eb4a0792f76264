//! Logs whose words and lines were changed at random: each is refused at a line, or else can be printed, run and
//! compared with. `BRKCHECK_CASES` makes this a longer search.

use super::{Sequence, parse_log};
use crate::base::limits::Limits;
use crate::judge::{Baseline, Observed};
use crate::report::words::Explanation;
use crate::spec::Spec;
use crate::testing::{flawless_run, seeded};
use crate::trial::generate;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use regex::Regex;
use std::sync::LazyLock;

const CALLS: usize = 8;
#[rustfmt::skip]
const VALUES: &[&str] = &[
    "0", "1", "-1", "4294967296", "9223372036854775808", "-9223372036854775808", "18446744073709551615", "<void>",
    "HeapStart + 0x0", "HeapStart + 0x20", "HeapStart + 0xffffffffffffffff", "HeapStart + 0x8000000000000000",
    "<mapped-addr0>", "<mapped-addr1>", "<mapped-addr2> + 0xffffffffffffffff", "<mapped-addr4294967295> + 0x20",
];

static VALUE: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"(HeapStart|<mapped-addr[0-9]+>)( \+ 0x[0-9a-f]+)?|<void>|-?[0-9]+").unwrap());
static SPECS: LazyLock<Vec<Spec>> = LazyLock::new(|| {
    Spec::names().iter().map(|name| Spec::named(name).unwrap()).filter(|spec| spec.placement.is_some()).collect()
});

#[derive(Clone, Debug)]
enum Change {
    Value(Index, &'static str),
    Remove,
    CopyTo(Index),
}

fn change() -> impl Strategy<Value = (Index, Change)> {
    let value = (any::<Index>(), select(VALUES)).prop_map(|(place, value)| Change::Value(place, value));
    (any::<Index>(), prop_oneof![4 => value, 1 => Just(Change::Remove), 1 => any::<Index>().prop_map(Change::CopyTo)])
}

fn changed(text: &str, changes: Vec<(Index, Change)>) -> String {
    let mut lines = Vec::from_iter(text.lines().map(String::from));
    for (line, change) in changes {
        let line = line.index(lines.len());
        match change {
            Change::Value(place, value) => {
                let values = Vec::from_iter(VALUE.find_iter(&lines[line]).map(|found| found.range()));
                if !values.is_empty() {
                    lines[line].replace_range(place.get(&values).clone(), value);
                }
            }
            Change::Remove => lines[line].clear(),
            Change::CopyTo(place) => lines.insert(place.index(lines.len()), lines[line].clone()),
        }
    }
    lines.join("\n")
}

fn assert_is_handled(spec: &Spec, number: u64, change: impl FnOnce(&str) -> String) {
    let mut actions = generate(spec, None, 1, number).0;
    actions.truncate(CALLS);
    let (run, limits) = (flawless_run(spec, &actions), Limits::default());
    let observed = Observed::new(spec, &limits, &run);
    let text = change(&observed.log.text(&spec.signatures));
    let log = match parse_log(&text, "x.ref", &spec.signatures) {
        Ok(log) => log,
        Err(error) => return assert!(error.problem().starts_with("x.ref:")),
    };
    assert!(parse_log(&log.text(&spec.signatures), "x.ref", &spec.signatures).is_ok(), "{text}");
    assert_eq!(Sequence::from_log(&log).spelled(&spec.signatures).len(), log.entries.len(), "{text}");
    for finding in observed.judge(Baseline::Stored(&log)).findings {
        assert!(!Explanation::of(&finding).message.is_empty());
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_changed_log_is_refused_or_can_be_used(spec: Index, number: u64, changes in prop::collection::vec(change(), 1..4)) {
        assert_is_handled(spec.get(&SPECS), number, |text| changed(text, changes));
    }
}
