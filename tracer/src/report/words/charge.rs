//! Why a finding costs its test's points, or does not.

use crate::base::text;
use crate::results::{Charge, Rule, Rules};

const MOST_NAMES: usize = 6;

pub(super) fn sentence(charge: Charge) -> String {
    match charge {
        Charge::Own(broken) => format!("this test is about {}", names(broken, "and")),
        Charge::Elsewhere(broken) => format!("nothing here: other tests are about {}", names(broken, "or")),
        Charge::Obstacle { broken, own } if own.iter().count() <= MOST_NAMES => {
            format!("it breaks {}, and so kept this test from checking {}", names(broken, "or"), names(own, "and"))
        }
        Charge::Obstacle { broken, .. } => {
            format!("it breaks {}, and so kept this test from its case", names(broken, "or"))
        }
        Charge::SameEffect => "nothing, since the outcome is right; only --logs-only compares each syscall".into(),
    }
}

fn names(rules: Rules, link: &str) -> String {
    text::listing(rules.iter().map(Rule::name).map(|name| format!("`{name}`")), link)
}
