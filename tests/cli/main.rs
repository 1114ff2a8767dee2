//! The offline commands, run as users run them, in `tests/fixtures/files`.

mod bench;
mod check;
mod convert;
mod reschedule;
mod solve;

use std::io::Write;
use std::process::{Child, Command, Stdio};

use serde_json::Value;

struct Outcome {
    status: Option<i32>,
    output: String,
    errors: String,
}

/// Starts `taktd` with the words of `line`, and then `paths`, which may hold spaces.
fn start(line: &str, paths: &[&std::path::Path], input: &str) -> Child {
    let mut child = Command::new(env!("CARGO_BIN_EXE_taktd"))
        .args(line.split_whitespace())
        .args(paths)
        .current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/files"))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    // A command that refuses its flags ends without reading.
    let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
    child
}

fn finish(child: Child) -> Outcome {
    let ended = child.wait_with_output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Outcome { status: ended.status.code(), output: text(ended.stdout), errors: text(ended.stderr) }
}

fn run(line: &str, input: &str) -> Outcome {
    finish(start(line, &[], input))
}

impl Outcome {
    #[track_caller]
    fn text(self) -> String {
        assert_eq!(self.status, Some(0), "{}", self.errors);
        self.output
    }

    #[track_caller]
    fn json(self) -> Value {
        serde_json::from_str(&self.text()).unwrap()
    }

    #[track_caller]
    fn assert_ends(&self, status: i32, parts: &[&str]) {
        assert_eq!(self.status, Some(status), "{}", self.errors);
        for part in parts {
            assert!(self.errors.contains(part), "{part:?} is not in: {}", self.errors);
        }
    }
}

/// The optimal plan of `build.csv` on two machines: `lint` and `docs` run beside `compile`.
const BUILD_PLAN: &str = r#"{"operations": [
    {"task": "fetch", "machine": "M1", "start": 0, "end": 2},
    {"task": "compile", "machine": "M1", "start": 2, "end": 8},
    {"task": "lint", "machine": "M2", "start": 2, "end": 5},
    {"task": "docs", "machine": "M2", "start": 5, "end": 9},
    {"task": "package", "machine": "M2", "start": 9, "end": 10}
]}"#;
