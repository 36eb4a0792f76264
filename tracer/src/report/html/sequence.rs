//! A page's failing sequences: each with a number, its calls, its picture and the command that replays it.

use super::Reader;
use super::timeline::Timelines;
use crate::base::text::{printable, quoted};
use crate::report::picture::Drawing;
use crate::report::words::picture;
use crate::results::{Finding, Symptom, TestResult};
use crate::spec::{Procedure, TYPED_CALLS};
use serde_json::{Value, json};
use std::path::Path;

/// Without a picture, a sequence lists only its last calls.
const MOST_CALLS: usize = 48;

pub(super) struct Sequences<'a> {
    reader: &'a Reader<'a>,
    /// The finding of each so far, if it has one.
    shown: Vec<Option<&'a Finding>>,
    pub timelines: Timelines,
}

impl<'a> Sequences<'a> {
    pub fn new(reader: &'a Reader<'a>) -> Self {
        Self { reader, shown: Vec::new(), timelines: Timelines::default() }
    }

    /// The template's values: only a number if the page has it already, and null if no calls show the symptom.
    pub fn of_symptom(&mut self, symptom: Symptom<'a>) -> Value {
        let finding = symptom.finding;
        if let Some(place) = self.shown.iter().position(|known| known.is_some_and(|known| std::ptr::eq(known, finding)))
        {
            return json!({"number": place + 1, "is_above": true});
        }
        let listing = match Drawing::of(finding) {
            Some(drawing) => self.drawn(drawing),
            None => listed(&symptom.calls(), finding.call),
        };
        if listing.is_null() {
            return listing;
        }
        self.numbered(listing, Some(finding), &self.wanted_for(symptom))
    }

    /// For a run that diagnosis made up from a test's, which only its calls can replay.
    pub fn of_witness(&mut self, witness: Symptom<'a>) -> Value {
        let Symptom { finding, test } = witness;
        match Drawing::of(finding) {
            Some(drawing) if !finding.fault.needs_refusal() => {
                let listing = self.drawn(drawing);
                self.numbered(listing, None, &as_test(&finding.calls, test))
            }
            _ => self.of_symptom(witness),
        }
    }

    /// For calls that are no finding's.
    pub fn of_calls(&mut self, calls: &[String], test: Option<&TestResult>) -> Value {
        self.numbered(listed(calls, None), None, &as_test(calls, test))
    }

    /// For a test that shows nothing wrong.
    pub fn of_passing(&mut self, test: &TestResult) -> Value {
        let Some(picture) = test.evidence.as_ref().and_then(|evidence| evidence.picture.as_ref()) else {
            return Value::Null;
        };
        let listing = self.drawn(Drawing { picture, own: None });
        self.numbered(listing, None, self.name_or_path(test))
    }

    fn numbered(&mut self, mut listing: Value, finding: Option<&'a Finding>, wanted: &str) -> Value {
        self.shown.push(finding);
        let Reader { program, options, .. } = self.reader;
        listing["number"] = self.shown.len().into();
        listing["command"] = printable(&format!("{program} check {}{options}", quoted(wanted))).into();
        listing
    }

    fn drawn(&mut self, drawing: Drawing) -> Value {
        let picture = drawing.picture;
        json!({
            "calls": Vec::from_iter(picture.frames.iter().map(|frame| frame.spelled.as_str())),
            "first": picture.frames[0].call + 1,
            "total": picture.calls,
            "wrong": picture.wrong.map(|call| call + 1),
            "legend": picture::legend(drawing),
            "timeline": self.timelines.add(drawing),
        })
    }

    /// What to give `check` for a test, so that it makes the same calls under the same conditions.
    fn wanted_for(&self, Symptom { finding, test }: Symptom) -> String {
        let is_searched = |test: &TestResult| test.evidence.as_ref().is_some_and(|evidence| evidence.is_searched);
        match test {
            Some(test) if finding.calls.is_empty() || !is_searched(test) => self.name_or_path(test).into(),
            None if finding.fault.needs_refusal() => Procedure::ExtremeSizes.name().into(),
            _ => as_test(&finding.calls, test),
        }
    }

    /// A test that was given as a file or as calls is in no suite.
    fn name_or_path<'b>(&self, test: &'b TestResult) -> &'b str
    where
        'a: 'b,
    {
        let is_its_file = |path: &&String| Path::new(path).file_stem().is_some_and(|stem| stem == test.short_name());
        let is_its_calls = |typed: &&String| test.short_name() == TYPED_CALLS && typed.contains('(');
        self.reader.wanted.iter().find(|wanted| is_its_file(wanted) || is_its_calls(wanted)).unwrap_or(&test.name)
    }
}

/// The calls as `check` takes them, for the part that the test belongs to.
fn as_test(calls: &[String], test: Option<&TestResult>) -> String {
    let part = test.and_then(TestResult::part).map_or(String::new(), |part| format!("{part}/"));
    part + &calls.join("; ")
}

fn listed(calls: &[String], wrong: Option<usize>) -> Value {
    if calls.is_empty() {
        return Value::Null;
    }
    let first = calls.len().saturating_sub(MOST_CALLS);
    json!({"calls": calls[first..], "first": first + 1, "total": calls.len(), "wrong": wrong.map(|call| call + 1)})
}
