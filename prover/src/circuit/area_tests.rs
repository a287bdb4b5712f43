//! A dishonest prover of the area circuit, who sets the hints directly.
//!
//! Most tests name the one kind of row that stops the forgery, and require every other row to hold. So each shows that
//! without those rows, a position outside would have a proof.

use std::ops::Range;

use ark_bn254::Fr;
use ark_ff::{AdditiveGroup, Field, Zero};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use super::area::*;
use super::tests::force;
use crate::area::tree::{DEPTH, Path, Tree};
use crate::area::triangle::{Point, cross, edges, leaf};
use crate::matrices::evaluate;
use crate::statement::SIGNALS;
use crate::{poseidon, trials};

const TRIANGLE: [Point; 3] = [[1000, 1000], [2000, 1000], [1000, 2000]];
const INSIDE: Point = [1200, 1300];
/// One step beyond each edge in turn.
const JUST_OUTSIDE: [Point; 3] = [[1200, 999], [1500, 1501], [999, 1300]];
const FAR: [Point; 3] = [[9000, 9000], [9900, 9000], [9000, 9900]];
const IN_FAR: Point = [9100, 9200];

const HASH_ROWS: usize = 261;
const EDGE_ROWS: usize = INVERSE;
const INVERSE_ROW: usize = EDGE_ROWS + 6;
const COMMITMENT_ROWS: Range<usize> = level_row(DEPTH)..level_row(DEPTH) + HASH_ROWS;
const ATTESTED_ROW: usize = COMMITMENT_ROWS.end;
const OUT_ROW: usize = ATTESTED_ROW + 1;

/// A level has two rows that find the node among the children, and then the children's hash.
const fn level_row(level: usize) -> usize {
    INVERSE_ROW + 1 + level * (2 + HASH_ROWS)
}

#[derive(Clone)]
struct Attempt {
    signals: [Fr; SIGNALS],
    hints: Vec<Fr>,
}

impl Attempt {
    /// Unattested, with the hints that an honest prover would compute.
    fn new(corners: [Point; 3], position: Point, path: &Path) -> Self {
        let mut signals = [1, 0, 0, 0, 0, 5, 6, 7].map(Fr::from);
        signals[1] = path.parents[DEPTH - 1];
        Self { signals, hints: hints(corners, position, path, 9.into()).0.to_vec() }
    }

    /// In an area whose only triangle is `corners`, whatever its shape.
    fn alone(corners: [Point; 3], position: Point) -> Self {
        Self::new(corners, position, &Tree::new(vec![leaf(corners)]).path(0))
    }

    /// Each product follows from its row, unless `tamper` changes it, given the row's number.
    fn assignment(&self, tamper: impl Fn(usize, &mut Fr)) -> Vec<Fr> {
        let matrices = &AREA.system().matrices;
        let mut values = [&[Fr::ONE][..], &self.signals, &self.hints].concat();
        for row in 0..matrices.a.len() {
            if matrices.c[row] == [(Fr::ONE, values.len())] {
                let mut product = evaluate(&matrices.a[row], &values) * evaluate(&matrices.b[row], &values);
                tamper(row, &mut product);
                values.push(product);
            }
        }
        values
    }

    fn broken_rows(&self) -> Vec<usize> {
        let broken = broken_rows(&self.assignment(|_, _| {}));
        assert_eq!(AREA.system().solve(&self.signals, &self.hints).err(), broken.first().copied());
        broken
    }
}

fn broken_rows(values: &[Fr]) -> Vec<usize> {
    let matrices = &AREA.system().matrices;
    let value = |row: &Vec<_>| evaluate(row, values);
    (0..matrices.a.len()).filter(|&i| value(&matrices.a[i]) * value(&matrices.b[i]) != value(&matrices.c[i])).collect()
}

#[test]
fn the_rows_are_where_these_tests_expect_and_fit_a_domain_of_4096() {
    assert_eq!(AreaCircuit::constraints(), OUT_ROW + 1);
    assert_eq!((OUT_ROW + 1, crate::qap::domain_size(&AREA.system().matrices)), (3296, 4096));
}

/// If this fails, the constraints have changed, and no released key would load.
#[test]
fn the_fingerprint_that_keys_are_compared_with_is_the_circuits_own() {
    assert_eq!(AreaCircuit::fingerprint(), FINGERPRINT);
}

#[test]
fn corners_edges_and_the_largest_triangle_have_witnesses() {
    for position in [INSIDE, [1500, 1500], [1000, 1001]].into_iter().chain(TRIANGLE) {
        assert_eq!(Attempt::alone(TRIANGLE, position).broken_rows(), [0; 0]);
    }
    let half_the_map = [[0, 0], [360_000_000, 0], [0, 180_000_000]];
    for corner in half_the_map {
        assert_eq!(Attempt::alone(half_the_map, corner).broken_rows(), [0; 0]);
    }
}

#[test]
fn every_coordinate_and_cross_product_is_made_of_bits() {
    let honest = Attempt::alone(TRIANGLE, INSIDE);
    let numbers = CORNERS.into_iter().chain([POSITION]).flatten().chain(CROSSES);
    assert!(numbers.flat_map(|bits| bits.hints()).eq(0..INVERSE));
    for index in 0..INVERSE {
        for value in [Fr::from(2), -Fr::ONE, Fr::from(2).inverse().unwrap()] {
            let mut hints = honest.hints.clone();
            hints[index] = value;
            assert_eq!(AREA.system().solve(&honest.signals, &hints).err(), Some(index));
        }
    }
}

#[test]
fn a_negative_cross_product_cannot_wrap_the_field() {
    for (edge, position) in JUST_OUTSIDE.into_iter().enumerate() {
        let [from, to] = edges(TRIANGLE)[edge];
        let mut attempt = Attempt::alone(TRIANGLE, position);
        force(CROSSES[edge], &mut attempt.hints, cross(from, to, position).into());
        assert_eq!(attempt.broken_rows(), [CROSSES[edge].hints().start]);
    }
}

#[test]
fn a_cross_product_cannot_be_replaced_by_a_positive_one() {
    for (edge, position) in JUST_OUTSIDE.into_iter().enumerate() {
        let crosses = edges(TRIANGLE).map(|[from, to]| cross(from, to, position));
        let mut attempt = Attempt::alone(TRIANGLE, position);
        CROSSES[edge].assign(&mut attempt.hints, 0);
        attempt.hints[INVERSE] = Fr::from(crosses.iter().sum::<i64>() - crosses[edge]).inverse().unwrap();
        let product_row = EDGE_ROWS + 2 * edge;
        assert_eq!(attempt.broken_rows(), [product_row + 1]);

        let balanced = attempt.assignment(|row, product| {
            if row == product_row {
                *product -= Fr::from(crosses[edge]);
            }
        });
        assert_eq!(broken_rows(&balanced), [product_row]);
    }
}

#[test]
fn a_flat_triangle_does_not_hold_the_rest_of_its_line() {
    for flat in [[[10, 10], [20, 20], [30, 30]], [[10, 10], [10, 10], [30, 30]], [[10, 10]; 3]] {
        assert_eq!(Attempt::alone(flat, [5_000_000, 5_000_000]).broken_rows(), [INVERSE_ROW]);
    }
}

#[test]
fn an_empty_leaf_of_a_real_area_holds_nothing() {
    let path = Tree::new(vec![leaf(TRIANGLE)]).path(1);
    assert_eq!(path.children[0][1], leaf([[0; 2]; 3]));
    assert_eq!(Attempt::new([[0; 2]; 3], IN_FAR, &path).broken_rows(), [INVERSE_ROW]);
}

#[test]
fn a_clockwise_triangle_holds_nothing() {
    let clockwise = [TRIANGLE[0], TRIANGLE[2], TRIANGLE[1]];
    for position in [INSIDE, IN_FAR].into_iter().chain(JUST_OUTSIDE).chain(TRIANGLE) {
        let mut attempt = Attempt::alone(clockwise, position);
        assert_ne!(attempt.broken_rows(), [0; 0]);
        let mut negative = Vec::new();
        for (bits, [from, to]) in CROSSES.into_iter().zip(edges(clockwise)) {
            if cross(from, to, position) < 0 {
                force(bits, &mut attempt.hints, cross(from, to, position).into());
                negative.push(bits.hints().start);
            }
        }
        assert!(!negative.is_empty());
        assert_eq!(attempt.broken_rows(), negative);
    }
}

/// With one corner that is no integer, the corners could pack to any field element and still hold a chosen position.
#[test]
fn an_inner_node_is_no_leaf() {
    let tree = Tree::new(vec![leaf(TRIANGLE); 9]);
    let (real, mut shifted) = (tree.path(0), tree.path(0));
    let inner = real.parents[0];
    shifted.children.rotate_left(1);
    shifted.parents.rotate_left(1);
    shifted.parents[DEPTH - 1] = tree.root();
    shifted.children[DEPTH - 1] = [tree.root(); 3];

    // Only the first corner's longitude changes. The position is on the opposite edge's far corner, so that two of the
    // cross products stay zero, and the third is the whole triangle's.
    let mut attempt = Attempt::new(FAR, FAR[1], &shifted);
    let lon = inner - leaf([[0, FAR[0][1]], FAR[1], FAR[2]]);
    force(CORNERS[0][0], &mut attempt.hints, lon);
    let doubled_area = (Fr::from(FAR[1][0]) - lon) * Fr::from(FAR[2][1] - FAR[0][1]);
    force(CROSSES[2], &mut attempt.hints, doubled_area);
    attempt.hints[INVERSE] = doubled_area.inverse().unwrap();
    // The node does not fit the bits, and the path is one level short of the root.
    assert_eq!(attempt.broken_rows(), [0, CROSSES[2].hints().start, level_row(DEPTH) - 1]);
}

#[test]
fn a_triangle_of_ones_own_cannot_be_joined_to_the_tree_at_any_level() {
    let (real, own) = (Tree::new(vec![leaf(TRIANGLE)]).path(0), Tree::new(vec![leaf(FAR)]).path(0));
    for level in 0..DEPTH {
        // Below `level` the path is the forger's own, and from there up it is the real one.
        let mut path = Path { children: real.children, parents: real.parents };
        path.children[..level].copy_from_slice(&own.children[..level]);
        path.parents[..level].copy_from_slice(&own.parents[..level]);
        let attempt = Attempt::new(FAR, IN_FAR, &path);
        assert_eq!(attempt.broken_rows(), [level_row(level) + 1]);
        let zeroed = attempt.assignment(|row, product| {
            if row == level_row(level) {
                *product = Fr::ZERO;
            }
        });
        assert_eq!(broken_rows(&zeroed), [level_row(level)]);

        // Or the forger's children are said to hash to the real parent.
        path.children[level] = own.children[level];
        assert_eq!(Attempt::new(FAR, IN_FAR, &path).broken_rows(), [level_row(level + 1) - 1]);
    }
}

#[test]
fn an_attested_statement_holds_only_for_the_committed_position() {
    let commitment = |position| hints(TRIANGLE, position, &Tree::new(vec![Fr::ZERO]).path(0), 9.into()).1;
    assert_eq!(commitment([0, 0]), poseidon::hash([(-90_000_000).into(), (-180_000_000).into(), 9.into()]));
    let mut attempt = Attempt::alone(TRIANGLE, INSIDE);
    for attested in [Fr::ONE, Fr::from(2), -Fr::ONE] {
        attempt.signals[2] = attested;
        attempt.signals[7] = commitment(INSIDE);
        assert_eq!(attempt.broken_rows(), [0; 0]);

        attempt.signals[7] = commitment(IN_FAR);
        assert_eq!(attempt.broken_rows(), [ATTESTED_ROW]);
        let mut lying = attempt.clone();
        lying.hints[COMMITMENT] = commitment(IN_FAR);
        assert_eq!(lying.broken_rows(), [COMMITMENT_ROWS.end - 1]);
    }
}

#[test]
fn the_first_signal_is_one() {
    let mut attempt = Attempt::alone(TRIANGLE, INSIDE);
    attempt.signals[0] = Fr::ZERO;
    assert_eq!(attempt.broken_rows(), [OUT_ROW]);
}

/// A row that is dropped from a hash would leave its product free, and with it the digest.
#[test]
fn changing_any_one_private_value_breaks_a_row_and_a_product_breaks_its_own() {
    let (system, mut rng) = (AREA.system(), StdRng::seed_from_u64(2));
    let matrices = &system.matrices;
    let mut values = trials::area_witness(&mut rng).unwrap().assignment.to_vec();
    let mut rows_of = vec![Vec::new(); matrices.variables];
    for row in 0..matrices.a.len() {
        let terms = matrices.a[row].iter().chain(&matrices.b[row]).chain(&matrices.c[row]);
        terms.for_each(|&(_, variable)| rows_of[variable].push(row));
    }
    for variable in matrices.inputs..matrices.variables {
        let honest = values[variable];
        values[variable] = if system.bits.contains(&variable) { honest.is_zero().into() } else { rng.r#gen() };
        let value = |row: &Vec<_>| evaluate(row, &values);
        let breaks = |&row: &usize| value(&matrices.a[row]) * value(&matrices.b[row]) != value(&matrices.c[row]);
        assert!(rows_of[variable].iter().any(breaks), "variable {variable} is free");
        if variable >= matrices.inputs + system.hints {
            assert_eq!(matrices.c[rows_of[variable][0]], [(Fr::ONE, variable)]);
        }
        values[variable] = honest;
    }
}
