//! The Rust side of `scripts/bench prover`, which starts several of these and takes samples from each in turn.
//!
//! `worker export DIR` writes what snarkjs needs. `worker serve DIR` then loads `DIR/CIRCUIT.zkey`, and answers each
//! line `CIRCUIT TASK COUNT` with a JSON array of milliseconds. Every proof is checked, outside the timing.

mod subject;

use std::collections::BTreeMap;
use std::error::Error;
use std::path::Path;
use std::time::Instant;
use std::{fs, io};

use ark_bn254::{Bn254, Fr};
use ark_ff::UniformRand;
use ark_groth16::Groth16;
use geoclaim_prover::{AreaKey, Circuit, Proof, ProvingKey, Scalar, signals_to_json};
use rand::Rng;
use rand::rngs::OsRng;

use crate::subject::{Claim, Subject, square};

type Result<T> = std::result::Result<T, Box<dyn Error>>;
type Stock = Groth16<Bn254>;

const BATCH: usize = 64;
/// The triangles of `area`, and of `large-area`, which has the same key.
const TRIANGLES: [i32; 2] = [10, 20_000];

struct Bench {
    subject: Subject,
    stock: ark_groth16::ProvingKey<Bn254>,
    stock_verifier: ark_groth16::PreparedVerifyingKey<Bn254>,
    batch: Vec<(Vec<Scalar>, Proof)>,
}

fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<(T, f64)> {
    let start = Instant::now();
    let output = work()?;
    Ok((output, start.elapsed().as_secs_f64() * 1e3))
}

impl Bench {
    fn new(subject: Subject) -> Result<Self> {
        let stock = Stock::generate_random_parameters_with_reduction(subject.matrices().synthesizer(None), &mut OsRng)?;
        subject.precompute();
        // Verifying takes as long for any circuit, so it is timed only for the quick ones.
        let count = if matches!(subject, Subject::Circle(_)) { BATCH } else { 0 };
        let proved = |claim: Claim| Ok((claim.signals().to_vec(), subject.prove(&claim)?));
        let batch = (0..count).map(|_| proved(subject.claim()?)).collect::<Result<_>>()?;
        Ok(Self { stock_verifier: ark_groth16::prepare_verifying_key(&stock.vk), subject, stock, batch })
    }

    fn sample(&self, task: &str) -> Result<f64> {
        let verifier = self.subject.verifying_key();
        match task {
            "prove" => self.prove(&self.subject),
            "prove-first" => self.prove(&self.subject.reloaded()?),
            "tables" => {
                let (subject, start) = (self.subject.reloaded()?, Instant::now());
                subject.precompute();
                Ok(start.elapsed().as_secs_f64() * 1e3)
            }
            "stock-prove" => Ok(self.stock(true)?.0),
            "stock-prove-matrices" => Ok(self.stock(false)?.0),
            "stock-verify" => Ok(self.stock(false)?.1),
            "read" => self.each(|_, proof| Ok(Proof::from_words(&proof.to_words()).map(drop)?)),
            "verify" => self.each(|signals, proof| Ok(verifier.verify(signals, proof)?)),
            "verify-together" => self.together(|_| false),
            "verify-one-bad" => {
                let bad = OsRng.gen_range(0..BATCH);
                self.together(|index| index == bad)
            }
            "verify-all-bad" => self.together(|_| true),
            _ => Err(format!("unknown task {task}").into()),
        }
    }

    fn prove(&self, subject: &Subject) -> Result<f64> {
        let claim = subject.claim()?;
        let (proof, ms) = timed(|| Ok(subject.prove(&claim)?))?;
        self.subject.verifying_key().verify(&claim.signals(), &proof)?;
        Ok(ms)
    }

    /// The times to prove and to verify. Synthesis is arkworks' usual way in; ready-made matrices are its fastest.
    fn stock(&self, synthesize: bool) -> Result<(f64, f64)> {
        let (claim, system) = (self.subject.claim()?, self.subject.matrices());
        let matrices = [system.a.clone(), system.b.clone(), system.c.clone()];
        let ((proof, values), proving) = timed(|| {
            let values = claim.assignment()?;
            let (key, r, s) = (&self.stock, Fr::rand(&mut OsRng), Fr::rand(&mut OsRng));
            let proof = if synthesize {
                Stock::create_proof_with_reduction(system.synthesizer(Some(&values)), key, r, s)
            } else {
                let (inputs, rows) = (system.inputs, system.a.len());
                Stock::create_proof_with_reduction_and_matrices(key, r, s, &matrices, inputs, rows, &values)
            };
            Ok((proof?, values))
        })?;
        let (holds, verifying) = timed(|| Ok(Stock::verify_proof(&self.stock_verifier, &proof, &values[1..9])?))?;
        if holds { Ok((proving, verifying)) } else { Err("arkworks' proof does not verify".into()) }
    }

    /// The time for each proof of the batch, one after another.
    fn each(&self, work: impl Fn(&[Scalar], &Proof) -> Result<()>) -> Result<f64> {
        Ok(timed(|| self.batch.iter().try_for_each(|(signals, proof)| work(signals, proof)))?.1 / BATCH as f64)
    }

    /// The time for each proof of the batch, in one call.
    fn together(&self, is_bad: impl Fn(usize) -> bool) -> Result<f64> {
        let mut batch = self.batch.clone();
        (0..BATCH).filter(|&index| is_bad(index)).for_each(|index| batch[index].0[6] = 1.into());
        let (verdicts, ms) = timed(|| Ok(self.subject.verifying_key().verify_each(&batch)))?;
        let right = verdicts.into_iter().eq((0..BATCH).map(|index| !is_bad(index)));
        if right { Ok(ms / BATCH as f64) } else { Err("the batch gave a wrong verdict".into()) }
    }
}

fn export(folder: &Path) -> Result<()> {
    let mut claims = vec![("area".to_owned(), Claim::in_area(&square(TRIANGLES[0])?)?)];
    for circuit in Circuit::ALL {
        claims.push((circuit.to_string(), Claim::in_circle(circuit)?));
    }
    for (name, claim) in claims {
        let write = |extension: &str, bytes: Vec<u8>| fs::write(folder.join(format!("{name}.{extension}")), bytes);
        let [r1cs, witness] = claim.files()?;
        write("r1cs", r1cs)?;
        write("wtns", witness)?;
        write("json", signals_to_json(&claim.signals()).into())?;
        write("at", format!("{},{}", claim.position().lat(), claim.position().lon()).into())?;
    }
    Ok(())
}

fn serve(folder: &Path) -> Result<()> {
    let mut benches = BTreeMap::new();
    for circuit in Circuit::ALL {
        let key = ProvingKey::from_zkey(circuit, &fs::read(folder.join(format!("{circuit}.zkey")))?)?;
        benches.insert(circuit.to_string(), Bench::new(Subject::Circle(key))?);
    }
    let key = AreaKey::from_zkey(&fs::read(folder.join("area.zkey"))?)?;
    for (name, triangles) in ["area", "large-area"].into_iter().zip(TRIANGLES) {
        benches.insert(name.to_owned(), Bench::new(Subject::Area(key.clone(), square(triangles)?))?);
    }
    for line in io::stdin().lines() {
        let line = line?;
        let [circuit, task, count] = line.split(' ').collect::<Vec<_>>()[..] else {
            return Err("expected CIRCUIT TASK COUNT".into());
        };
        let bench = &benches[circuit];
        println!("{:?}", (0..count.parse()?).map(|_: u32| bench.sample(task)).collect::<Result<Vec<f64>>>()?);
    }
    Ok(())
}

fn main() -> Result<()> {
    match &std::env::args().skip(1).collect::<Vec<_>>()[..] {
        [command, folder] if command == "export" => export(folder.as_ref()),
        [command, folder] if command == "serve" => serve(folder.as_ref()),
        _ => {
            eprintln!("This is one part of the benchmark; run `scripts/bench prover`.");
            Ok(())
        }
    }
}
