//! JUnit XML, as far as Jenkins' `junit-10.xsd` allows. That has no properties for a case, so the suite holds the scores.

use super::platforms::{PENALTY, message};
use super::words::WordedCause;
use super::{explain, summary};
use crate::base::text::printable;
use crate::results::{CheckResult, Status, TestResult};
use quick_xml::events::{BytesDecl, BytesStart, BytesText, Event};

const FAILURE: &str = "failure";
const SKIPPED: &str = "skipped";

struct Element {
    name: &'static str,
    attributes: Vec<(&'static str, String)>,
    text: String,
    children: Vec<Element>,
}

impl Element {
    fn new(name: &'static str) -> Self {
        Self { name, attributes: Vec::new(), text: String::new(), children: Vec::new() }
    }

    fn with(mut self, attribute: &'static str, value: &str) -> Self {
        self.attributes.push((attribute, printable(value).into()));
        self
    }

    fn write(&self, writer: &mut quick_xml::Writer<Vec<u8>>) -> std::io::Result<()> {
        let mut start = BytesStart::new(self.name);
        for (attribute, value) in &self.attributes {
            start.push_attribute((*attribute, value.as_str()));
        }
        if self.text.is_empty() && self.children.is_empty() {
            return writer.write_event(Event::Empty(start));
        }
        writer.write_event(Event::Start(start.borrow()))?;
        if !self.text.is_empty() {
            writer.write_event(Event::Text(BytesText::new(&printable(&self.text))))?;
        }
        for child in &self.children {
            child.write(writer)?;
        }
        writer.write_event(Event::End(start.to_end()))
    }
}

pub(super) fn junit(result: &CheckResult) -> String {
    let causes = WordedCause::all_of(result);
    let mut cases = Vec::new();
    let mut properties = Element::new("properties");
    let mut add_scores = |prefix: &str, score: String, most: String| {
        for (name, value) in [("score", score), ("max_score", most)] {
            let property = Element::new("property").with("name", &format!("{prefix}{name}")).with("value", &value);
            properties.children.push(property);
        }
    };
    add_scores("", result.score.to_string(), result.max_score.to_string());
    for test in &result.tests {
        add_scores(&format!("{}.", test.name), test.score.to_string(), test.max_score.to_string());
        cases.push(case(&test.name, &result.spec, outcome(test, &causes)));
    }
    if let Some(penalty) = summary::penalty(result) {
        add_scores(&format!("{PENALTY}."), format!("-{}", result.memory_bug_penalty), "0".into());
        cases.push(case(PENALTY, &result.spec, vec![Element::new(FAILURE).with("message", &penalty)]));
    }

    let count = |kind| cases.iter().flat_map(|case| &case.children).filter(|child| child.name == kind).count();
    let with_counts = |element: Element| {
        let counted = element.with("tests", &cases.len().to_string());
        counted.with("failures", &count(FAILURE).to_string()).with("errors", "0")
    };
    let mut report = with_counts(Element::new("testsuites").with("name", "brkcheck"));
    let mut suite = with_counts(Element::new("testsuite").with("name", &result.spec));
    suite = suite.with("skipped", &count(SKIPPED).to_string());
    suite.children.push(properties);
    suite.children.extend(cases);
    report.children.push(suite);
    document(&report).expect("writing XML to memory cannot fail")
}

fn case(name: &str, spec: &str, children: Vec<Element>) -> Element {
    Element { children, ..Element::new("testcase").with("name", name).with("classname", spec) }
}

fn outcome(test: &TestResult, causes: &[WordedCause]) -> Vec<Element> {
    let mut elements = Vec::new();
    if test.status != Status::Passed {
        let mut verdict = Element::new(if test.status == Status::Failed { FAILURE } else { SKIPPED });
        if let Some(finding) = test.findings.first() {
            verdict = verdict.with("message", &message(finding)).with("type", finding.kind().name());
            verdict.text = explain::of_test(test, causes);
        }
        elements.push(verdict);
    }
    if test.waived || (test.passed() && !test.findings.is_empty()) {
        elements.push(Element { text: explain::of_test(test, causes), ..Element::new("system-out") });
    }
    elements
}

fn document(root: &Element) -> std::io::Result<String> {
    let mut writer = quick_xml::Writer::new_with_indent(Vec::new(), b' ', 4);
    writer.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
    root.write(&mut writer)?;
    Ok(String::from_utf8_lossy(&writer.into_inner()).into_owned() + "\n")
}
