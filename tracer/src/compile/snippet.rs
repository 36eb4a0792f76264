//! Builds a test's snippet as a shared object whose allocator calls go to the recorder.

use super::compiler::words;
use super::job::Job;
use super::object::Unit;
use super::recipe::Recipe;
use super::{Compiler, Stage, headers};
use crate::base::assets;
use crate::base::error::{Error, Result};
use crate::calls::Role;
use crate::spec::{Source, Spec};
use crate::submission::tree::{folder_of, name_of};
use crate::submission::{Language, Tree};
use std::path::Path;

const FLAGS: &str =
    "-I../../utils -I../utils -I. -O0 -fno-omit-frame-pointer -fno-builtin -DBRKCHECK -Dexit=recorder_exit";
/// The course keeps its headers in ../../utils, and brkcheck a shared one in the folder above.
const HEADER_FOLDERS: [&str; 3] = ["..", "../utils", "../../utils"];

impl Compiler {
    pub fn snippet(&self, source: &Source, spec: &Spec) -> Result<Vec<u8>> {
        let name = Path::new(name_of(source.path.as_ref()));
        let folder = Path::new(".").join(folder_of(source.path.as_ref()));
        let mut tree = Tree::of_text(name, source.text.as_bytes());
        tree.add_neighbours(&folder)?;
        for place in HEADER_FOLDERS {
            tree.add_by_ending(place, &folder, "h");
        }
        let mut flags: Vec<_> = words(FLAGS).collect();
        for (role, function) in spec.signatures.names.iter().filter(|(role, _)| **role != Role::DetectorFlag) {
            flags.push(format!("-D{function}=recorder_{}", role.key()).into());
        }
        // A snippet's own globals must not give way to those of a library that includes the tests' header.
        let recipe = Recipe { units: vec![Unit::new(name, flags)], link_flags: words("-Wl,-Bsymbolic -lm").collect() };

        // CFLAGS and a command's own flags are for the allocator.
        let plain = Self { more_flags: Vec::new(), ..self.without_settings() };
        let mut job = Job::new(&plain, spec, Stage::new(&tree, Path::new("")));
        let interface = spec.interface.name;
        let mut course_headers = headers::of_course(spec);
        course_headers.extend(headers::ours_in(&format!("snippets/{interface}")));
        course_headers.extend(headers::ours_in("snippets").iter().map(|name| Path::new("..").join(name)));
        job.prepare(course_headers)?;
        let failure = match job.link(&recipe, &[assets::PRINTF_OBJECT])? {
            Ok(linked) => return Ok(linked.bytes),
            Err(failure) => failure,
        };
        let said = failure.describe(&self.limits);
        plain.charge(failure, Language::C)?;
        let problem = format!("the snippet {} does not compile:\n{said}", source.path);
        Err(Error::input(problem, "correct the snippet; it is a test, not the allocator"))
    }
}
