//! Who shares each submission's grade: whoever handed it in, whom it names, and their group in the worksheet.
//!
//! A number of the institution's, or an address, is enough. Where what a submission says could mean two things,
//! nobody is chosen, and there is a [`Doubt`].

use super::Grade;
use super::roster::Roster;
use crate::commands::grade::names::{Name, SURE_DIGITS, digits, number_key};
use crate::results::{Doubt, NamedIn, Submitter, Unsure};
use indexmap::{IndexMap, IndexSet};
use std::collections::{HashMap, HashSet};

/// A larger group may be a section, whose members each hand in their own work.
const LARGEST_TEAM: usize = 6;
/// Where Moodle puts everyone who has no team.
const NO_TEAM: &str = "Default group";
/// A number with fewer digits may count lines or groups.
const FEWEST_DIGITS: usize = 3;

/// People are places in the roster.
#[derive(Default)]
pub struct Share {
    /// Whose work the platform, or the submission's own name, says that it is.
    pub uploaders: Vec<usize>,
    /// Whom the submission or the worksheet names as its authors.
    pub named: IndexSet<usize>,
    /// Whose work it is, with the uploaders first.
    pub members: IndexSet<usize>,
    /// Those of them who get their grade from it, and not from their team's other upload of the same work.
    pub owners: Vec<usize>,
    pub doubts: Vec<Doubt>,
}

struct Directory<'a> {
    roster: &'a Roster,
    by_key: HashMap<&'a str, Vec<usize>>,
    /// The key of each person's name.
    names: HashSet<String>,
    groups: HashMap<&'a str, Vec<usize>>,
}

/// One for each grade.
pub fn shares(roster: &Roster, grades: &[Grade]) -> Vec<Share> {
    let directory = Directory::of(roster);
    let mut shares: Vec<_> = grades.iter().map(|grade| directory.share(grade)).collect();
    directory.add_groups(&mut shares, grades);
    give_owners(&mut shares, grades);
    shares
}

impl<'a> Directory<'a> {
    fn of(roster: &'a Roster) -> Self {
        let names = roster.people.iter().map(|person| person.name.key()).collect();
        let mut directory = Self { roster, by_key: HashMap::new(), names, groups: HashMap::new() };
        for (place, person) in roster.people.iter().enumerate() {
            for key in &person.keys {
                directory.by_key.entry(key).or_default().push(place);
            }
            if !person.team.is_empty() && person.team != NO_TEAM {
                directory.groups.entry(&person.team).or_default().push(place);
            }
        }
        directory.groups.retain(|_, members| members.len() <= LARGEST_TEAM);
        directory
    }

    fn share(&self, grade: &Grade) -> Share {
        let uploaders = self.roster.find_uploaders(grade).unwrap_or_default();
        let mut share = Share { members: uploaders.iter().copied().collect(), uploaders, ..Share::default() };
        let doubt = |submitter: &Submitter, reason| Doubt {
            student: grade.student.into(),
            submitter: submitter.label().into(),
            named_in: submitter.named_in,
            reason,
        };

        let mut found = Vec::new();
        for submitter in &grade.hand_in.submitters {
            match self.find(submitter, grade, &share.uploaders) {
                Ok(person) => found.push((person, submitter)),
                Err(Unsure::NotInGradebook) if !grade.hand_in.surely_names(submitter) => {}
                Err(reason) => share.doubts.push(doubt(submitter, reason)),
            }
        }
        // The list may be left over from work with another partner, or the archive's name may have a slip.
        let is_in = |place, person| found.iter().any(|(other, by)| *other == person && by.named_in == place);
        let is_agreed = |person| {
            share.uploaders.contains(&person) || (is_in(NamedIn::List, person) && is_in(NamedIn::Archive, person))
        };
        let adds_somebody = |place| found.iter().any(|(person, by)| by.named_in == place && !is_agreed(*person));
        let is_contradicted = adds_somebody(NamedIn::List) && adds_somebody(NamedIn::Archive);
        for &(person, submitter) in &found {
            if is_contradicted && !is_agreed(person) {
                share.doubts.push(doubt(submitter, Unsure::Contradicted));
            } else {
                share.named.insert(person);
            }
        }
        share.members.extend(&share.named);

        for submitter in grade.hand_in.submitters.iter().filter(|submitter| submitter.is_only_a_name()) {
            let name = Name::new(&submitter.name).key();
            let is_member = share.members.iter().any(|&person| self.roster.people[person].name.key() == name);
            if self.names.contains(&name) && !is_member {
                share.doubts.push(doubt(submitter, Unsure::NoNumber));
            }
        }
        share
    }

    fn find(&self, submitter: &Submitter, grade: &Grade, uploaders: &[usize]) -> Result<usize, Unsure> {
        let people = &self.roster.people;
        let name = Name::new(&submitter.name);
        let has_name = |person: usize| {
            !name.is_empty() && (people[person].is_called(&name) || people[person].name.resembles(&name))
        };
        let by_email = submitter.email.as_deref().map_or(&[][..], |email| self.with_key(email));
        let number = submitter.number.as_deref().unwrap_or("");
        let (mut by_number, fewest_digits) = self.with_number(number);
        if digits(number) < fewest_digits && !self.is_in_known_pair(submitter, grade, uploaders) {
            by_number.retain(|&person| has_name(person) || by_email.contains(&person));
        }

        match (&by_number[..], by_email) {
            ([], []) => uploaders.iter().copied().find(|&person| has_name(person)).ok_or(Unsure::NotInGradebook),
            ([], &[person]) => Ok(person),
            (&[person], _) if by_email.contains(&person) => Ok(person),
            // A name in another alphabet says nothing, but a classmate's shows a slip in the number.
            (&[person], []) if name.is_empty() || has_name(person) => Ok(person),
            (&[person], []) if !self.names.contains(&name.key()) => Ok(person),
            _ => Err(Unsure::Ambiguous),
        }
    }

    fn with_key(&self, text: &str) -> &[usize] {
        self.by_key.get(number_key(text).as_str()).map_or(&[], Vec::as_slice)
    }

    /// With how many digits it needs to stand alone. The platform's own numbers come last, since students seldom
    /// know them, and any small number is somebody's.
    fn with_number(&self, number: &str) -> (Vec<usize>, usize) {
        let found = self.with_key(number);
        if !found.is_empty() || number.is_empty() {
            return (found.to_vec(), FEWEST_DIGITS);
        }
        (self.roster.those(|person| person.number == number), SURE_DIGITS)
    }

    /// Whether it is in an archive's name whose numbers are all somebody's, and that does not leave out the uploader.
    fn is_in_known_pair(&self, submitter: &Submitter, grade: &Grade, uploaders: &[usize]) -> bool {
        let in_archive = grade.hand_in.submitters.iter().filter(|other| other.named_in == NamedIn::Archive);
        let people: Vec<_> = in_archive.clone().map(|other| self.with_number(other.label()).0).collect();
        let has_uploader = uploaders.is_empty() || people.concat().iter().any(|person| uploaders.contains(person));
        let is_there = in_archive.into_iter().any(|other| other.number == submitter.number);
        is_there && has_uploader && people.iter().all(|fitting| !fitting.is_empty())
    }

    /// One member hands in for a group, unless most groups have work of several kinds, and so are no teams.
    fn add_groups(&self, shares: &mut [Share], grades: &[Grade]) {
        let mut has_one_work = HashMap::<&str, (&Grade, bool)>::new();
        for (share, grade) in shares.iter_mut().zip(grades) {
            for &person in &share.members {
                let Some((group, members)) = self.groups.get_key_value(self.roster.people[person].team.as_str()) else {
                    continue;
                };
                share.named.extend(members);
                let (first, is_alike) = has_one_work.entry(group).or_insert((grade, true));
                *is_alike &= first.student == grade.student || first.hand_in.has_code_of(grade.hand_in);
            }
        }
        if 2 * has_one_work.values().filter(|(_, is_alike)| *is_alike).count() > has_one_work.len() {
            for share in shares {
                share.members.extend(&share.named);
            }
        }
    }
}

/// Where one team handed in the same work twice, each member's grade comes from their own upload, or else the first.
fn give_owners(shares: &mut [Share], grades: &[Grade]) {
    for (person, claims) in claims(shares) {
        let is_same_work = is_same_work(&claims, shares, grades);
        let own = claims.iter().find(|&&claim| shares[claim].uploaders.contains(&person)).unwrap_or(&claims[0]);
        for claim in claims.iter().filter(|&claim| !is_same_work || claim == own) {
            shares[*claim].owners.push(person);
        }
    }
}

/// For each person, the places of the submissions that claim them.
pub fn claims(shares: &[Share]) -> IndexMap<usize, Vec<usize>> {
    let mut claims = IndexMap::<usize, Vec<usize>>::new();
    for (place, share) in shares.iter().enumerate() {
        for &person in &share.members {
            claims.entry(person).or_default().push(place);
        }
    }
    claims
}

/// Whether the submissions at these places have equal code, and are one team's.
pub fn is_same_work(places: &[usize], shares: &[Share], grades: &[Grade]) -> bool {
    let has_first_code = |&place: &usize| grades[place].hand_in.has_code_of(grades[places[0]].hand_in);
    places.iter().all(has_first_code) && is_one_team(places, shares)
}

/// Whether the submissions at these places name everybody whose work they are, and none names only some of them. So
/// an outsider who uploads a team's archive, list and all, is not taken for one of it.
pub fn is_one_team(places: &[usize], shares: &[Share]) -> bool {
    let shares = Vec::from_iter(places.iter().map(|&place| &shares[place]));
    let named: IndexSet<usize> = shares.iter().flat_map(|share| &share.named).copied().collect();
    let agrees = |share: &&Share| {
        let has_all = named.iter().all(|person| share.named.contains(person) || share.members.contains(person));
        !share.members.is_empty() && share.members.is_subset(&named) && (share.named.is_empty() || has_all)
    };
    named.len() > 1 && shares.iter().all(agrees)
}
