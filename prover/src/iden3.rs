//! Writes iden3's `.r1cs` and `.wtns` files: a magic word, a version and numbered sections, all little-endian.

use ark_bn254::Fr;
use ark_ff::{BigInt, PrimeField};

use crate::{circuit::System, statement::SIGNALS};

pub(crate) fn r1cs(system: &System) -> Vec<u8> {
    let matrices = &system.matrices;
    let mut header = field();
    // The first signal is the circuit's one output, and the other seven are its public inputs.
    for count in [matrices.variables, 1, SIGNALS - 1, system.hints] {
        put_count(&mut header, count);
    }
    header.extend((matrices.variables as u64).to_le_bytes());
    put_count(&mut header, matrices.a.len());

    let mut constraints = Vec::new();
    for row in (0..matrices.a.len()).flat_map(|i| [&matrices.a[i], &matrices.b[i], &matrices.c[i]]) {
        put_count(&mut constraints, row.len());
        for &(coefficient, variable) in row {
            put_count(&mut constraints, variable);
            put_number(&mut constraints, coefficient.into_bigint());
        }
    }
    let labels: Vec<u8> = (0..matrices.variables as u64).flat_map(u64::to_le_bytes).collect();
    container(b"r1cs", 1, &[header, constraints, labels])
}

pub(crate) fn wtns(assignment: &[Fr]) -> Vec<u8> {
    let (mut header, mut values) = (field(), Vec::new());
    put_count(&mut header, assignment.len());
    assignment.iter().for_each(|value| put_number(&mut values, value.into_bigint()));
    container(b"wtns", 2, &[header, values])
}

fn container(magic: &[u8; 4], version: usize, sections: &[Vec<u8>]) -> Vec<u8> {
    let mut file = magic.to_vec();
    put_count(&mut file, version);
    put_count(&mut file, sections.len());
    for (index, section) in sections.iter().enumerate() {
        put_count(&mut file, index + 1);
        file.extend((section.len() as u64).to_le_bytes());
        file.extend(section);
    }
    file
}

/// The width of an element, then the modulus.
fn field() -> Vec<u8> {
    let mut bytes = Vec::new();
    put_count(&mut bytes, 32);
    put_number(&mut bytes, Fr::MODULUS);
    bytes
}

fn put_count(bytes: &mut Vec<u8>, count: usize) {
    bytes.extend((count as u32).to_le_bytes());
}

fn put_number(bytes: &mut Vec<u8>, number: BigInt<4>) {
    bytes.extend(number.0.map(u64::to_le_bytes).as_flattened());
}
