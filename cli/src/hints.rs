//! Adds to a library's error the flag that fixes it. The libraries' messages are worded so that "with FLAG" can follow.

use std::error::Error;

use geoclaim_client::Error as Client;
use geoclaim_client::api::{ProblemKind, RelayerError};
use geoclaim_client::content::Error as Content;
use geoclaim_prover::{Circuit, Error as Prover};
use geoclaim_rally::Error as Rally;
use geoclaim_relayer::Error as Relayer;

/// The error's sentence, with the flag or command that it calls for, if there is one.
pub(crate) fn with_flag(error: &(dyn Error + 'static)) -> String {
    if let Some(command) = prover_command(error) {
        return format!("{error} with {command}");
    }
    match error.downcast_ref() {
        Some(Rally::NotUp(_)) => return format!("{error} with `geoclaim rally up`"),
        Some(Rally::SecretLost(_)) => return format!("{error} with `geoclaim rally up --new-keys`"),
        Some(Rally::Client(cause)) => return with_flag(cause),
        Some(Rally::Relayer(cause)) => return with_flag(cause),
        _ => {}
    }
    if let Some(Client::Unconfirmed(tx)) = error.downcast_ref() {
        return format!("transaction {tx} was sent but is not in a block yet; run the same command again to follow it");
    }
    if error.downcast_ref().and_then(RelayerError::problem).is_some_and(|it| it.kind() == ProblemKind::LoginRequired) {
        return format!("{error} with --token");
    }
    let flag = match (error.downcast_ref::<Client>(), error.downcast_ref::<Relayer>()) {
        (Some(Client::NoNode { .. } | Client::WrongChain { .. }), _) => "--rpc-url",
        (Some(Client::RateLimited { .. } | Client::CostCap { .. }), _) => "--rpc-url",
        (Some(Client::SinglePartyKeys(_)), _) => "--accept-single-party-keys",
        (Some(Client::MissingArea(_)), _) => return format!("{error}, and name it with --area"),
        (_, Some(Relayer::NoNode { .. } | Relayer::WrongChain { .. } | Relayer::NoRegistry { .. })) => "--rpc-url",
        (_, Some(Relayer::NodeRefused { .. } | Relayer::NodeBehind { .. })) => "--rpc-url",
        (_, Some(Relayer::RateLimited { .. } | Relayer::MissingLogs { .. } | Relayer::SlowNode { .. })) => "--rpc-url",
        (_, Some(Relayer::OpenPostgres { .. })) => "--database",
        (_, Some(Relayer::FeeCeiling { .. } | Relayer::Stuck { .. })) => "--max-fee",
        (_, Some(Relayer::OpenDatabase { .. } | Relayer::ForeignDatabase { .. })) => "--database",
        (_, Some(Relayer::DamagedDatabase { .. })) => "`geoclaim claims --rebuild`",
        (_, Some(Relayer::CorruptDatabase { .. })) => "`geoclaim restore`",
        (_, Some(Relayer::Listen { .. })) => "--listen",
        _ => match content_problem(error) {
            Some(ProblemKind::NotSponsored) => "--sponsor",
            Some(ProblemKind::ContentQuota) => "--content-quota",
            _ => return error.to_string(),
        },
    };
    format!("{error} with {flag}")
}

fn prover_command(error: &(dyn Error + 'static)) -> Option<&'static str> {
    if let Some(Client::Prover(cause)) = error.downcast_ref() {
        return prover_command(cause);
    }
    match error.downcast_ref()? {
        Prover::KeyFile { cause, .. } => prover_command(&**cause),
        Prover::NotAKey => Some("`geoclaim setup` or `geoclaim keys import`"),
        Prover::MissingKey(Circuit::Proximity) => {
            Some("`geoclaim setup --circuit proximity` or `geoclaim keys import`")
        }
        Prover::MissingKey(Circuit::Attested) => Some("`geoclaim setup --circuit attested` or `geoclaim keys import`"),
        Prover::NoKeys(_) => Some("`geoclaim setup`"),
        Prover::MissingAreaKey => Some("`geoclaim setup --circuit area` or `geoclaim keys import`"),
        Prover::MalformedArea(_) => Some("`geoclaim area`"),
        Prover::ForeignZkey(..) | Prover::ForeignAreaKey(_) => Some("`geoclaim keys r1cs`"),
        Prover::MalformedSignals(_) => Some("`geoclaim statement`"),
        Prover::MalformedProof(_) => Some("`geoclaim prove`"),
        _ => None,
    }
}

fn content_problem(error: &(dyn Error + 'static)) -> Option<ProblemKind> {
    let Content::Relayer(refused) = error.downcast_ref()? else { return None };
    Some(refused.problem()?.kind())
}
