//! The strategies under matched nonce policies: what they stop, what they store, and how long an unlock takes.

use super::venue::URBAN_VENUES;
use crate::Result;
use crate::backend::{App, NoncePolicy, Scenario, Server, Session, Strategy, fetch, prove, shibuya};
use crate::circuits::Circuit;
use crate::error::{premise, try_map};
use crate::report::{Axis, Findings, Plot, Series, Table};
use crate::stopwatch::{BUILD, Samples};

const STRATEGIES: [Strategy; 7] = [
    Strategy::Recomputed,
    Strategy::Stored,
    Strategy::Hardened,
    Strategy::HardenedPerDrop,
    Strategy::SignedToken,
    Strategy::NonceInProof,
    Strategy::ContextInProof,
];
const K: usize = 10;
const USERS: u64 = 3;
const RTT: f64 = 100.0;
const RTTS: [f64; 4] = [50.0, 100.0, 200.0, 300.0];
const LATENCY_LIMIT_MS: f64 = 1000.0;

/// The two deployments that the paper sweeps.
const HARDENED: Setup = Setup { strategy: Strategy::Hardened, nonces: NoncePolicy::PerRequest };
const IN_PROOF: Setup = Setup { strategy: Strategy::ContextInProof, nonces: NoncePolicy::Epoch };

#[derive(Clone, Copy, PartialEq, Eq)]
struct Setup {
    strategy: Strategy,
    nonces: NoncePolicy,
}

/// A setup, and the milliseconds of computing that each drop takes in it.
#[derive(Clone, Copy)]
struct Timed(Setup, f64);

pub(super) fn run(samples: usize) -> Result<Findings> {
    let setups = NoncePolicy::ALL.map(|nonces| STRATEGIES.map(|strategy| Setup { strategy, nonces })).concat();
    let caption = "Measured: the verdicts, the rows held once U = 3 users have asked about k = 10 drops, and one \
        user's round trips for challenges. Modelled: those round trips at 100 ms, plus the paper's costs for each \
        drop. 2c-per-drop is the hardened 2c with the drop hashed into N.";
    let mut matched = Table::new("matched", caption, ["F", "G", "rows", "state", "round trips", "model ms"]);
    for &setup in &setups {
        let verdict = |scenario: Scenario| scenario.letter(setup.strategy, setup.nonces).map(String::from);
        let (rows, trips) = (setup.server(K, USERS)?.rows_held(), setup.server(K, 1)?.requests);
        let state = match (setup.server(1, 1)?.rows_held(), rows) {
            (one, many) if one == many => "O(1)",
            (one, many) if one * K * USERS as usize == many => "O(kU)",
            _ => "other",
        };
        let model = setup.at_paper_costs().latency(K, RTT)?.to_string();
        let cells =
            [verdict(Scenario::F)?, verdict(Scenario::G)?, rows.to_string(), state.into(), trips.to_string(), model];
        matched.row(setup.name(), cells);
    }

    let caption = "The model at the paper's costs, for the hardened 2c with per-request nonces and 3b with epoch \
        nonces. k* is the fewest drops at which 2c takes over a second; \"denser\" counts the six urban venues that \
        have more than k* places within 50 m.";
    let model = sweep("model", caption, HARDENED.at_paper_costs(), IN_PROOF.at_paper_costs())?;

    let timed = measure(&setups, samples)?;
    let caption = format!(
        "Measured: the time to issue, prove and redeem for one drop, in one process, with stock ark-groth16 for every \
        circuit and the rows in memory; the median of {samples} interleaved samples. Modelled: the network, at 100 ms \
        for each round trip. As in the paper, sending the claims is not counted. {BUILD}"
    );
    let mut latency = Table::new("latency", &caption, ["ms a drop", "k = 1", "k = 10", "k = 20"]);
    for timed @ Timed(setup, per_drop) in &timed {
        let totals = try_map([1, 10, 20], |k| Ok(format!("{:.0}", timed.latency(k, RTT)?)))?;
        latency.row(setup.name(), [format!("{per_drop:.1}")].into_iter().chain(totals));
    }
    let [hardened, in_proof] = [HARDENED, IN_PROOF]
        .map(|wanted| *timed.iter().find(|Timed(setup, _)| *setup == wanted).expect("every setup is timed"));
    let ours = sweep("sweep", "The sweep again, with those measured costs.", hardened, in_proof)?;
    Ok(Findings { plot: Some(plot(hardened, in_proof)?), ..vec![matched, model, latency, ours].into() })
}

impl Setup {
    fn name(self) -> String {
        format!("{}, {}", self.strategy, self.nonces)
    }

    /// A server that each of `users` has asked about `k` drops.
    fn server(self, k: usize, users: u64) -> Result<Server> {
        let mut server = Server::new(self.strategy, self.nonces, vec![shibuya()?.0; k]);
        for user in 0..users {
            fetch(&mut server, Session(user), &Vec::from_iter(0..k));
        }
        Ok(server)
    }

    /// The constants of the paper's published model: 65 ms to prove, 10 to verify, 5 for each of two database
    /// operations, and 2 for a signature.
    fn at_paper_costs(self) -> Timed {
        let check = match self.strategy {
            Strategy::Stored | Strategy::Hardened | Strategy::HardenedPerDrop => 2.0 * 5.0,
            Strategy::SignedToken => 2.0,
            _ => 0.0,
        };
        Timed(self, 65.0 + 10.0 + check)
    }
}

impl Timed {
    /// Milliseconds to unlock `k` drops, one step after another.
    fn latency(self, k: usize, rtt: f64) -> Result<f64> {
        Ok(self.0.server(k, 1)?.requests as f64 * rtt + k as f64 * self.1)
    }
}

fn measure(setups: &[Setup], samples: usize) -> Result<Vec<Timed>> {
    let (position, session) = (shibuya()?.1, Session(1));
    let mut servers = try_map(setups, |setup| Ok((setup.server(1, 0)?, Samples::default())))?;
    let unlock = |server: &mut Server| {
        let challenge = fetch(server, session, &[0])[0];
        let claim = prove(server, session, challenge, position)?;
        premise(App::Stock.submit(server, &claim)?.is_ok(), "an honest claim was rejected")
    };
    for (server, _) in &mut servers {
        // Every strategy is timed with the stock prover. The product's faster one would favour the strategy using it.
        if server.circuit == Circuit::Product {
            server.circuit = Circuit::LevelThree;
        }
        unlock(server)?;
    }
    for _ in 0..samples {
        servers.iter_mut().try_for_each(|(server, times)| times.time(|| unlock(server)))?;
    }
    Ok(setups.iter().zip(servers).map(|(&setup, (_, times))| Timed(setup, times.median())).collect())
}

fn sweep(id: &'static str, caption: &str, hardened: Timed, in_proof: Timed) -> Result<Table> {
    let mut table = Table::new(id, caption, ["k*", "denser", "2c ms, k = 10", "3b ms, k = 10"]);
    for rtt in RTTS {
        let mut k = 1;
        while hardened.latency(k, rtt)? <= LATENCY_LIMIT_MS {
            k += 1;
        }
        let denser = URBAN_VENUES.iter().filter(|(_, places)| *places > k).count();
        let [slow, fast] = [hardened.latency(K, rtt)?, in_proof.latency(K, rtt)?].map(|ms| ms.round() as usize);
        table.row(format!("RTT {rtt} ms"), [k, denser, slow, fast]);
    }
    Ok(table)
}

fn plot(hardened: Timed, in_proof: Timed) -> Result<Plot> {
    let mut series = Vec::new();
    for (timed, name, dashed) in [(hardened, "2c, per-request", false), (in_proof, "3b, epoch", true)] {
        for (colour, rtt) in [300.0, 100.0, 50.0].into_iter().enumerate() {
            let points = try_map(1..=20, |k| Ok([k as f64, timed.latency(k, rtt)? / 1e3]))?;
            series.push(Series { label: format!("{name}, {rtt} ms"), colour, dashed, points });
        }
    }
    Ok(Plot {
        title: "Time to unlock k drops, by RTT: computing measured, network modelled",
        x: Axis { label: "Drops (k)", step: 5.0 },
        y: Axis { label: "Time (s)", step: 1.0 },
        series,
    })
}
