//! What the names of columns and sheets mean. The words are in `vocabulary.txt`.

use std::sync::LazyLock;

use rustc_hash::{FxHashMap, FxHashSet};
use serde::Deserialize;
use serde::de::IntoDeserializer;
use serde::de::value::{Error, StrDeserializer};

use crate::formats::units::TimeUnit;
use crate::formats::words::{key, words};

/// What a name stands for; `vocabulary.txt` explains each. Where the words of one name hint at
/// several roles, the earliest here wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Role {
    Setup,
    InitialSetup,
    Successors,
    DependsOn,
    Figure,
    Deadline,
    Due,
    Release,
    Lag,
    Weight,
    Priority,
    Pausable,
    Total,
    Count,
    Size,
    Machine,
    RunsOn,
    Step,
    Start,
    End,
    Duration,
    Unavailable,
    Shifts,
    Calendar,
    Detail,
    Worker,
    Group,
    Every,
    Date,
    From,
    To,
    Fields,
    Id,
    Name,
    Filler,
    /// Only an option gives this.
    Ignore,
}

/// What a name says about its column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Meaning {
    /// It is a name of this role.
    Is(Role),
    /// A part of it is.
    Hints(Role),
    Unknown,
}

impl Meaning {
    pub(super) fn role(self) -> Option<Role> {
        match self {
            Self::Is(role) | Self::Hints(role) => Some(role),
            Self::Unknown => None,
        }
    }
}

struct Stem {
    letters: String,
    may_follow_letters: bool,
    may_precede_letters: bool,
    role: Role,
}

impl Stem {
    fn matches(&self, word: &str) -> bool {
        match (self.may_follow_letters, self.may_precede_letters) {
            (true, true) => word.contains(&self.letters),
            (true, false) => word.ends_with(&self.letters),
            (false, _) => word.starts_with(&self.letters),
        }
    }
}

#[derive(Default)]
struct Vocabulary {
    /// By key: the role, and the name's position in the file.
    names: FxHashMap<String, (Role, usize)>,
    hints: FxHashMap<String, Role>,
    stems: Vec<Stem>,
    fillers: FxHashSet<String>,
}

static VOCABULARY: LazyLock<Vocabulary> = LazyLock::new(|| {
    let mut vocabulary = Vocabulary::default();
    for (position, (role, entry)) in entries().enumerate() {
        vocabulary.add(entry, role, position);
        // German is often typed without umlauts.
        if entry.contains(['ä', 'ö', 'ü']) {
            let plain = entry.replace('ä', "ae").replace('ö', "oe").replace('ü', "ue");
            vocabulary.add(&plain, role, position);
        }
    }
    vocabulary
});

fn entries() -> impl Iterator<Item = (Role, &'static str)> {
    let lines = include_str!("vocabulary.txt").lines().filter(|line| !line.starts_with('#'));
    let mut role = None;
    lines.flat_map(move |line| {
        if let Some(section) = line.strip_prefix('[') {
            role = Role::named(section.trim_end_matches(']'));
        }
        let names = line.split_once(": ").into_iter().flat_map(|(_, names)| names.split(", "));
        names.filter_map(move |name| Some((role?, name)))
    })
}

impl Vocabulary {
    fn add(&mut self, entry: &str, role: Role, position: usize) {
        let letters = key(entry);
        // Chinese and Japanese have no spaces, so that a word may stand anywhere in a name.
        let is_unspaced = entry.chars().count() > 1 && entry.chars().all(|letter| letter > '⺀');
        if entry.contains('*') || is_unspaced {
            self.stems.push(Stem {
                letters: letters.clone(),
                may_follow_letters: is_unspaced || entry.starts_with('*'),
                may_precede_letters: is_unspaced || entry.ends_with('*'),
                role,
            });
        }
        if matches!(role, Role::Filler | Role::Id | Role::Name) {
            self.fillers.insert(letters.clone());
        }
        if entry.starts_with('?') {
            self.hints.insert(letters, role);
        } else if !entry.contains('*') && role != Role::Filler {
            self.names.entry(letters).or_insert((role, position));
        }
    }

    fn role(&self, key: &str) -> Option<Role> {
        self.names.get(key).map(|&(role, _)| role)
    }

    fn hints<'v>(&'v self, word: &'v str) -> impl Iterator<Item = Role> + 'v {
        self.firm_hints(word).chain(self.hints.get(word).copied())
    }

    /// By names and stems, without the words that have a `?`.
    fn firm_hints<'v>(&'v self, word: &'v str) -> impl Iterator<Item = Role> + 'v {
        // In `Line A` or `Zone de test`, such short words mean nothing.
        let is_telling = |role: &Role| !matches!(role, Role::From | Role::To | Role::Every);
        let stems = self.stems.iter().filter(|stem| stem.matches(word)).map(|stem| stem.role);
        self.role(word).into_iter().filter(is_telling).chain(stems)
    }
}

impl Role {
    /// As `vocabulary.txt` and `--columns` spell it.
    pub(super) fn named(name: &str) -> Option<Self> {
        let name: StrDeserializer<'_, Error> = name.into_deserializer();
        Self::deserialize(name).ok()
    }

    /// The role that has exactly this name.
    pub(super) fn of(name: &str) -> Option<Self> {
        VOCABULARY.role(&key(name))
    }

    /// The role of this very key, as [`key`] makes it.
    pub(super) fn of_key(key: &str) -> Option<Self> {
        VOCABULARY.role(key)
    }
}

/// The name's rank among those of ids; the lowest wins.
pub(super) fn id_rank(name: &str) -> Option<usize> {
    VOCABULARY.names.get(&key(name)).filter(|(role, _)| *role == Role::Id).map(|&(_, rank)| rank)
}

pub(super) fn meaning(name: &str) -> Meaning {
    if let Some(role) = Role::of(name) {
        return Meaning::Is(role);
    }
    let mut words = words(name);
    // `Predecessor of` and `Prerequisite for` list successors.
    if let [head @ .., last] = &words[..]
        && ["of", "for"].contains(&last.as_str())
    {
        match head.iter().flat_map(|word| VOCABULARY.hints(word)).min() {
            Some(Role::DependsOn) => return Meaning::Hints(Role::Successors),
            Some(Role::Successors) => return Meaning::Hints(Role::DependsOn),
            _ => {}
        }
    }
    if !words.is_empty() && words.iter().all(|word| VOCABULARY.role(word) == Some(Role::Figure)) {
        return Meaning::Is(Role::Figure);
    }
    if words.len() > 1 && words.last().is_some_and(|last| TimeUnit::named(last).is_some()) {
        let without_unit = &words[..words.len() - 1];
        if telling_role(without_unit).is_some_and(is_time) {
            words.pop();
        }
    }
    if let Some(role) = telling_role(&words) {
        return Meaning::Is(role);
    }
    hint(name).map_or(Meaning::Unknown, Meaning::Hints)
}

fn is_time(role: Role) -> bool {
    use Role::{Deadline, Due, Duration, Every, InitialSetup, Lag, Release, Setup, Total};
    matches!(role, Duration | Release | Due | Deadline | Setup | InitialSetup | Lag | Every | Total)
}

/// The role that these words name, with or without their fillers.
fn telling_role(words: &[String]) -> Option<Role> {
    let telling = words.iter().filter(|word| !VOCABULARY.fillers.contains(*word));
    let without_fillers = VOCABULARY.role(&telling.map(String::as_str).collect::<String>());
    // `No` is a filler as in `Order no`, but turns `No pause` into the opposite.
    // And `Build no` is no machine.
    let is_safe = |role: &Role| !matches!(role, Role::Pausable | Role::Machine);
    VOCABULARY.role(&words.concat()).or(without_fillers.filter(is_safe))
}

/// The role that the name's single words point to.
pub(super) fn hint(name: &str) -> Option<Role> {
    use Role::{Count, Deadline, Due, Figure, Lag, Priority, Release, Total};
    let first = hints(name).into_iter().min()?;
    if !matches!(first, Figure | Priority | Total) {
        return Some(first);
    }
    // Such columns are left out, which `Customer due date` and `Total quantity` must not be.
    let words = words(name);
    let named = words.iter().flat_map(|word| VOCABULARY.firm_hints(word));
    let binding = named.filter(|role| matches!(role, Deadline | Due | Release | Lag | Count));
    binding.min().or(Some(first))
}

pub(super) fn hints(name: &str) -> Vec<Role> {
    let words = words(name);
    let pairs: Vec<String> = words.windows(2).map(<[String]>::concat).collect();
    let of_pairs = pairs.iter().filter_map(|pair| VOCABULARY.role(pair));
    words.iter().flat_map(|word| VOCABULARY.hints(word)).chain(of_pairs).collect()
}

/// Whether the name ends as those of serial numbers do: `Build no`, `invoice_id`.
pub(super) fn is_identifier(name: &str) -> bool {
    let words = words(name);
    words.len() > 1 && words.last().is_some_and(|last| ["id", "no", "nr"].contains(&last.as_str()))
}

/// The key of a machine's name without the words for a duration: `Saw time` gives `saw`.
pub(super) fn machine_key(name: &str) -> String {
    let words = words(name);
    let own = words.iter().filter(|word| VOCABULARY.role(word) != Some(Role::Duration));
    own.map(String::as_str).collect()
}

/// The name's key without its number, if it ends in one: `Machine 3` gives `machine`.
pub(super) fn stem_of_numbered(name: &str) -> Option<String> {
    let key = key(name);
    let stem = key.trim_end_matches(|letter: char| letter.is_ascii_digit());
    (stem.len() < key.len()).then(|| stem.to_owned())
}

/// Whether `name` is one of `stems` and a number, such as `Job 3`.
pub(super) fn is_numbered(name: &str, stems: &[&str]) -> bool {
    stem_of_numbered(name).is_some_and(|stem| stems.contains(&stem.as_str()))
}

/// Such as `M1`, `Stage 2` or `机器3`.
pub(super) fn is_numbered_machine(name: &str) -> bool {
    stem_of_numbered(name).is_some_and(|stem| {
        stem == "m" || matches!(VOCABULARY.role(&stem), Some(Role::RunsOn | Role::Step))
    })
}

/// How many names with letters beyond ASCII are known in this text, which may be a header.
pub(in crate::formats) fn count_foreign_names(text: &str) -> usize {
    let names = text.split([',', ';', '\t', '|', '\n']).filter(|name| !name.is_ascii());
    // A wrong code page may turn a letter into a sign, which leaves the rest of a name.
    let has_letters =
        |name: &&str| name.chars().any(|letter| !letter.is_ascii() && letter.is_alphabetic());
    names
        .filter(has_letters)
        .filter(|name| matches!(meaning(name), Meaning::Is(_)) || is_numbered_machine(name))
        .count()
}

/// A yes or a no, as people mark them in cells.
pub(super) fn truth(text: &str) -> Option<bool> {
    const YES: &str = "1 1.0 1,0 x х × + * • ✓ ✔ y yes true ja wahr oui vrai sí si sì sim vero \
                       verdadero waar tak ano kyllä evet да истина так 是 はい ○";
    const NO: &str = "0 0.0 0,0 - – — . n no false nein falsch non faux não falso nee onwaar nie \
                      ne nej nei ei hayır нет ложь ні 否 いいえ";
    match text {
        "" | "0" => return Some(false),
        "1" | "x" => return Some(true),
        _ => {}
    }
    let text = text.to_lowercase();
    let is_in = |words: &str| words.split(' ').any(|word| word == text);
    if is_in(YES) { Some(true) } else { is_in(NO).then_some(false) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_section_is_a_role_and_no_name_has_two() {
        let sections =
            include_str!("vocabulary.txt").lines().filter_map(|line| line.strip_prefix('['));
        for section in sections {
            assert!(Role::named(section.trim_end_matches(']')).is_some(), "{section}");
        }
        let is_name =
            |&(role, entry): &(Role, &str)| role != Role::Filler && !entry.contains(['?', '*']);
        let clashes: Vec<_> = entries()
            .filter(is_name)
            .filter(|&(role, entry)| Role::of(entry) != Some(role))
            .collect();
        assert_eq!(clashes, []);
    }

    #[test]
    fn a_name_is_known_by_its_telling_words() {
        for (name, expected) in [
            ("Immediate predecessors", Meaning::Is(Role::DependsOn)),
            ("upstream_task_ids", Meaning::Is(Role::DependsOn)),
            ("VORGAENGER", Meaning::Is(Role::DependsOn)),
            ("estimatedDurationMs", Meaning::Is(Role::Duration)),
            ("Duracion (días)", Meaning::Is(Role::Duration)),
            ("Order value", Meaning::Is(Role::Figure)),
            ("No. of parts", Meaning::Is(Role::Count)),
            ("Wunschtermin", Meaning::Hints(Role::Due)),
            ("计划交货期", Meaning::Hints(Role::Due)),
            ("Saw time", Meaning::Hints(Role::Machine)),
            ("No preemptive", Meaning::Hints(Role::Pausable)),
            ("Predecessor of", Meaning::Hints(Role::Successors)),
            ("Zebra", Meaning::Unknown),
        ] {
            assert_eq!(meaning(name), expected, "{name}");
        }
    }
}
