//! A spec's hidden tests, and the spec and edition files that students get in place of staff's.

use super::{Edition, Procedure, Spec};
use crate::base::error::Result;
use crate::base::files;
use crate::base::points::Points;
use crate::results::Rule;
use toml::{Table, Value};

impl Spec {
    pub fn hides(&self, test: &str) -> bool {
        self.tests.iter().any(|listed| listed.hidden && listed.name == test)
    }

    pub fn has_hidden_tests(&self) -> bool {
        self.tests.iter().any(|test| test.hidden)
    }

    /// Whether only hidden tests run its traces.
    pub fn hides_traces(&self) -> bool {
        let tests = Vec::from_iter(self.tests.iter().filter(|test| test.run == Some(Procedure::Traces)));
        !tests.is_empty() && tests.iter().all(|test| test.hidden)
    }

    /// Its file without the hidden tests, if it has any. The comments go too, since they may describe those.
    pub fn text_for_students(&self) -> Result<Option<String>> {
        let Some(path) = self.path.as_ref().filter(|_| self.has_hidden_tests()) else { return Ok(None) };
        Ok(Some(self.without_hidden_tests(&files::read_text(path, "spec", super::SIZE_LIMIT)?)?))
    }

    fn without_hidden_tests(&self, text: &str) -> Result<String> {
        let mut file: Table = toml::from_str(text).expect("it was read before");
        let parent = file.get("extends").and_then(Value::as_str).map(Self::named).transpose()?;
        let tests = file["tests"].as_table_mut().expect("only this table can hide a test");
        for test in self.tests.iter().filter(|test| test.hidden) {
            if parent.iter().flat_map(|parent| &parent.tests).any(|inherited| inherited.name == test.name) {
                tests.insert(test.name.clone(), false.into());
            } else {
                tests.remove(&test.name);
            }
        }
        // A spec that lists no test would get the usual ones, with points.
        if tests.is_empty() && parent.is_none() {
            tests.insert(Procedure::RandomSequences.name().into(), 0.into());
        }
        if self.hides_traces() {
            file.remove("traces");
        }
        self.fit_to_visible_tests(&mut file, "total");
        Ok(file.to_string())
    }

    /// Mends the table of a spec or of a part: the points that its tests are scaled to, and its waivers.
    fn fit_to_visible_tests(&self, table: &mut Table, total_key: &str) {
        if let Some(total) = table.get_mut(total_key) {
            let visible: Points = self.tests.iter().filter(|test| !test.hidden).map(|test| test.points).sum();
            *total = visible.to_number().into();
        }
        let is_hidden =
            |name: &str| name.parse::<Rule>().is_err() && (self.hides(name) || self.hides(&format!("test-{name}")));
        if let Some(Value::Array(waivers)) = table.get_mut("waive") {
            waivers.retain(|name| !name.as_str().is_some_and(is_hidden));
        }
    }
}

impl Edition {
    /// Fits an edition's text to the specs that students get. There is a spec for each part.
    pub fn text_for_students(text: &str, specs: &[&Spec]) -> String {
        let mut file: Table = toml::from_str(text).expect("it was read before");
        for (part, spec) in file["parts"].as_array_mut().expect("it has parts").iter_mut().zip(specs) {
            if spec.has_hidden_tests() {
                spec.fit_to_visible_tests(part.as_table_mut().expect("a part is a table"), "points");
            }
        }
        file.to_string()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Staff's spec, and the text and the spec that students get.
    fn both(text: &str) -> (Spec, String, Spec) {
        let ours = Spec::from_text(text, "ours.toml".as_ref()).unwrap();
        let text = ours.without_hidden_tests(text).unwrap();
        let theirs = Spec::from_text(&text, "spec.toml".as_ref()).unwrap();
        (ours, text, theirs)
    }

    #[test]
    fn students_get_a_valid_spec_whose_tests_keep_their_points() {
        let (ours, text, theirs) = both(
            "version = 1\nextends = 'osmem'\ntotal = 50\nwaive = ['all', 'secret', 'fit', 'malloc-arrays']\n[tests]\n\
             test-all.hidden = true\n# The secret is 4321.\nsecret = { run = 'safety', points = 10, hidden = true }",
        );
        assert!(!text.contains("secret") && !text.contains("4321") && !text.contains("hidden"), "{text}");
        let visible = |spec: &Spec| {
            Vec::from_iter(spec.tests.iter().filter(|test| !test.hidden).map(|test| (test.name.clone(), test.points)))
        };
        assert_eq!(visible(&theirs), visible(&ours));
        assert_eq!((theirs.tests.len(), theirs.total()), (39, Points(4250)));
        assert_eq!(Vec::from_iter(theirs.waived.tests), ["test-malloc-arrays"]);
        assert_eq!(theirs.waived.rules, ours.waived.rules);
    }

    #[test]
    fn a_spec_whose_tests_are_all_hidden_gains_no_others_and_names_no_trace() {
        let (_, text, theirs) = both(
            "version = 1\nfunctions = { malloc = 'get' }\ntraces = ['Cargo.toml']\ntests.traces = { hidden = true }",
        );
        assert!(!text.contains("Cargo"), "{text}");
        assert_eq!(theirs.total(), Points::ZERO);
    }
}
