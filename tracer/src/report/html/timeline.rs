//! Pictures as the data that `timeline.js` draws. A row or a caption that many frames share is stored once.

use crate::report::picture::{Drawing, Row};
use crate::report::words::picture::{self, Caption, WordedRow};
use crate::results::Frame;
use indexmap::IndexSet;
use serde::Serialize;

const MOST_ROWS: usize = 120;

#[derive(Default)]
pub(super) struct Timelines {
    rows: IndexSet<Row>,
    captions: IndexSet<Caption>,
    timelines: Vec<Timeline>,
}

/// Its numbers are places in `steps`.
#[derive(Serialize)]
struct Timeline {
    steps: Vec<Step>,
    focus: usize,
    wrong: Option<usize>,
    broken: Option<usize>,
}

#[derive(Serialize)]
struct Step {
    /// What the call did on each side.
    outcomes: Vec<String>,
    caption: usize,
    rows: Vec<usize>,
}

#[derive(Serialize)]
struct Data<'a> {
    rows: Vec<WordedRow>,
    captions: Vec<&'a Caption>,
    timelines: &'a [Timeline],
}

impl Timelines {
    /// Gives its place among them.
    pub fn add(&mut self, drawing: Drawing) -> usize {
        let frames = &drawing.picture.frames;
        let place = |call: usize| call - frames[0].call;
        let timeline = Timeline {
            steps: frames.iter().map(|frame| self.step(drawing, frame)).collect(),
            focus: place(drawing.focus().call),
            wrong: drawing.picture.wrong.map(place),
            broken: drawing.first_broken().map(|frame| place(frame.call)),
        };
        self.timelines.push(timeline);
        self.timelines.len() - 1
    }

    /// JSON that can stand in a `<script>`, unless there is nothing to draw.
    pub fn data(&self) -> Option<String> {
        if self.timelines.is_empty() {
            return None;
        }
        let rows = self.rows.iter().map(WordedRow::of).collect();
        let data = Data { rows, captions: self.captions.iter().collect(), timelines: &self.timelines };
        Some(serde_json::to_string(&data).expect("it has only plain values").replace('<', r"\u003c"))
    }

    fn step(&mut self, drawing: Drawing, frame: &Frame) -> Step {
        let rows = drawing.rows(frame, MOST_ROWS).into_iter();
        Step {
            outcomes: frame.expected.iter().chain([&frame.actual]).map(picture::outcome).collect(),
            caption: self.captions.insert_full(Caption::of(drawing, frame)).0,
            rows: rows.map(|row| self.rows.insert_full(row).0).collect(),
        }
    }
}
