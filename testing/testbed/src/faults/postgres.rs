//! A PostgreSQL server for one test.

use std::net::TcpListener;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;
use std::{env, fs, thread};

use nix::sys::signal::{Signal, kill};
use nix::unistd::{Pid, Uid, User};
use tempfile::TempDir;

/// An empty cluster on a free loopback port. It is stopped and deleted when this is dropped.
#[derive(Debug)]
pub struct Postgres {
    server: Child,
    port: u16,
    folder: TempDir,
}

impl Postgres {
    /// Finds the programs in `GEOCLAIM_POSTGRES_BIN`, on `PATH`, or in `/usr/lib/postgresql/*/bin`.
    pub fn start() -> Self {
        let folder = own_folder();
        let arguments = ["--pgdata=data", "--username=test", "--auth=trust", "--no-sync", "--no-locale", "-EUTF8"];
        succeed(command("initdb", folder.path()).args(arguments));
        Self::start_in(folder)
    }

    /// A standby that streams from this one.
    pub fn standby(&self) -> Self {
        let folder = own_folder();
        let arguments = ["--pgdata=data", "--write-recovery-conf", "--checkpoint=fast", "--no-sync", "--dbname"];
        succeed(command("pg_basebackup", folder.path()).args(arguments).arg(self.url()));
        Self::start_in(folder)
    }

    /// Turns TLS on. Returns the server's own certificate, and an unrelated one.
    pub fn enable_tls(&mut self) -> [PathBuf; 2] {
        let certificates = ["data/server", "other"].map(|name| {
            let line = format!(
                "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=db -keyout {name}.key -out {name}.crt \
                 -addext basicConstraints=CA:FALSE -addext subjectAltName=DNS:db"
            );
            succeed(command("openssl", self.folder.path()).args(line.split_whitespace()));
            self.folder.path().join(format!("{name}.crt"))
        });
        self.sql("ALTER SYSTEM SET ssl = on");
        self.crash();
        self.recover();
        certificates
    }

    /// Runs one statement, and returns what it prints.
    pub fn sql(&self, statement: &str) -> String {
        succeed(command("psql", self.folder.path()).args(["--no-psqlrc", "-Atc", statement, &self.url()]))
    }

    /// Its port.
    pub fn port(&self) -> u16 {
        self.port
    }

    fn start_in(folder: TempDir) -> Self {
        // Another test may take the port between the look and the start.
        for _ in 0..5 {
            let port = free_port();
            if let Some(server) = run(folder.path(), port) {
                return Self { server, port, folder };
            }
        }
        panic!("PostgreSQL did not start: {}", fs::read_to_string(folder.path().join("log")).unwrap_or_default());
    }

    /// The URL of its one database.
    pub fn url(&self) -> String {
        format!("postgres://test@127.0.0.1:{}/postgres", self.port)
    }

    /// Writes SQL that replaces every table with its present state, in one transaction.
    pub fn dump(&self, file: &Path) {
        let sql = succeed(command("pg_dump", self.folder.path()).args(["--clean", "--if-exists", &self.url()]));
        // The relayer's writes lock this table first. Without the lock, the two could deadlock.
        fs::write(file, format!("BEGIN;\nLOCK TABLE registry;\n{sql}\nCOMMIT;\n")).unwrap();
    }

    /// Runs the SQL in a file, such as a dump.
    pub fn restore(&self, file: &Path) {
        let mut psql = command("psql", self.folder.path());
        psql.args(["--no-psqlrc", "--set=ON_ERROR_STOP=1", &self.url()]).stdin(fs::File::open(file).unwrap());
        succeed(&mut psql);
    }

    /// Stops it as a crash would.
    pub fn crash(&mut self) {
        if let Ok(None) = self.server.try_wait() {
            let _ = kill(Pid::from_raw(self.server.id().cast_signed()), Signal::SIGQUIT);
            let _ = self.server.wait();
        }
    }

    /// Starts it again after [`Postgres::crash`], on the same port.
    pub fn recover(&mut self) {
        self.server = run(self.folder.path(), self.port).expect("PostgreSQL restarts");
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        self.crash();
    }
}

fn run(folder: &Path, port: u16) -> Option<Child> {
    let mut server = command("postgres", folder);
    server.args(["-D", "data", "-h", "127.0.0.1", "-p", &port.to_string(), "-k", "", "-c", "shared_buffers=32MB"]);
    spawn_until(&mut server, folder, "is ready to accept")
}

/// Starts a server, and waits until its log has `words`. `None` if it exits first.
pub(super) fn spawn_until(command: &mut Command, folder: &Path, words: &str) -> Option<Child> {
    let log = fs::File::create(folder.join("log")).unwrap();
    let mut server = command.stdout(Stdio::null()).stderr(log).spawn().unwrap();
    for _ in 0..2400 {
        if fs::read_to_string(folder.join("log")).unwrap_or_default().contains(words) {
            return Some(server);
        }
        if server.try_wait().unwrap().is_some() {
            break;
        }
        thread::sleep(Duration::from_millis(50));
    }
    let _ = server.kill();
    let _ = server.wait();
    None
}

pub(super) fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

/// A folder that belongs to the user who runs the servers.
pub(super) fn own_folder() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    if let Some(user) = unprivileged() {
        std::os::unix::fs::chown(folder.path(), Some(user.uid.as_raw()), Some(user.gid.as_raw())).unwrap();
    }
    folder
}

fn succeed(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{command:?} failed: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).trim().to_owned()
}

pub(super) fn command(program: &str, folder: &Path) -> Command {
    let mut command = Command::new(find(program));
    command.current_dir(folder).stdin(Stdio::null());
    if let Some(user) = unprivileged() {
        command.uid(user.uid.as_raw()).gid(user.gid.as_raw());
    }
    command
}

/// PostgreSQL refuses to run as root.
fn unprivileged() -> Option<User> {
    Uid::effective().is_root().then(|| User::from_name("nobody").unwrap().expect("there is a user `nobody`"))
}

fn find(program: &str) -> PathBuf {
    let debian = || {
        let versions = fs::read_dir("/usr/lib/postgresql").ok()?.flatten();
        versions.map(|version| version.path().join("bin").join(program)).filter(|path| path.exists()).max()
    };
    (env::var_os("GEOCLAIM_POSTGRES_BIN").map(|folder| Path::new(&folder).join(program)))
        .filter(|path| path.exists())
        .or_else(|| which::which(program).ok())
        .or_else(debian)
        .or_else(|| Some(Path::new("/usr/sbin").join(program)).filter(|path| path.exists()))
        .unwrap_or_else(|| panic!("there is no {program}; install it, or set GEOCLAIM_POSTGRES_BIN"))
}
