//! Works out which calls went unseen, and so whether the counts can answer for a budget. Pure.

use super::catalogue::LoadedFile;
use super::functions::{Functions, Known};
use crate::elf::Binding;
use crate::results::{Blindness, Unseen, Usage};
use std::rc::Rc;

/// What a process has loaded.
#[derive(Clone, Default)]
pub struct Image {
    /// `None` if it could not be read.
    pub program: Option<Rc<LoadedFile>>,
    pub libraries: Vec<Rc<LoadedFile>>,
}

/// What it was seen to do.
#[derive(Clone, Copy, Default)]
pub struct Conduct {
    pub moved_break_outside_calls: bool,
    /// It may then have ended before it loaded anything.
    pub was_killed: bool,
}

impl Image {
    pub fn add(&mut self, library: &Rc<LoadedFile>) {
        if !self.libraries.iter().any(|known| Rc::ptr_eq(known, library)) {
            self.libraries.push(Rc::clone(library));
        }
    }

    /// Once the process has ended, or has started another program.
    pub fn unseen(&self, functions: &Functions, conduct: Conduct) -> Vec<Unseen> {
        let mut unseen = Vec::new();
        unseen.extend(self.unseen_in_program(functions, conduct));
        for library in &self.libraries {
            unseen.extend(self.unseen_in_library(library, functions));
        }
        unseen
    }

    fn unseen_in_program(&self, functions: &Functions, conduct: Conduct) -> Option<Unseen> {
        let file = self.program.as_ref()?;
        let name = file.name.clone();
        let defined = followed(file, functions, |_, binding| binding != Binding::Imported);
        if file.linkage.is_static {
            Some(Unseen::Static { program: name })
        } else if !file.linkage.has_sections {
            Some(Unseen::NoSymbols { file: name })
        } else if !defined.is_empty() {
            Some(Unseen::CompiledIn { functions: defined, file: name })
        } else if !conduct.was_killed && !self.libraries.iter().any(|library| library.is_allocator()) {
            Some(Unseen::NoAllocatorLoaded { program: name })
        } else if file.linkage.is_stripped && conduct.moved_break_outside_calls {
            Some(Unseen::StrippedMovesBreak { program: name })
        } else {
            None
        }
    }

    fn unseen_in_library(&self, library: &LoadedFile, functions: &Functions) -> Vec<Unseen> {
        let name = || library.name.clone();
        if !library.linkage.has_sections {
            return vec![Unseen::NoSymbols { file: name() }];
        }
        let mut unseen = Vec::new();
        let indirect = followed(library, functions, |_, binding| binding == Binding::Indirect);
        if !indirect.is_empty() {
            unseen.push(Unseen::Indirect { functions: indirect, library: name() });
        }
        let private =
            followed(library, functions, |known, binding| binding == Binding::Private && !offers(library, known));
        if !private.is_empty() {
            unseen.push(Unseen::CompiledIn { functions: private, file: name() });
        }
        // Any other library's `operator new`, such as libstdc++'s, goes on to a `malloc` that is seen.
        if library.is_allocator() {
            for &(known, _) in &library.linkage.functions {
                if let Known::Unfollowed(function) = known
                    && offers(library, known)
                    && self.uses(known)
                {
                    unseen.push(Unseen::Unfollowed { function, library: name() });
                }
            }
        }
        unseen
    }

    /// An allocator that is built on another calls it from within a call that is seen, so that does not count.
    fn uses(&self, known: Known) -> bool {
        let mut users = self.program.iter().chain(self.libraries.iter().filter(|library| !library.is_allocator()));
        users.any(|file| file.linkage.functions.contains(&(known, Binding::Imported)))
    }
}

fn offers(library: &LoadedFile, wanted: Known) -> bool {
    let is_offer = |binding| matches!(binding, Binding::Exported(_) | Binding::Indirect);
    library.linkage.functions.iter().any(|&(known, binding)| known == wanted && is_offer(binding))
}

/// The names of the followed functions that a file binds in a certain way.
fn followed(file: &LoadedFile, functions: &Functions, is_wanted: impl Fn(Known, Binding) -> bool) -> Vec<String> {
    let mut names = Vec::new();
    for &(known, binding) in &file.linkage.functions {
        let Known::Followed(number) = known else { continue };
        let name = functions.all[number].name();
        if is_wanted(known, binding) && !names.contains(&name) {
            names.push(name);
        }
    }
    names.into_iter().map(String::from).collect()
}

/// `preloaded` is the allocator that the user named.
pub fn blindness(usage: &Usage, unseen: &[Unseen], preloaded: Option<&LoadedFile>) -> Option<Blindness> {
    let was_called = |number: usize| usage.calls[number].1 > 0;
    if !unseen.is_empty() {
        Some(Blindness::SomeCallsUnseen)
    } else if !(0..usage.calls.len()).any(was_called) {
        Some(Blindness::NoCallSeen)
    } else if preloaded.is_some_and(|library| !library.exports().any(|(number, _)| was_called(number))) {
        Some(Blindness::AllocatorUnused)
    } else {
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::elf::{Export, Linkage};
    use crate::report::usage::not_seen;
    use std::sync::LazyLock;

    static FUNCTIONS: LazyLock<Functions> = LazyLock::new(|| Functions::new(None));
    const EXPORTED: Binding =
        Binding::Exported(Export { address: 0, segment_offset: 0, segment_address: 0, value_offset: 0 });

    fn file(name: &str, symbols: &[(&str, Binding)]) -> LoadedFile {
        let known = |&(symbol, binding): &(&str, _)| (FUNCTIONS.recognise(symbol.as_bytes()).unwrap(), binding);
        let linkage = Linkage {
            architecture: crate::sys::arch::ELF_MACHINE,
            is_static: false,
            has_sections: true,
            is_stripped: false,
            functions: symbols.iter().map(known).collect(),
        };
        LoadedFile { name: name.into(), linkage }
    }

    fn libc() -> LoadedFile {
        file("libc.so", &[("malloc", EXPORTED), ("malloc", Binding::Private), ("__libc_malloc", EXPORTED)])
    }

    fn said(program: LoadedFile, libraries: Vec<LoadedFile>, conduct: Conduct) -> String {
        let image = Image { program: Some(program.into()), libraries: libraries.into_iter().map(Rc::new).collect() };
        not_seen(&image.unseen(&FUNCTIONS, conduct)).join("\n")
    }

    #[test]
    fn ordinary_ways_of_linking_hide_nothing() {
        let program = || file("app", &[("malloc", Binding::Imported), ("_Znwm", Binding::Imported)]);
        let standard = file("libstdc++.so", &[("_Znwm", EXPORTED), ("malloc", Binding::Imported)]);
        let wrapper = file("wrapper.so", &[("malloc", EXPORTED), ("__libc_malloc", Binding::Imported)]);
        let moves_break = Conduct { moved_break_outside_calls: true, was_killed: false };
        assert_eq!(said(program(), vec![wrapper, standard, libc()], moves_break), "");
        assert_eq!(said(program(), vec![], Conduct { was_killed: true, ..moves_break }), "");
    }

    #[test]
    fn each_way_of_hiding_calls_is_named() {
        let plain = Conduct::default();
        let changed = |name, change: fn(&mut Linkage<Known>)| {
            let mut file = file(name, &[]);
            change(&mut file.linkage);
            file
        };
        let stripped = || changed("app", |linkage| linkage.is_stripped = true);
        assert_eq!(said(stripped(), vec![libc()], plain), "");
        let own = [("os_malloc", Binding::Private), ("os_free", Binding::Private)];
        let jemalloc = file("je.so", &[("malloc", EXPORTED), ("_Znwm", EXPORTED), ("mallocx", EXPORTED)]);
        let all = [
            said(changed("app", |linkage| linkage.is_static = true), vec![], plain),
            said(file("app", &own), vec![libc()], plain),
            said(stripped(), vec![libc()], Conduct { moved_break_outside_calls: true, ..plain }),
            said(file("app", &[]), vec![], plain),
            said(file("app", &[]), vec![libc(), file("a.so", &own)], plain),
            said(file("app", &[]), vec![libc(), file("a.so", &[("os_malloc", Binding::Indirect)])], plain),
            said(file("app", &[]), vec![libc(), changed("a.so", |linkage| linkage.has_sections = false)], plain),
            said(file("app", &[("_Znwm", Binding::Imported)]), vec![jemalloc], plain),
        ];
        insta::assert_snapshot!(all.join("\n"), @r"
        the calls of app, which is linked statically; its syscalls count as outside
        calls to os_malloc and os_free, compiled into app; their syscalls count as outside
        calls to any allocator compiled into app, which is stripped and moved the break outside calls
        the calls of app, which loaded no library with a function that trace follows
        calls to os_malloc and os_free, compiled into a.so; their syscalls count as outside
        calls to os_malloc, which a.so picks at run time; their syscalls count as outside
        calls to any allocator in a.so, whose symbols cannot be read
        calls to operator new in je.so, which trace does not follow; their syscalls count as outside
        ");
    }
}
