//! The instance as users write it, and in indices and ticks.

use serde::Deserialize;
use utoipa::ToSchema;

use super::reduced::Reduced;
use super::{FieldIndex, Size};
use crate::input::{Validation, suggestion};
use crate::model::{Id, Ids, Scale, Score, Units};

/// Fields, and the modules that read them. Each module reads one whole file.
#[derive(Debug, Deserialize, ToSchema)]
pub(crate) struct FileLayoutInstance {
    /// At least one. Their order matters where `record` is `span`.
    fields: Vec<FileLayoutField>,
    /// At least one.
    modules: Vec<FileLayoutModule>,
    /// The most files; no limit by default.
    #[schema(minimum = 1)]
    max_files: Option<u32>,
    /// The most that the sizes of all files' records may add up to; no limit by default.
    #[schema(minimum = 0)]
    max_total_size: Option<f64>,
    /// What a file's record holds.
    record: Option<FileLayoutRecord>,
    /// What to minimise.
    objective: Option<FileLayoutObjective>,
}

/// A field of a record, or a column of a table.
#[derive(Debug, Deserialize, ToSchema)]
struct FileLayoutField {
    /// `F1`, `F2`, … by default.
    id: Option<Id>,
    /// In any one unit; 1 by default.
    #[schema(minimum = 0)]
    size: Option<f64>,
}

/// A program or a query.
#[derive(Debug, Deserialize, ToSchema)]
struct FileLayoutModule {
    /// `M1`, `M2`, … by default.
    id: Option<Id>,
    /// The ids of the fields that it needs; at least one.
    fields: Vec<Id>,
    /// How much its needless reading counts, such as how often it runs; 1 by default.
    #[schema(minimum = 0)]
    weight: Option<f64>,
}

/// `fields` (the default): just what the file's modules use. `span`: everything from the first
/// field that they use to the last.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub(super) enum FileLayoutRecord {
    #[default]
    Fields,
    Span,
}

/// I1 is the weighted size that modules read without need; I2 is the size of the second and later
/// copies of used fields. `total_redundancy` (the default): I1 + I2. `within_then_between`: I1,
/// with ties broken by I2.
#[derive(Clone, Copy, Debug, Default, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub(super) enum FileLayoutObjective {
    #[default]
    TotalRedundancy,
    WithinThenBetween,
}

impl FileLayoutObjective {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::TotalRedundancy => "total_redundancy",
            Self::WithinThenBetween => "within_then_between",
        }
    }
}

pub(super) struct Module {
    /// Sorted, distinct, and at least one.
    pub(super) fields: Vec<FieldIndex>,
    pub(super) weight: i64,
}

/// The instance entry by entry, as the checker reads it.
pub(super) struct Given {
    pub(super) field_ids: Ids,
    pub(super) module_ids: Ids,
    pub(super) sizes: Vec<Size>,
    /// The size of all fields before each one, and at the end of all.
    pub(super) offsets: Vec<Size>,
    pub(super) modules: Vec<Module>,
    pub(super) max_files: Option<usize>,
    pub(super) max_total_size: Option<Size>,
    pub(super) record: FileLayoutRecord,
    pub(super) objective: FileLayoutObjective,
    /// Of sizes.
    pub(super) scale: Scale,
    pub(super) units: Units,
    /// A score is `units.tie_span` × I1 + this × I2.
    pub(super) copy_price: Score,
}

pub(crate) struct Problem {
    pub(super) given: Given,
    pub(super) reduced: Reduced,
}

impl FileLayoutInstance {
    pub(super) fn validate(&self, validation: &mut Validation<'_>) -> Option<Problem> {
        let limits = *validation.limits;
        let uses = self.modules.iter().map(|module| module.fields.len()).sum();
        if !(validation.at_most("/fields", self.fields.len(), limits.max_tasks, "fields")
            && validation.at_most("/modules", self.modules.len(), limits.max_tasks, "modules")
            && validation.at_most("/modules", uses, limits.max_operations, "uses of fields"))
        {
            return None;
        }
        let field_ids = validation.ids("/fields", "F", self.fields.iter().map(|f| f.id.as_ref()));
        let module_ids =
            validation.ids("/modules", "M", self.modules.iter().map(|m| m.id.as_ref()));
        let sizes = self.fields.iter().map(|field| field.size.unwrap_or(1.0));
        let scale = Scale::of(sizes.clone().chain(self.max_total_size));
        if self.max_total_size.is_some() {
            validation.round_down();
        }
        let ticks = |(position, size)| {
            validation.ticks(size, scale, format_args!("/fields/{position}/size"))
        };
        let sizes: Vec<Size> = sizes.enumerate().map(ticks).collect();
        let weight_scale = Scale::of(self.modules.iter().filter_map(|module| module.weight));
        let modules = self.read_modules(&field_ids, weight_scale, validation);
        let max_total_size =
            self.max_total_size.map(|size| validation.ticks_up(size, scale, "/max_total_size"));

        let objective = self.objective.unwrap_or_default();
        let size_of = |field: &FieldIndex| i128::from(sizes[*field]);
        let whole: i128 = sizes.iter().copied().map(i128::from).sum();
        let copies: i128 = modules.iter().flat_map(|module| &module.fields).map(size_of).sum();
        let weight: i128 = modules.iter().map(|module| i128::from(module.weight)).sum();
        let (tie_span, copy_price) = match objective {
            FileLayoutObjective::TotalRedundancy => (1, weight_scale.factor() as Score),
            FileLayoutObjective::WithinThenBetween => (copies + 1, 1),
        };
        let within = weight.saturating_mul(whole.max(1)).saturating_mul(tie_span);
        let worst = within.saturating_add(copies * i128::from(copy_price));
        let units = Units { tie_span: tie_span as Score, ..Units::weighted(scale, weight_scale) };
        let record = self.record.unwrap_or_default();
        let apart = match record {
            FileLayoutRecord::Fields => copies.max(whole),
            FileLayoutRecord::Span => whole * modules.len() as i128,
        };
        validation.sums_fit(apart, worst, units);
        if record == FileLayoutRecord::Span {
            // A solution lists each file's whole span.
            let files =
                self.max_files.map_or(usize::MAX, |files| files as usize).min(modules.len());
            let what = "fields that a solution might list (files × fields)";
            validation.at_most("/max_files", files * sizes.len(), limits.max_operations, what);
        }
        if !validation.is_clean() {
            return None;
        }
        let ends = sizes.iter().scan(0, |end, size| {
            *end += size;
            Some(*end)
        });
        let given = Given {
            field_ids,
            module_ids,
            offsets: std::iter::once(0).chain(ends).collect(),
            sizes,
            modules,
            max_files: self.max_files.map(|files| files as usize),
            max_total_size,
            record,
            objective,
            scale,
            units,
            copy_price,
        };
        Some(Problem { reduced: Reduced::new(&given), given })
    }

    fn read_modules(
        &self,
        ids: &Ids,
        scale: Scale,
        validation: &mut Validation<'_>,
    ) -> Vec<Module> {
        /// Finding the nearest id is slow, and a few hints are enough.
        const MOST_HINTS: usize = 20;
        let mut unknown = 0;
        let read = |(position, module): (usize, &FileLayoutModule)| {
            if module.fields.is_empty() {
                validation.fault(format_args!("/modules/{position}/fields"), "must not be empty");
            }
            let mut fields = Vec::with_capacity(module.fields.len());
            for (entry, id) in module.fields.iter().enumerate() {
                if let Some(field) = ids.position(id) {
                    fields.push(FieldIndex::new(field));
                    continue;
                }
                unknown += 1;
                let hint = || format!("; {}", suggestion(id, ids.iter().map(|id| &**id)));
                let hint = (unknown <= MOST_HINTS).then(hint).unwrap_or_default();
                validation.fault(
                    format_args!("/modules/{position}/fields/{entry}"),
                    format_args!("there is no field `{id}`{hint}"),
                );
            }
            fields.sort_unstable();
            fields.dedup();
            let pointer = format_args!("/modules/{position}/weight");
            Module {
                fields,
                weight: validation.ticks(module.weight.unwrap_or(1.0), scale, pointer),
            }
        };
        self.modules.iter().enumerate().map(read).collect()
    }
}
