//! Judges any layout from the instance's own entries. A file's record follows from its modules.

use super::instance::{FileLayoutRecord, Given};
use super::{FieldIndex, Size};
use crate::model::{Assessment, Id, Ids, Metrics, Solution, Violations, number};

/// The size of the fields that these modules use, and of the record that holds them.
pub(super) fn content_and_length(given: &Given, modules: &[usize]) -> (Size, Size) {
    let mut used: Vec<FieldIndex> =
        modules.iter().flat_map(|&module| &given.modules[module].fields).copied().collect();
    used.sort_unstable();
    used.dedup();
    let content = used.iter().map(|&field| given.sizes[field]).sum();
    match (given.record, used.first().zip(used.last())) {
        (FileLayoutRecord::Span, Some((&first, &last))) => {
            (content, given.offsets[last] + given.sizes[last] - given.offsets[first])
        }
        _ => (content, content),
    }
}

fn positions(listed: &[Id], ids: &Ids, kind: &str, violations: &mut Violations) -> Vec<usize> {
    let find = |id: &Id| {
        let position = ids.position(id);
        if position.is_none() {
            violations.add("unknown_id", format_args!("there is no {kind} {id}"));
        }
        position
    };
    listed.iter().filter_map(find).collect()
}

/// Each file's modules, without repeats.
fn read_groups(given: &Given, solution: &Solution, violations: &mut Violations) -> Vec<Vec<usize>> {
    let mut placed = vec![false; given.modules.len()];
    let mut last_holder = vec![0; given.sizes.len()];
    let mut groups = Vec::with_capacity(solution.files.len());
    for (number, file) in (1..).zip(&solution.files) {
        for field in positions(&file.fields, &given.field_ids, "field", violations) {
            last_holder[field] = number;
        }
        let mut modules = positions(&file.modules, &given.module_ids, "module", violations);
        modules.retain(|&module| {
            let id = &given.module_ids[module];
            if std::mem::replace(&mut placed[module], true) {
                violations.add("duplicate", format_args!("{id} is listed more than once"));
                return false;
            }
            for &field in given.modules[module].fields.iter().filter(|&&f| last_holder[f] != number)
            {
                let field = &given.field_ids[field];
                violations
                    .add("field", format_args!("{id} needs {field}, which file {number} lacks"));
            }
            true
        });
        groups.push(modules);
    }
    for (id, _) in given.module_ids.iter().zip(placed).filter(|(_, placed)| !placed) {
        violations.add("missing", format_args!("{id} has no file"));
    }
    groups
}

pub(super) fn check(given: &Given, solution: &Solution) -> Result<Assessment, Violations> {
    let mut violations = Violations::default();
    let groups = read_groups(given, solution, &mut violations);
    let mut within = 0;
    let mut stored = 0;
    let mut total_size = 0;
    for modules in &groups {
        let (content, length) = content_and_length(given, modules);
        for module in modules.iter().map(|&module| &given.modules[module]) {
            let own: Size = module.fields.iter().map(|&field| given.sizes[field]).sum();
            within += module.weight * (length - own);
        }
        stored += content;
        total_size += length;
    }
    if let Some(most) = given.max_files.filter(|&most| groups.len() > most) {
        let count = groups.len();
        violations.add("max_files", format_args!("{count} files are more than the {most} allowed"));
    }
    if let Some(most) = given.max_total_size.filter(|&most| total_size > most) {
        let total = given.scale.value(total_size);
        let most = given.scale.value(most);
        let detail =
            format_args!("the files' total size of {total} is more than the {most} allowed");
        violations.add("max_total_size", detail);
    }
    violations.or_assess(|| {
        let between = stored - content_and_length(given, &groups.concat()).0;
        let figures = [
            ("within_file_redundancy", within as f64 / given.units.per_unit),
            ("between_file_redundancy", given.scale.value(between)),
            ("total_size", given.scale.value(total_size)),
            ("file_count", groups.len() as f64),
        ];
        let metrics = figures.map(|(name, value)| (name.to_owned(), number::json(value)));
        let score = within * given.units.tie_span + between * given.copy_price;
        Assessment { score, metrics: Metrics::from_iter(metrics) }
    })
}
