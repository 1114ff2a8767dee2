//! What the words in a table's header and cells mean.

use crate::families::Family;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Attribute {
    Id,
    Duration,
    Release,
    Due,
    Weight,
    Count,
    DependsOn,
    Preemptive,
    /// No family has it, and it may rise or fall with importance; but it is no machine.
    Priority,
    Machine,
    Total,
    Fields,
    Size,
}

/// Each attribute's names, as [`key`] leaves them. Of several id columns, the earliest name wins.
const NAMES: [(Attribute, &str); 13] = [
    (
        Attribute::Id,
        "id taskid jobid task job tasks jobs name taskname jobname module modules order orderid \
         orderno product part type activity item jobno taskno no nr number index unnamed0 \
         auftrag задача задание работа модуль имя",
    ),
    (
        Attribute::Duration,
        "duration durations time processingtime runtime length work dauer длительность время",
    ),
    (
        Attribute::Release,
        "release releasetime releasedate ready readytime arrival arrivaltime earlieststart",
    ),
    (Attribute::Due, "due duedate duetime deadline latestend termin срок"),
    (Attribute::Weight, "weight frequency gewicht вес"),
    (Attribute::Count, "count quantity qty items menge количество"),
    (
        Attribute::DependsOn,
        "dependson depends dependencies dependency deps predecessors predecessor parents after \
         requires prerequisites prereqs preds",
    ),
    (Attribute::Preemptive, "preemptive preemptible preemptable interruptible"),
    (Attribute::Priority, "priority prio"),
    (
        Attribute::Machine,
        "machine machines machineid stage segment processor maschine машина станок",
    ),
    (
        Attribute::Total,
        "total totals sum grandtotal totaltime average mean avg summe gesamt итого всего сумма",
    ),
    (Attribute::Fields, "fields field uses"),
    (Attribute::Size, "size sizes bytes fieldsize размер"),
];

/// A name without its case, punctuation, or a unit in brackets: `Due date (h)` gives `duedate`.
pub(super) fn key(name: &str) -> String {
    if matches!(name, "#" | "№") {
        return "no".to_owned();
    }
    let letters = name.chars().take(64).take_while(|letter| !matches!(letter, '(' | '['));
    letters.filter(|letter| letter.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// The attribute with this name, and the name's rank among its own.
pub(super) fn ranked(name: &str) -> Option<(Attribute, usize)> {
    let key = key(name);
    NAMES.iter().find_map(|&(attribute, names)| {
        Some((attribute, names.split(' ').position(|known| known == key)?))
    })
}

pub(super) fn attribute(name: &str) -> Option<Attribute> {
    ranked(name).map(|(attribute, _)| attribute)
}

/// The attributes of a family's tasks, each with its field in the instance.
pub(super) fn fields(family: Family) -> &'static [(Attribute, &'static str)] {
    use Attribute::{Count, DependsOn, Due, Duration, Preemptive, Release, Weight};
    match family {
        Family::FlowShop => &[(Release, "release"), (Due, "due"), (Weight, "weight")],
        Family::BatchFlowShop => &[(Count, "count")],
        Family::TaskGraph => &[
            (Duration, "duration"),
            (DependsOn, "depends_on"),
            (Release, "release"),
            (Weight, "weight"),
        ],
        Family::ParallelMachines => &[(Duration, "duration")],
        Family::MinMachines => &[(Release, "release"), (Due, "deadline"), (Duration, "duration")],
        Family::MixedPreemption => {
            &[(Duration, "work"), (Preemptive, "preemptive"), (Release, "release"), (Due, "due")]
        }
        Family::FileLayout => &[],
    }
}

/// Whether a column of numbers with no known name holds a machine's durations.
pub(super) fn has_machine_columns(family: Family) -> bool {
    !matches!(family, Family::MinMachines | Family::MixedPreemption | Family::FileLayout)
}

/// Whether `name` is one of `stems` and a number, such as `Machine 3`.
pub(super) fn is_numbered(name: &str, stems: &[&str]) -> bool {
    let key = key(name);
    let stem = key.trim_end_matches(|letter: char| letter.is_ascii_digit());
    stem.len() < key.len() && stems.contains(&stem)
}

pub(super) fn is_numbered_machine(name: &str) -> bool {
    is_numbered(name, &["m", "machine", "stage", "segment", "processor"])
}

/// A yes or a no, as people mark them in cells.
pub(super) fn truth(text: &str) -> Option<bool> {
    const YES: &str = "1 1.0 1,0 x х × + * • ✓ ✔ y yes true ja wahr да истина";
    const NO: &str = "0 0.0 0,0 - – — . n no false nein falsch нет ложь";
    match text {
        "" | "0" => return Some(false),
        "1" | "x" => return Some(true),
        _ => {}
    }
    let text = text.to_lowercase();
    let is_in = |words: &str| words.split(' ').any(|word| word == text);
    if is_in(YES) { Some(true) } else { is_in(NO).then_some(false) }
}
