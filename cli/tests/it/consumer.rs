//! Other people's programs, in `testing/testbed/consumers`.

use std::fs::File;
use std::process::{Child, Command, Stdio};

use geoclaim_testbed::faults::eventually;
use geoclaim_testbed::root;
use serde_json::Value;

use crate::user::User;

fn node(script: &str, user: &User, variables: &[(&str, &str)]) -> Command {
    let mut node = Command::new("node");
    node.arg("--test-reporter=spec").arg(root().join("testing/testbed/consumers").join(script));
    node.current_dir(user.folder()).envs(variables.iter().copied());
    node
}

/// Runs a file of tests in an empty folder, after `prepare`.
pub(crate) fn run_tests(script: &str, variables: &[(&str, &str)], prepare: impl FnOnce(&User)) {
    let user = User::new();
    prepare(&user);
    let output = node(script, &user, variables).output().unwrap();
    let [report, errors] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(output.status.success() && report.contains("ℹ fail 0") && !report.contains("ℹ pass 0"), "{report}{errors}");
}

/// A server on loopback, in a folder of its own. It is killed when this is dropped.
pub(crate) struct Listener {
    process: Child,
    pub(crate) user: User,
    pub(crate) url: String,
}

impl Listener {
    pub(crate) async fn start(script: &str, variables: &[(&str, &str)]) -> Self {
        let user = User::new();
        let log = File::create(user.path("log")).unwrap();
        let process = node(script, &user, variables).stdin(Stdio::piped()).stdout(log).spawn().unwrap();
        let url = eventually("it listens", async || Some(user.read("log").split_once('\n')?.0.to_owned())).await;
        Self { process, user, url }
    }

    /// What it has printed of each request.
    pub(crate) fn requests(&self) -> Vec<Value> {
        let log = self.user.read("log");
        let lines = log.split_inclusive('\n').skip(1).filter(|line| line.ends_with('\n'));
        lines.map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
