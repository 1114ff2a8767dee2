//! Which fields to store together, so that modules read, and files repeat, as little as possible.

mod anchor;
mod annealing;
mod auto;
mod boolean_program;
mod bounds;
mod check;
mod exact;
mod generate;
mod instance;
mod layout;
mod population;
mod program;
mod reduced;
#[cfg(test)]
mod tests;
pub(crate) mod worked_example;

use serde_json::Value;

use self::instance::{FileLayoutInstance, FileLayoutRecord, Problem};
use self::reduced::Reduced;
use crate::families::{Algorithm, Definition, Description, Goal, Method};
use crate::input::{Parameters, Validation};
use crate::model::{Assessment, Events, File, Invalid, Score, Solution, Violations, index_type};
use crate::search::{Random, Search};

pub(crate) struct FileLayout;

index_type!(
    /// A position in an instance's `fields`.
    FieldIndex
);
index_type!(
    /// A file of a layout. It is below [`Reduced::most_files`].
    FileIndex
);

/// A size, in ticks.
type Size = i64;

/// Each reader's file.
type Plan = Vec<FileIndex>;

/// Offers `plan` if it keeps to the limit on size, and says whether it does.
fn offer(reduced: &Reduced, plan: &Plan, search: &mut Search<'_, Plan>) -> bool {
    let (score, total_size) = reduced.evaluate(plan);
    if total_size <= reduced.most_size {
        search.offer(score, || plan.clone());
    }
    total_size <= reduced.most_size
}

impl Definition for FileLayout {
    type Instance = FileLayoutInstance;
    type Problem = Problem;
    type Plan = Plan;

    const DESCRIPTION: &'static Description = &Description {
        name: "file-layout",
        summary: "Which fields to store together, given the modules that read them.",
        objectives: &["total_redundancy", "within_then_between"],
        algorithms: &[
            Algorithm {
                name: "auto",
                summary: "Annealing over groups of modules, with an exact search for small cases.",
                parameters: &[],
            },
            Algorithm {
                name: "anchor",
                summary: "Miroshnik and Furugyan's heuristic: each file grows around a module \
                          that reads the most used field.",
                parameters: &[],
            },
            Algorithm {
                name: "boolean_program",
                summary: "Miroshnik and Furugyan's boolean program, through a MIP solver; exact, \
                          for small cases.",
                parameters: &[],
            },
        ],
        repair_algorithms: &[],
        generator: generate::PARAMETERS,
        example: include_str!("../../../examples/file-layout.json"),
    };

    fn validate(instance: &Self::Instance, validation: &mut Validation<'_>) -> Option<Problem> {
        instance.validate(validation)
    }

    fn goal(problem: &Problem) -> Goal {
        Goal { name: problem.given.objective.name(), units: problem.given.units }
    }

    fn admit(problem: &Problem, method: &Method) -> Result<(), Invalid> {
        match method.algorithm {
            "boolean_program" => boolean_program::admit(&problem.reduced),
            _ => Ok(()),
        }
    }

    fn lower_bound(problem: &Problem) -> Score {
        bounds::quick(&problem.reduced)
    }

    fn solve(problem: &Problem, method: &Method, search: &mut Search<'_, Plan>) {
        let Problem { given, reduced } = problem;
        let smallest = bounds::smallest_layout(reduced);
        let (_, least_size) = reduced.evaluate(&smallest);
        if least_size > reduced.most_size {
            let [least, most] = [least_size, reduced.most_size].map(|size| given.scale.value(size));
            let files = given.max_files.filter(|_| reduced.spans);
            let files = files.map(|files| format!(" with `max_files` {files}")).unwrap_or_default();
            search.note("least_total_size", crate::model::number::json(least));
            return search.prove_infeasible(format!(
                "`max_total_size` is {most}, but the least total size{files} is {least}"
            ));
        }
        if method.algorithm == "anchor" {
            if !anchor::solve(reduced, search) {
                search.warn(
                    "no layout by `anchor` meets `max_total_size`: this is the smallest".into(),
                );
                offer(reduced, &smallest, search);
            }
            return;
        }
        offer(reduced, &smallest, search);
        anchor::solve(reduced, search);
        match method.algorithm {
            "boolean_program" => boolean_program::solve(reduced, given.units.tie_span, search),
            _ => auto::solve(reduced, search),
        }
    }

    fn render(Problem { given, reduced }: &Problem, plan: &Plan) -> Solution {
        let file = |readers: Vec<_>| {
            let readers =
                readers.into_iter().map(|reader: reduced::ReaderIndex| &reduced.readers[reader]);
            let mut modules: Vec<usize> =
                readers.clone().flat_map(|r| &r.modules).copied().collect();
            let mut fields: Vec<usize> = readers.flat_map(|r| &r.fields).map(|f| f.get()).collect();
            modules.sort_unstable();
            fields.sort_unstable();
            fields.dedup();
            if given.record == FileLayoutRecord::Span {
                fields = (fields[0]..=fields[fields.len() - 1]).collect();
            }
            File {
                fields: fields.into_iter().map(|field| given.field_ids[field].clone()).collect(),
                modules: modules
                    .into_iter()
                    .map(|module| given.module_ids[module].clone())
                    .collect(),
            }
        };
        Solution {
            files: reduced.groups(plan).into_iter().map(file).collect(),
            ..Solution::default()
        }
    }

    /// Modules with the same fields all move to the shortest of their files.
    fn adopt(Problem { given, reduced }: &Problem, solution: &Solution) -> Option<(Score, Plan)> {
        let mut homes = vec![(0, 0); given.modules.len()];
        for (position, file) in solution.files.iter().enumerate() {
            let modules = file.modules.iter().map(|id| given.module_ids.position(id));
            let modules: Vec<usize> = modules.collect::<Option<_>>()?;
            let (_, length) = check::content_and_length(given, &modules);
            modules.into_iter().for_each(|module| homes[module] = (length, position));
        }
        let mut numbers = rustc_hash::FxHashMap::default();
        let file = |reader: &reduced::Reader| {
            let home = reader.modules.iter().map(|&module| homes[module]).min();
            let next = FileIndex::new(numbers.len());
            *numbers.entry(home).or_insert(next)
        };
        let plan = reduced.readers.iter().map(file).collect();
        Some((reduced.evaluate(&plan).0, plan))
    }

    fn check(problem: &Problem, solution: &Solution, _: &Events) -> Result<Assessment, Violations> {
        check::check(&problem.given, solution)
    }

    fn generate(parameters: &Parameters, random: &mut Random) -> Result<Value, Invalid> {
        Ok(generate::generate(parameters, random))
    }

    fn linear_program(problem: &Problem) -> Result<String, Invalid> {
        program::export(&problem.reduced, problem.given.units)
    }
}
