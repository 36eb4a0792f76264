//! The scores of the last run that finished, and why each of today's differs.
//!
//! They are replaced only once a run has said all that it has to say. So the run after a killed one still compares
//! with what staff last saw.

use super::merge::read_rows;
use super::ownership;
use super::store::{FILE_LIMIT, STATE, Store};
use crate::base::error::{Error, Result};
use crate::base::files;
use crate::base::points::Points;
use crate::results::{Aspect, GradedWith, Move, Review, Row, SetupChange};
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use std::collections::HashMap;
use std::path::PathBuf;

/// As much of a result as it takes to explain a later one.
#[derive(Serialize, Deserialize)]
struct Standing {
    student: String,
    id: Option<String>,
    score: Option<Points>,
    /// The adjustments in hundredths, and the late penalty in percent.
    decisions: (i64, Points),
    source: Option<String>,
    /// The digest of each graded file, by its name.
    files: IndexMap<String, String>,
    graded_with: Option<GradedWith>,
    /// `None` if the tests did not run.
    failed_tests: Option<Vec<String>>,
}

pub struct Standings {
    path: PathBuf,
    /// Both as JSON, which is read only if they differ.
    before: Vec<u8>,
    now: Vec<u8>,
}

impl Standing {
    fn of(row: &Row) -> Self {
        let percent = row.decisions.lateness.as_ref().map_or(Points::ZERO, |late| late.penalty(Points::whole(100)));
        Self {
            student: row.student.clone(),
            id: row.id.clone(),
            score: row.score,
            decisions: (row.decisions.adjusted_by().0, percent),
            source: row.source.clone(),
            files: row.hand_in.files.iter().map(|file| (file.name.clone(), file.sha256.clone())).collect(),
            graded_with: row.hand_in.graded_with.clone(),
            failed_tests: row.status.was_run().then(|| row.failed_tests.clone()),
        }
    }

    fn move_to(&self, now: &Self) -> Move {
        // Work that could not be opened has no hash, and neither has any of release 0.1.0.
        let mut work_changed = match (&self.source, &now.source) {
            (Some(before), Some(now)) => Some(before != now),
            _ if self.graded_with.is_some() && now.graded_with.is_some() => Some(self.source != now.source),
            _ => None,
        };
        let mut files = Vec::new();
        if work_changed == Some(true) && self.graded_with.is_some() {
            let names = now.files.keys().chain(self.files.keys().filter(|name| !now.files.contains_key(*name)));
            files.extend(names.filter(|name| self.files.get(*name) != now.files.get(*name)).cloned());
        }
        let failed_tests = self.failed_tests.as_ref().zip(now.failed_tests.as_ref());
        let setup_changed = setup_changes(self.graded_with.as_ref(), now.graded_with.as_ref());
        let decisions_changed = self.decisions != now.decisions;
        // Another README, or another upload of the same sources, is not what moved a score.
        let has_same_build = failed_tests.is_some() && !self.files.is_empty() && self.files == now.files;
        if has_same_build && (decisions_changed || !setup_changed.is_empty()) {
            work_changed = Some(false);
        }
        Move {
            student: now.student.clone(),
            from: self.score,
            to: now.score,
            work_changed,
            files,
            setup_changed,
            decisions_changed,
            now_passes: failed_tests.map_or(Vec::new(), |(before, now)| only_in(before, now)),
            now_fails: failed_tests.map_or(Vec::new(), |(before, now)| only_in(now, before)),
        }
    }
}

fn only_in(these: &[String], others: &[String]) -> Vec<String> {
    these.iter().filter(|item| !others.contains(item)).cloned().collect()
}

fn setup_changes(before: Option<&GradedWith>, now: Option<&GradedWith>) -> Vec<SetupChange> {
    let Some(now) = now else { return Vec::new() };
    let Some(before) = before else {
        return vec![SetupChange { what: Aspect::Brkcheck, from: String::new(), to: now.brkcheck.clone() }];
    };
    let dropped = only_in(&before.options, &now.options).join(" ");
    let added = only_in(&now.options, &before.options).join(" ");
    let mut changes = Vec::new();
    for (what, from, to) in [
        (Aspect::Options, &dropped, &added),
        (Aspect::Spec, &before.spec, &now.spec),
        (Aspect::Suite, &before.suite, &now.suite),
        (Aspect::Compiler, &before.compiler, &now.compiler),
        (Aspect::Backend, &before.backend, &now.backend),
        (Aspect::Brkcheck, &before.brkcheck, &now.brkcheck),
    ] {
        if from != to {
            changes.push(SetupChange { what, from: from.clone(), to: to.clone() });
        }
    }
    changes
}

fn to_json(standings: &[Standing]) -> Result<Vec<u8>> {
    serde_json::to_vec(standings).map_err(|cause| Error::system("write the scores", cause))
}

impl Standings {
    /// Comes before any output is replaced. A folder from before these were kept has its scores in `results.json`.
    pub fn open(store: &Store) -> Result<Self> {
        let path = store.folder().join(STATE).join("standings.json");
        if !ownership::is_taken(&path)? {
            let standings: Vec<_> = read_rows(store.folder()).unwrap_or_default().iter().map(Standing::of).collect();
            files::write(&path, to_json(&standings)?)?;
        }
        Ok(Self { before: files::read(&path, "list of scores", FILE_LIMIT)?, now: Vec::new(), path })
    }

    /// Whether an earlier run left any.
    pub fn are_known(&self) -> bool {
        self.before != b"[]"
    }

    /// Fills in who has moved, come and gone.
    pub fn compare(&mut self, rows: &[Row], review: &mut Review) -> Result<()> {
        let standings: Vec<_> = rows.iter().map(Standing::of).collect();
        self.now = to_json(&standings)?;
        if self.now == self.before || !self.are_known() {
            return Ok(());
        }
        let Ok(before) = serde_json::from_slice::<Vec<Standing>>(&self.before) else {
            let problem =
                format!("{} is damaged, so no score can be compared with the last run's", self.path.display());
            return Err(Error::input(problem, "remove it, and results.json takes its place"));
        };
        let (earlier, left) = pair_up(&before, &standings);
        for (now, earlier) in standings.iter().zip(earlier) {
            match earlier {
                Some(earlier) if earlier.score != now.score => review.moved.push(earlier.move_to(now)),
                Some(_) => {}
                None => review.new.push(now.student.clone()),
            }
        }
        review.gone = left.into_iter().map(|standing| standing.student.clone()).collect();
        Ok(())
    }

    /// From now on, runs are compared with this one.
    pub fn settle(&self) -> Result<()> {
        if self.now == self.before { Ok(()) } else { ownership::write_own(&self.path, &self.now) }
    }
}

/// The earlier standing for each of today's, and those that are left over. A student keeps their number when a
/// namesake arrives or blind marking ends, and their name changes.
fn pair_up<'a>(before: &'a [Standing], now: &[Standing]) -> (Vec<Option<&'a Standing>>, Vec<&'a Standing>) {
    let mut left: HashMap<_, _> = before.iter().map(|earlier| ((&earlier.student, &earlier.id), earlier)).collect();
    let mut pairs: Vec<_> = now.iter().map(|standing| left.remove(&(&standing.student, &standing.id))).collect();
    let mut left: Vec<_> = left.into_values().collect();
    left.sort_by_key(|earlier| &earlier.student);
    for (standing, pair) in now.iter().zip(&mut pairs) {
        if pair.is_none()
            && let Some(place) = left.iter().position(|earlier| standing.id.is_some() && earlier.id == standing.id)
        {
            *pair = Some(left.remove(place));
        }
    }
    (pairs, left)
}
