//! A spec's `[tests]` table.

use super::Scenario;
use crate::base::points::Points;
use crate::calls::Budget;
use indexmap::IndexMap;
use serde::Deserialize;
use serde::de::{self, Deserializer, MapAccess, Visitor};

/// A test that brkcheck makes up itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, strum::IntoStaticStr)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub enum Procedure {
    Imports,
    Races,
    /// Forced schedules where the backend has them, and then threads that run freely.
    Threads,
    /// The contract's `zero_size` and `zero_fill`.
    Promises,
    BadFrees,
    /// The sequences of `RandomSequences`, judged by the contract alone.
    Safety,
    RandomSequences,
    FailureHandling,
    ExtremeSizes,
    /// The spec's traces, or else the generated ones.
    Traces,
    /// Listed by its own name.
    #[serde(skip)]
    Scenario(Scenario),
}

#[derive(Clone, Debug)]
pub struct Listed {
    pub name: String,
    pub points: Points,
    /// The points as written, before they were scaled to the spec's total.
    weight: Points,
    pub run: Option<Procedure>,
    pub budget: Option<Budget>,
    pub start_break: u64,
    pub hidden: bool,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Details {
    points: Option<Points>,
    run: Option<Procedure>,
    budget: Option<Budget>,
    start_break: Option<u16>,
    hidden: Option<bool>,
}

/// A line of the table: points, a table of details, or `false` for no such test.
#[derive(Clone)]
pub(super) struct Entry(Option<Details>);

impl Entry {
    pub(super) fn running(procedure: Procedure, points: u64) -> Self {
        Self(Some(Details { points: Some(Points::whole(points)), run: Some(procedure), ..Details::default() }))
    }
}

impl Procedure {
    /// The tests that every suite has, under their own names, whether its spec lists them or not.
    pub const EXTRAS: [Self; 3] = [Self::RandomSequences, Self::FailureHandling, Self::ExtremeSizes];

    /// Whether it tries random sequences.
    pub fn is_random(self) -> bool {
        matches!(self, Self::Safety | Self::RandomSequences)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Scenario(scenario) => scenario.into(),
            _ => self.into(),
        }
    }
}

impl Listed {
    fn new(name: &str) -> Self {
        let run = Procedure::EXTRAS.into_iter().find(|extra| extra.name() == name);
        let points = if run.is_some() { Points::ZERO } else { Points::whole(1) };
        Self { name: name.into(), points, weight: points, run, budget: None, start_break: 0, hidden: false }
    }

    fn change(&mut self, details: Details) {
        if let Some(points) = details.points {
            self.points = points;
            self.weight = points;
        }
        self.run = details.run.or(self.run);
        self.budget = details.budget.or(self.budget.take());
        self.start_break = details.start_break.map_or(self.start_break, u64::from);
        self.hidden = details.hidden.unwrap_or(self.hidden);
    }
}

/// With a total, all points are weights. Without one, each test is worth what it says, or what it was worth before.
pub(super) fn combine(inherited: &[Listed], own: IndexMap<String, Entry>, total: Option<Points>) -> Vec<Listed> {
    let mut tests: IndexMap<_, _> = inherited.iter().map(|test| (test.name.clone(), test.clone())).collect();
    for (name, Entry(details)) in own {
        let Some(details) = details else {
            tests.shift_remove(&name);
            continue;
        };
        tests.entry(name).or_insert_with_key(|name| Listed::new(name)).change(details);
    }
    let mut tests: Vec<_> = tests.into_values().collect();
    tests.sort_by_key(|test| test.run.is_some());
    if let Some(total) = total {
        let weights: Vec<_> = tests.iter().map(|test| test.weight).collect();
        for (test, share) in tests.iter_mut().zip(total.share(&weights)) {
            test.points = share;
        }
    }
    tests
}

impl<'de> Deserialize<'de> for Entry {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Forms;

        impl<'de> Visitor<'de> for Forms {
            type Value = Entry;

            fn expecting(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
                out.write_str("points, false, or a table such as { points = 2, budget = \"brk<=2\" }")
            }

            fn visit_bool<E: de::Error>(self, kept: bool) -> Result<Entry, E> {
                Ok(Entry(kept.then(Details::default)))
            }

            fn visit_i64<E: de::Error>(self, points: i64) -> Result<Entry, E> {
                self.visit_f64(points as f64)
            }

            fn visit_f64<E: de::Error>(self, points: f64) -> Result<Entry, E> {
                Ok(Entry(Some(Details {
                    points: Some(Points::from_number(points).map_err(E::custom)?),
                    ..Details::default()
                })))
            }

            fn visit_map<M: MapAccess<'de>>(self, map: M) -> Result<Entry, M::Error> {
                Details::deserialize(de::value::MapAccessDeserializer::new(map)).map(|details| Entry(Some(details)))
            }
        }

        deserializer.deserialize_any(Forms)
    }
}
