//! From generated downloads and rosters to a filled gradebook, with a number in each source standing for its score.

use super::gradebook::{Cells, Grade};
use super::{Class, Filling, Gradebook};
use crate::base::points::Points;
use crate::results::{Decisions, HandIn};
use crate::submission::Contents;
use crate::testing::seeded;
use proptest::prelude::*;
use proptest::sample::select;
use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::io::{Cursor, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use tempfile::TempDir;

/// A path and its contents.
type File = (Vec<u8>, Vec<u8>);

const NAMES: [&[u8]; 14] = [
    b"Ana Pop",
    b"Ana Popescu",
    b"Ana",
    b"Pop Ana",
    b"Team Red",
    b"Student 12",
    b"Student 21",
    b"O'Neil de_la Cruz",
    "Ștefan Lup".as_bytes(),
    "李 明".as_bytes(),
    b"\x88\xa2\xa0\xad",
    b"\x8e\xab\xa5\xa3",
    b"=1+1",
    b"2024",
];
const TEAMS: [&str; 4] = ["Team Red", "Ana Pop", "R_1", "7"];
/// What people put after their name, and what Canvas puts after a repeated upload's.
const TAILS: [&str; 5] = ["", "_2024_11_03", "_2024_11_04", "_4_1_final", "_31_9002_osmem"];
const REPEATS: [&str; 3] = ["", "-1", "-0a1b2c3d-4e5f-4a6b-8c7d-9e0f1a2b3c4d"];

pub fn allocator(mark: usize) -> Vec<u8> {
    format!("void *os_malloc(size_t size) {{ return sbrk(size); }} // mark {mark}").into()
}

pub fn zipped(files: &[File]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let options = zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for (name, contents) in files {
        zip.start_file(str::from_utf8(name).unwrap(), options).unwrap();
        zip.write_all(contents).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// Gives a temporary folder, and the path of the class in it.
pub fn write_class(files: &[File], is_packed: bool) -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("given");
    if is_packed {
        let mut tar = tar::Builder::new(Vec::new());
        for (name, contents) in files {
            let mut header = tar::Header::new_gnu();
            header.set_size(contents.len() as u64);
            tar.append_data(&mut header, OsStr::from_bytes(name), &contents[..]).unwrap();
        }
        std::fs::write(&path, tar.into_inner().unwrap()).unwrap();
    } else {
        for (name, contents) in files {
            let target = path.join(OsStr::from_bytes(name));
            std::fs::create_dir_all(target.parent().unwrap()).unwrap();
            std::fs::write(target, contents).unwrap();
        }
    }
    (folder, path)
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Export {
    Moodle,
    MoodleFlat,
    MoodleBlind,
    MoodleTeams,
    /// The worksheet has lost its column of teams.
    MoodleUnlistedTeams,
    Canvas,
    CanvasSplitNames,
    /// Archives named after logins.
    Plain,
}

#[derive(Clone, Debug)]
struct Person {
    name: &'static [u8],
    team: usize,
    tail: &'static str,
    repeat: &'static str,
    handed_in: bool,
}

fn person() -> impl Strategy<Value = Person> {
    (select(&NAMES[..]), 0..TEAMS.len(), select(&TAILS[..]), select(&REPEATS[..]), prop::bool::weighted(0.8))
        .prop_map(|(name, team, tail, repeat, handed_in)| Person { name, team, tail, repeat, handed_in })
}

impl Export {
    fn has_teams(self) -> bool {
        matches!(self, Self::MoodleTeams | Self::MoodleUnlistedTeams)
    }

    /// Teams and people are both numbered from 1, as in Moodle.
    fn mark(self, id: usize, person: &Person) -> usize {
        if self.has_teams() { person.team + 1 } else { id }
    }

    fn files(self, id: usize, person: &Person) -> Vec<File> {
        let mark = self.mark(id, person);
        let name = match self {
            Self::MoodleBlind => b"Participant",
            Self::MoodleTeams => TEAMS[person.team].as_bytes(),
            // Nothing could tell an unlisted team from a person who has both its name and its number.
            Self::MoodleUnlistedTeams => b"Team Blue",
            _ => person.name,
        };
        let spaced = name.iter().map(|&byte| if byte == b'_' { b' ' } else { byte });
        let moodle: Vec<_> = spaced.filter(|&byte| byte != b'\'').collect();
        let mut canvas = name.to_ascii_lowercase();
        canvas.retain(|byte| !byte.is_ascii() || byte.is_ascii_alphanumeric() || *byte == b'_');
        let file = |name: &[u8], rest: String, contents| ([name, rest.as_bytes()].concat(), contents);
        match self {
            Self::MoodleFlat => vec![file(&moodle, format!("_{mark}_assignsubmission_file_osmem.c"), allocator(mark))],
            Self::Canvas | Self::CanvasSplitNames => vec![
                file(&canvas, format!("_{id}_{id}02_osmem{}.c", person.repeat), allocator(mark)),
                file(&canvas, format!("_{id}_{id}01_mine.h"), allocator(mark)),
            ],
            Self::Plain => {
                vec![file(&login(id, person), ".zip".into(), zipped(&[(b"osmem.c".to_vec(), allocator(mark))]))]
            }
            _ => vec![file(&moodle, format!("_{mark}_assignsubmission_file/src/osmem.c"), allocator(mark))],
        }
    }

    fn line(self, id: usize, person: &Person) -> Vec<u8> {
        let start = match self {
            Self::Canvas => [person.name, format!(",{id}").as_bytes()].concat(),
            Self::CanvasSplitNames => {
                let mut words = person.name.splitn(2, |&byte| byte == b' ');
                let first = words.next().unwrap();
                [words.next().unwrap_or(b""), b",", first, format!(",{id}").as_bytes()].concat()
            }
            Self::MoodleBlind => format!("Participant {id}").into(),
            Self::MoodleTeams => [format!("Participant {id},{},", TEAMS[person.team]).as_bytes(), person.name].concat(),
            _ => [format!("Participant {id},").as_bytes(), person.name, b",", &login(id, person)].concat(),
        };
        [&start[..], b",\n"].concat()
    }

    fn headers(self) -> &'static str {
        match self {
            Self::Canvas => "Student,ID,Malloc (5)\n",
            Self::CanvasSplitNames => "LastName,FirstName,ID,Malloc (5)\n",
            Self::MoodleBlind => "Identifier,Grade\n",
            Self::MoodleTeams => "Identifier,Group,Full name,Grade\n",
            _ => "Identifier,Full name,Username,Grade\n",
        }
    }
}

fn login(id: usize, person: &Person) -> Vec<u8> {
    [format!("{id}").as_bytes(), person.name, person.tail.as_bytes()].concat()
}

/// The mark in each of a student's files.
fn marks(student: &super::intake::Student) -> Vec<usize> {
    let Contents::Sources(tree) = student.open().unwrap().contents else { panic!("a student hands in sources") };
    tree.paths().map(|path| tree.text(path).unwrap().rsplit(' ').next().unwrap().parse().unwrap()).collect()
}

const EXPORTS: [Export; 8] = [
    Export::Moodle,
    Export::MoodleFlat,
    Export::MoodleBlind,
    Export::MoodleTeams,
    Export::MoodleUnlistedTeams,
    Export::Canvas,
    Export::CanvasSplitNames,
    Export::Plain,
];

proptest! {
    #![proptest_config(ProptestConfig { cases: seeded().cases / 2, ..seeded() })]

    #[test]
    fn each_student_gets_their_own_score_or_none_with_a_reason(
        export in select(&EXPORTS[..]),
        people in prop::collection::vec(person(), 1..7),
        is_packed: bool,
    ) {
        let mut files = BTreeMap::new();
        let mut book = export.headers().as_bytes().to_vec();
        for (id, person) in (1..).zip(&people) {
            book.extend(export.line(id, person));
            if person.handed_in {
                files.extend(export.files(id, person));
            }
        }
        let handed_in = files.len();
        files.insert(b"clone.sh".to_vec(), Vec::new());
        let (folder, path) = write_class(&Vec::from_iter(files), is_packed);
        let class = match Class::read(&path, &folder.path().join("out")) {
            Ok(class) => class,
            Err(error) => {
                prop_assert_eq!(handed_in, 0, "{}", error);
                return Ok(());
            }
        };

        // Every file is in one row or unused, and no row has two people's.
        let marks: Vec<_> = class.students.iter().map(marks).collect();
        prop_assert_eq!(&class.unused, &["clone.sh"]);
        prop_assert_eq!(marks.concat().len(), handed_in);
        prop_assert!(marks.iter().all(|own| own.iter().all(|mark| *mark == own[0])));

        let decisions = &Decisions::default();
        let hand_in = &HandIn::default();
        let grades: Vec<_> = class.students.iter().zip(&marks).map(|(student, marks)| Grade {
            student: &student.name,
            id: student.id.as_deref(),
            score: Some(Points::whole(marks[0] as u64)),
            max_score: Points::whole(90),
            decisions,
            first_cause: None,
            hand_in,
        }).collect();
        let book = Gradebook::parse(book, "book.csv".as_ref(), None).unwrap();
        let filled = book.fill(&grades, Filling::default(), &mut Cells::default());
        let lines = String::from_utf8_lossy(&filled.csv).into_owned();
        let is_explained = !filled.warnings.is_empty() || !filled.without_row.is_empty();
        for ((id, person), line) in (1..).zip(&people).zip(lines.lines().skip(1)) {
            let cell = line.rsplit(',').next().unwrap();
            let own = export.mark(id, person);
            let is_owed = marks.iter().any(|marks| marks[0] == own);
            if cell.is_empty() {
                let may_be_unclear = matches!(export, Export::MoodleUnlistedTeams | Export::Plain);
                prop_assert!(!is_owed || (may_be_unclear && is_explained), "{line}: {:?}", filled.warnings);
            } else {
                prop_assert_eq!(cell, own.to_string(), "{}", line);
            }
        }
    }
}
