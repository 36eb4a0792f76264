//! A picture's rows in words, for the terminal and the page alike, and as text.

use super::difference::effect;
use crate::base::text::{self, printable};
use crate::calls::{Damage, Value};
use crate::report::picture::{Cell, Drawing, Fill, Flaw, Place, Row, Touch};
use crate::results::{FieldValue, Frame, Side, Site};
use serde::Serialize;

const ROWS_IN_TEXT: usize = 12;

#[derive(Serialize)]
pub struct WordedRow {
    place: String,
    expected: WordedCell,
    actual: WordedCell,
    differs: bool,
}

#[derive(Serialize)]
struct WordedCell {
    fill: Fill,
    /// Empty if it goes on from the row above.
    text: String,
    detail: String,
    flaws: Vec<String>,
    touched: bool,
    /// The equal blocks that it stands for, the bytes of each, and how many of those a caller asked for.
    count: usize,
    size: u64,
    asked: Option<u64>,
}

/// What stands above a frame's rows.
#[derive(PartialEq, Eq, Hash, Serialize)]
pub struct Caption {
    /// Of the sides that there are.
    titles: Vec<String>,
    notes: Vec<String>,
}

impl WordedRow {
    pub fn of(row: &Row) -> Self {
        let (place, site) = match row.place {
            Place::Offset(Site::Heap, offset) => (spelled(offset, row), Site::Heap),
            Place::Offset(site, offset) => (format!("+{}", spelled(offset, row)), site),
            Place::Whole(site @ Site::Mapping { .. }) => ("mapping".into(), site),
            Place::Whole(site) => ("elsewhere".into(), site),
            Place::LeftOut => (format!("{} more", row.count), Site::Nowhere),
        };
        let [expected, actual] = [&row.expected, &row.actual].map(|cell| WordedCell::of(cell, row, site));
        Self { place, expected, actual, differs: row.differs }
    }
}

impl WordedCell {
    fn of(cell: &Cell, row: &Row, site: Site) -> Self {
        let size = cell.size;
        let text = match cell.fill {
            _ if cell.continues => String::new(),
            Fill::Nothing => String::new(),
            Fill::Used => format!("used {size}"),
            Fill::Free => format!("free {size}"),
            Fill::Live => format!("live {size}"),
            Fill::Unmarked => format!("block {size}"),
            Fill::Unknown => "not known".into(),
            Fill::Break => "the break".into(),
            Fill::Mapping => format!("mapped {size}"),
            Fill::Beyond => format!("{} past {}", text::count(size, "byte"), edge(site)),
        };
        let count = if text.is_empty() { 1 } else { row.count };
        let mut flaws = Vec::from_iter(cell.flaws.iter().map(|found| flaw(found, row, site)));
        // Filling a block that overlaps another changes both, and that is the recorder's doing.
        let overlaps = cell.flaws.iter().any(|found| matches!(found, Flaw::Overlaps { .. }));
        if let Some((damage, from)) = cell.holder.and_then(|holder| holder.harm)
            && !overlaps
        {
            flaws.push(harm(damage, from));
        }
        let asked = cell.holder.map(|holder| holder.asked);
        let detail = detail(cell, count, site);
        Self { fill: cell.fill, text, detail, flaws, touched: cell.touch.is_some(), count, size, asked }
    }

    fn as_text(&self) -> String {
        let pattern = match self.fill {
            Fill::Nothing => "",
            Fill::Used | Fill::Live => "##",
            Fill::Free => "..",
            Fill::Unmarked | Fill::Unknown => "??",
            Fill::Break | Fill::Mapping => "==",
            Fill::Beyond => "!!",
        };
        let detail = if self.detail.is_empty() { String::new() } else { format!(" ({})", self.detail) };
        format!("{pattern} {}{detail}", self.text)
    }
}

fn spelled(offset: i64, row: &Row) -> String {
    if row.is_in_decimal {
        return offset.to_string();
    }
    format!("{}{:#x}", if offset < 0 { "-" } else { "" }, offset.unsigned_abs())
}

fn edge(site: Site) -> &'static str {
    if site == Site::Heap { "the break" } else { "the mapping" }
}

fn detail(cell: &Cell, count: usize, site: Site) -> String {
    let mut parts = Vec::new();
    if count > 1 {
        parts.push(format!("{count} such blocks"));
    }
    if let Some(label) = cell.label {
        parts.push(label.to_string());
    }
    if let (Fill::Mapping, Site::Mapping { maker, .. }) = (cell.fill, site) {
        parts.push(maker.map_or("before call 1".into(), |maker| format!("by call {}", maker + 1)));
    }
    if let Some(holder) = cell.holder {
        let is_new = cell.touch == Some(Touch::Returned);
        let call = if is_new { "this call".into() } else { format!("call {}", holder.call + 1) };
        parts.push(if holder.asked == cell.size { call } else { format!("{call} asked {}", holder.asked) });
    } else if cell.fill == Fill::Used && !cell.continues {
        parts.push("no caller's".into());
    }
    if cell.touch == Some(Touch::PassedIn) {
        parts.push("passed in".into());
    }
    parts.join(", ")
}

fn flaw(flaw: &Flaw, row: &Row, site: Site) -> String {
    match flaw {
        Flaw::Overlaps { other, bytes } => {
            format!("shares {} with the block at {}", text::count(*bytes, "byte"), spelled(*other, row))
        }
        Flaw::TooFar => format!("ends past {}", edge(site)),
        Flaw::BelowHeap => "starts below the heap".into(),
        Flaw::NoMemory => "lies in neither the heap nor a mapping".into(),
        Flaw::Leaked => "still mapped, with no live block in it".into(),
        Flaw::FreeButHeld => "marked free, and never freed".into(),
        Flaw::Field { name, value } => format!("broken: {} {}", printable(name), field_value(*value, row)),
    }
}

fn field_value(value: FieldValue, row: &Row) -> String {
    match value {
        FieldValue::Number(number) => format!("= {number}"),
        FieldValue::Null => "= NULL".into(),
        FieldValue::Heap(offset) => format!("leads to {}", spelled(offset.cast_signed(), row)),
        FieldValue::Mapping => "leads into a mapping".into(),
        FieldValue::Released => "leads to memory that was given back".into(),
        FieldValue::Elsewhere => "leads outside the heap".into(),
        FieldValue::Unknown => "holds nothing that the allocator wrote".into(),
    }
}

fn harm(damage: Damage, from: Option<u64>) -> String {
    let what = match damage {
        Damage::Corrupt | Damage::Suspect => "its contents changed",
        Damage::Lost => "its contents are not the old block's",
        Damage::Dirty => "it is not zero",
    };
    from.map_or(what.into(), |from| format!("{what}, from byte {from}"))
}

impl Caption {
    pub fn of(drawing: Drawing, frame: &Frame) -> Self {
        let picture = drawing.picture;
        let mut caption = Self { titles: Vec::new(), notes: Vec::new() };
        if frame.expected.is_some() {
            caption.titles.push(if drawing.is_binding(frame) { "expected" } else { "one correct heap" }.into());
            if let Some(open) = picture.open_from.filter(|&open| open <= frame.call) {
                caption.notes.push(format!("The spec leaves call {} open, so yours may differ.", open + 1));
            }
            if let Some(followed) = picture.followed.filter(|&followed| followed < frame.call) {
                let call = followed + 1;
                caption.notes.push(format!("Call {call} differed too; the expected heap goes on from what yours did."));
            }
        }
        match drawing.own_blocks(frame) {
            Some(own) if own.call < frame.call => caption.titles.push("yours, as the call began".into()),
            Some(_) => caption.titles.push("yours".into()),
            None => {
                caption.titles.push("yours, as seen from outside".into());
                caption.notes.push("Your own list was not read: a live block has the size that was asked for.".into());
            }
        }
        caption
    }
}

/// What the call did on one side.
pub fn outcome(side: &Side) -> String {
    if side.entry.result == Value::Unfinished { "never returns".into() } else { effect(&side.entry, side.break_before) }
}

/// How to read the numbers.
pub fn legend(drawing: Drawing) -> String {
    let mut legend = String::from("payloads by offset from HeapStart, sizes in bytes");
    if drawing.picture.header > 0 {
        legend += &format!(", each after a {}-byte header", drawing.picture.header);
    }
    legend
}

/// The frame that shows the fault.
pub(super) fn draw(drawing: Drawing) -> String {
    let frame = drawing.focus();
    let Caption { titles, notes } = Caption::of(drawing, frame);
    let rows = Vec::from_iter(drawing.rows(frame, ROWS_IN_TEXT).iter().map(WordedRow::of));
    let place_width = rows.iter().map(|row| row.place.len()).max().unwrap_or(0);
    let expected_width = rows.iter().map(|row| row.expected.as_text().len()).fold(titles[0].len(), usize::max);
    let line = |place: &str, expected: &str, sign: &str, actual: &str| {
        let left =
            if frame.expected.is_some() { format!("{expected:expected_width$} {sign:2} ") } else { String::new() };
        format!("{place:>place_width$}  {left}{actual}").trim_end().to_owned()
    };

    let mut lines = vec![format!("after call {}: {}", frame.call + 1, legend(drawing))];
    lines.push(line("", &titles[0], "", &titles[titles.len() - 1]));
    for row in &rows {
        let sign = if row.differs { "!=" } else { "" };
        lines.push(line(&row.place, &row.expected.as_text(), sign, &row.actual.as_text()));
        for flaw in &row.actual.flaws {
            lines.push(line("", "", "", &format!("   ^ {flaw}")));
        }
    }
    lines.extend(notes);
    lines.join("\n")
}
