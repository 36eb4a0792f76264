//! Joins the shards of one run, once it is clear that they are all of it and nothing else.

use super::decisions;
use super::heading::Heading;
use super::record::Record;
use super::store::{self, FILE_LIMIT, KIT, Output, Store};
use super::withheld::staff_report_path;
use crate::base::error::{Error, Result};
use crate::base::points::Points;
use crate::base::{files, text};
use crate::results::{Row, VERSION};
use indexmap::IndexSet;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use std::io::BufReader;
use std::path::{Path, PathBuf};

const SAME_RUN: &str = "grade every shard from the same download, with the same tests and options";

#[derive(Deserialize)]
struct Submissions<T> {
    submissions: Vec<T>,
}

/// As much of a record as it takes to check a shard.
#[derive(Deserialize)]
struct Outline {
    student: String,
    max_score: Points,
    tests: Vec<TestOutline>,
}

#[derive(Deserialize, PartialEq)]
struct TestOutline {
    name: String,
    max_score: Points,
}

struct Shard {
    folder: PathBuf,
    heading: Heading,
    students: Vec<Outline>,
}

/// In order, from the first part to the last.
pub struct Shards(Vec<Shard>);

fn read_results<T: DeserializeOwned>(folder: &Path) -> Result<T> {
    let path = Output::Results.path(folder);
    let file = files::open(&path).map_err(|cause| Error::reading(&path, &cause))?;
    serde_json::from_reader(BufReader::new(file))
        .map_err(|cause| Error::at_line(path.display(), cause.line(), cause, "grade that shard again"))
}

pub(super) fn read_rows(folder: &Path) -> Result<Vec<Row>> {
    Ok(read_results::<Submissions<Record>>(folder)?.submissions.iter().map(Record::row).collect())
}

impl Shard {
    fn read(folder: &Path) -> Result<Self> {
        let heading: Heading = read_results(folder)?;
        if heading.version > VERSION {
            let problem = format!("the results in {} are of version {}", folder.display(), heading.version);
            return Err(Error::input(problem, "upgrade brkcheck"));
        }
        let students = read_results::<Submissions<Outline>>(folder)?.submissions;
        Ok(Self { folder: folder.into(), heading, students })
    }

    /// A run of a whole class is its only shard.
    fn part(&self) -> (usize, usize) {
        self.heading.shard.unwrap_or((1, 1))
    }

    /// The tests that each student had. With several parts, that depends on which of them were handed in.
    fn tests(&self) -> Option<&[TestOutline]> {
        let tests = self.students.iter().map(|student| &student.tests[..]).find(|tests| !tests.is_empty())?;
        tests.iter().all(|test| !test.name.contains('/')).then_some(tests)
    }

    fn difference(&self, other: &Self) -> Option<String> {
        fn differ<T: PartialEq>(one: Option<T>, other: Option<T>) -> bool {
            one.is_some() && other.is_some() && one != other
        }
        let max_score = |shard: &Self| shard.students.first().map(|student| student.max_score);
        if self.heading.spec != other.heading.spec {
            return Some(format!("specs, {} and {}", self.heading.spec, other.heading.spec));
        }
        if let (Some(ours), Some(theirs)) = (&self.heading.setup, &other.heading.setup)
            && let Some(difference) = ours.difference(theirs)
        {
            return Some(difference);
        }
        if differ(self.heading.class.as_ref(), other.heading.class.as_ref()) {
            return Some("classes: a student, or somebody's work, is not the same".into());
        }
        // This much shows even in shards that did not record their set-up.
        let has_other_tests = differ(max_score(self), max_score(other)) || differ(self.tests(), other.tests());
        has_other_tests.then(|| "tests or points".into())
    }
}

impl Shards {
    pub fn read(folders: &[PathBuf]) -> Result<Self> {
        let mut shards = folders.iter().map(|folder| Shard::read(folder)).collect::<Result<Vec<_>>>()?;
        shards.sort_by_key(Shard::part);
        let shards = Self(shards);
        shards.check_parts()?;
        shards.check_alike()?;
        shards.check_students()?;
        Ok(shards)
    }

    /// Whether all of them say how they were graded.
    pub fn are_recorded(&self) -> bool {
        self.0.iter().all(|shard| shard.heading.setup.is_some())
    }

    fn check_parts(&self) -> Result<()> {
        let parts: Vec<_> = self.0.iter().map(Shard::part).collect();
        let Some(&(_, count)) = parts.first() else {
            return Err(Error::input("there are no shards", "name their --out folders"));
        };
        if parts.iter().copied().eq((1..=count).map(|part| (part, count))) {
            return Ok(());
        }
        let given = text::listing(parts.iter().map(|(part, count)| format!("{part}/{count}")), "and");
        Err(Error::input(
            format!("the shards are {given}"),
            format!("give each of the {count} shards of one run exactly once"),
        ))
    }

    fn check_alike(&self) -> Result<()> {
        for (place, shard) in self.0.iter().enumerate() {
            for other in &self.0[..place] {
                if let Some(difference) = other.difference(shard) {
                    let both = format!("{} and {}", other.folder.display(), shard.folder.display());
                    return Err(Error::input(format!("{both} were graded with different {difference}"), SAME_RUN));
                }
            }
        }
        Ok(())
    }

    /// A class is dealt out in the order of its names, so a student who is missing or extra breaks the turns.
    fn check_students(&self) -> Result<()> {
        let mut dealt = Vec::new();
        for (place, shard) in self.0.iter().enumerate() {
            dealt.extend(shard.students.iter().map(|outline| (outline.student.as_str(), place)));
        }
        dealt.sort();
        if let Some([(twice, _), _]) = dealt.array_windows().find(|[(one, _), (other, _)]| one == other) {
            return Err(Error::input(format!("{twice} is in the shards twice"), SAME_RUN));
        }
        let census = self.0.iter().find_map(|shard| shard.heading.class.as_ref());
        if let Some(census) = census.filter(|census| census.students != dealt.len()) {
            let problem = format!("the shards hold {} of a class of {}", dealt.len(), census.students);
            return Err(Error::input(problem, SAME_RUN));
        }
        for (turn, (student, place)) in dealt.iter().enumerate() {
            if turn % self.0.len() != *place {
                return Err(Error::input(format!("the shards leave a gap in the class, before {student}"), SAME_RUN));
            }
        }
        Store::check_reports_differ(dealt.iter().map(|(student, _)| *student))
    }

    /// Copies every result and page. `note` gets what the user should know.
    pub fn merge_into(&self, store: &Store, note: &dyn Fn(&str)) -> Result<(Heading, Vec<Row>)> {
        let mut rows = Vec::new();
        for shard in &self.0 {
            let kit = store::sources_in(&shard.folder, KIT);
            if !kit.is_empty() {
                store.keep_sources(KIT, &kit)?;
            }
            for mut record in read_results::<Submissions<Record>>(&shard.folder)?.submissions {
                if shard.heading.setup.is_none() {
                    record.withdraw_what_was_not_seen();
                }
                record.report = Store::report_path(&record.student);
                if let Some(withheld) = &mut record.withheld {
                    withheld.staff_report = staff_report_path(&record.report);
                }
                let earned = record.earned_score.take();
                if earned.is_some() && earned != record.score {
                    note(&format!("{} is merged with the score earned, and only this run's decisions", record.student));
                    record.score = earned;
                }
                let row = record.row();
                let read_page = |report: &str| -> Result<Vec<u8>> {
                    let page = files::read(&shard.folder.join(report), "report", FILE_LIMIT)?;
                    Ok(if earned.is_some() { decisions::restored(&page, &row) } else { page })
                };
                if let Some(withheld) = &record.withheld
                    && let Some(set_aside) =
                        store.write_page(&withheld.staff_report, &read_page(&withheld.staff_report)?)?
                {
                    note(&set_aside);
                }
                store.keep_sources(&record.report, &store::sources_in(&shard.folder, &record.report))?;
                let page = read_page(&record.report)?;
                if let Some(set_aside) = store.keep(&record, None, &page)? {
                    note(&set_aside);
                }
                rows.push(row);
            }
        }
        rows.sort_by(|one, other| one.student.cmp(&other.student));

        let first = &self.0[0].heading;
        let unused: IndexSet<_> = self.0.iter().flat_map(|shard| &shard.heading.unused).cloned().collect();
        let mut moved: Vec<_> = self.0.iter().flat_map(|shard| &shard.heading.moved).cloned().collect();
        moved.sort_by(|one, other| one.student.cmp(&other.student));
        let heading = Heading {
            version: VERSION,
            spec: first.spec.clone(),
            shard: None,
            setup: if self.are_recorded() { first.setup.clone() } else { None },
            class: None,
            unused: unused.into_iter().collect(),
            moved,
        };
        Ok((heading, rows))
    }
}
