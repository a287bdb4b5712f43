//! PostgreSQL behind one address, which a switchover moves to a promoted standby.

use std::sync::atomic::{AtomicU16, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use tokio::net::{TcpListener, TcpStream};
use tokio::task::{JoinHandle, spawn_blocking};

use super::{Postgres, until};

/// New connections go to the primary. Open ones stay where they are, as they do when a name is moved.
#[derive(Debug)]
pub struct Switchover {
    /// The primary is the last.
    servers: Mutex<Vec<Arc<Postgres>>>,
    primary_port: Arc<AtomicU16>,
    url: String,
    forwarder: JoinHandle<()>,
}

impl Switchover {
    /// Starts a primary.
    pub async fn start() -> Self {
        let (primary, listener) = (Postgres::start(), TcpListener::bind("127.0.0.1:0").await.unwrap());
        let url = format!("postgres://test@{}/postgres", listener.local_addr().unwrap());
        let primary_port = Arc::new(AtomicU16::new(primary.port()));
        let port = primary_port.clone();
        let forwarder = tokio::spawn(async move {
            while let Ok((mut client, _)) = listener.accept().await {
                let port = port.load(Relaxed);
                tokio::spawn(async move {
                    let mut server = TcpStream::connect(("127.0.0.1", port)).await?;
                    client.set_nodelay(true).and(server.set_nodelay(true))?;
                    tokio::io::copy_bidirectional(&mut client, &mut server).await
                });
            }
        });
        Self { servers: Mutex::new(vec![Arc::new(primary)]), primary_port, url, forwarder }
    }

    /// The URL of its one database.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// Makes the primary read-only, and promotes a standby that has all of its commits. The old one keeps running.
    pub async fn switch(&self) {
        let old = self.servers.lock().unwrap().pop().unwrap();
        let source = old.clone();
        let new = Arc::new(spawn_blocking(move || source.standby()).await.unwrap());
        sql(&old, "ALTER SYSTEM SET default_transaction_read_only = on".into()).await;
        sql(&old, "SELECT pg_reload_conf()".into()).await;
        let is_true = async |server: &Arc<Postgres>, query: &str| sql(server, format!("SELECT {query}")).await == "t";
        until("it is read-only", async || is_true(&old, "current_setting('transaction_read_only') = 'on'").await).await;
        let since = sql(&old, "SELECT now()".into()).await;
        let open = format!("FROM pg_stat_activity WHERE backend_type = 'client backend' AND xact_start < '{since}'");
        until("its last writes have ended", async || is_true(&old, &format!("count(*) = 0 {open}")).await).await;
        let end = sql(&old, "SELECT pg_current_wal_flush_lsn()".into()).await;
        until("the standby has them", async || is_true(&new, &format!("pg_last_wal_replay_lsn() >= '{end}'")).await)
            .await;
        assert!(is_true(&new, "pg_promote()").await);
        self.primary_port.store(new.port(), Relaxed);
        *self.servers.lock().unwrap() = vec![old, new];
    }
}

impl Drop for Switchover {
    fn drop(&mut self) {
        self.forwarder.abort();
    }
}

async fn sql(server: &Arc<Postgres>, statement: String) -> String {
    let server = server.clone();
    spawn_blocking(move || server.sql(&statement)).await.unwrap()
}
