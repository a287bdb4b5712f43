//! PgBouncer in front of a test's PostgreSQL.

use std::fs;
use std::process::Child;

use tempfile::TempDir;

use super::Postgres;
use super::postgres::{command, free_port, own_folder, spawn_until};

/// It is stopped when this is dropped.
#[derive(Debug)]
pub struct PgBouncer {
    server: Child,
    port: u16,
    _folder: TempDir,
}

impl PgBouncer {
    /// Starts it with its stock settings, and these lines after them.
    pub fn start(behind: &Postgres, settings: &str) -> Self {
        let folder = own_folder();
        // Another test may take the port between the look and the start.
        for port in std::iter::repeat_with(free_port).take(5) {
            let ini = format!(
                "[databases]\npostgres = host=127.0.0.1 port={} user=test\n[pgbouncer]\nlisten_addr = 127.0.0.1\n\
                 listen_port = {port}\nunix_socket_dir =\nauth_type = any\n{settings}\n",
                behind.port()
            );
            fs::write(folder.path().join("pgbouncer.ini"), ini).unwrap();
            if let Some(server) =
                spawn_until(command("pgbouncer", folder.path()).arg("pgbouncer.ini"), folder.path(), "process up")
            {
                return Self { server, port, _folder: folder };
            }
        }
        panic!("PgBouncer did not start: {}", fs::read_to_string(folder.path().join("log")).unwrap_or_default());
    }

    /// The URL of its one database.
    pub fn url(&self) -> String {
        format!("postgres://test@127.0.0.1:{}/postgres", self.port)
    }
}

impl Drop for PgBouncer {
    fn drop(&mut self) {
        let _ = self.server.kill();
        let _ = self.server.wait();
    }
}
