//! Writes rank-1 constraints, and solves them for a witness.
//!
//! The variables are the constant 1, the public signals, the prover's hints, and last the products, which follow
//! from the rest. Anything linear is a [`Sum`] and costs no row.

use std::ops::{Add, Mul, Range, Sub};

use ark_bn254::Fr;
use ark_ff::{AdditiveGroup, Field, Zero};
use zeroize::Zeroizing;

use crate::arithmetic::{plus, times};
use crate::matrices::{Matrices, Row};
use crate::statement::SIGNALS;

/// A linear combination of variables, sorted by variable, with no zero coefficient.
#[derive(Clone, Default)]
pub(super) struct Sum(Row);

impl Sum {
    pub(super) fn constant(value: impl Into<Fr>) -> Self {
        Self::variable(0) * value.into()
    }

    pub(super) fn variable(index: usize) -> Self {
        Self(vec![(Fr::ONE, index)])
    }

    pub(super) fn as_constant(&self) -> Option<Fr> {
        match self.0[..] {
            [] => Some(Fr::ZERO),
            [(value, 0)] => Some(value),
            _ => None,
        }
    }
}

/// One of the variables that the prover chooses.
pub(super) fn hint(index: usize) -> Sum {
    Sum::variable(1 + SIGNALS + index)
}

impl Add for Sum {
    type Output = Sum;

    fn add(mut self, other: Sum) -> Sum {
        self.0.extend(other.0);
        self.0.sort_by_key(|&(_, variable)| variable);
        self.0.dedup_by(|next, kept| {
            let same = next.1 == kept.1;
            if same {
                kept.0 += next.0;
            }
            same
        });
        self.0.retain(|(coefficient, _)| !coefficient.is_zero());
        self
    }
}

impl Sub for Sum {
    type Output = Sum;

    fn sub(self, other: Sum) -> Sum {
        self + other * -Fr::ONE
    }
}

impl Mul<Fr> for Sum {
    type Output = Sum;

    fn mul(self, factor: Fr) -> Sum {
        let terms = self.0.into_iter().map(|(coefficient, variable)| (times(&coefficient, &factor), variable));
        Sum(terms.filter(|(coefficient, _)| !coefficient.is_zero()).collect())
    }
}

/// A circuit's constraints, and which of them define a product.
pub(crate) struct ConstraintSystem {
    pub(crate) matrices: Matrices,
    /// How many variables the prover chooses freely.
    pub(crate) hints: usize,
    /// The variables that every solved witness holds to 0 or 1. They are the first hints.
    pub(crate) bits: Range<usize>,
    defines_product: Vec<bool>,
}

/// A satisfying assignment, with the value of A and of B in every row. Any of it reveals the position.
pub(crate) struct Witness {
    pub(crate) assignment: Zeroizing<Vec<Fr>>,
    pub(crate) a: Zeroizing<Vec<Fr>>,
    pub(crate) b: Zeroizing<Vec<Fr>>,
}

impl ConstraintSystem {
    pub(super) fn new(hints: usize, bits: usize) -> Self {
        let inputs = 1 + SIGNALS;
        let matrices = Matrices { a: vec![], b: vec![], c: vec![], inputs, variables: inputs + hints };
        Self { matrices, hints, bits: inputs..inputs + bits, defines_product: vec![] }
    }

    /// Requires `a · b = c`.
    pub(super) fn enforce(&mut self, a: Sum, b: Sum, c: Sum) {
        self.push(a, b, c, false);
    }

    /// A new variable that must equal `a · b`.
    pub(super) fn product(&mut self, a: Sum, b: Sum) -> Sum {
        let product = Sum::variable(self.matrices.variables);
        self.matrices.variables += 1;
        self.push(a, b, product.clone(), true);
        product
    }

    /// Adds the rows of `gadget`, with `arguments` in place of its hints. It must use no public signal.
    pub(super) fn include(&mut self, gadget: &Self, arguments: &[Sum]) {
        let Matrices { a, b, c, inputs, variables } = &gadget.matrices;
        let (first_product, next_variable) = (inputs + gadget.hints, self.matrices.variables);
        let renamed = |row: &Row| {
            let (given, products) = row.split_at(row.partition_point(|&(_, variable)| variable < first_product));
            let value =
                |variable: usize| variable.checked_sub(*inputs).map_or(Sum::constant(1), |it| arguments[it].clone());
            let mut sum = given.iter().fold(Sum::default(), |sum, &(weight, variable)| sum + value(variable) * weight);
            sum.0.extend(products.iter().map(|&(weight, product)| (weight, product - first_product + next_variable)));
            sum
        };
        for (row, &defines_product) in gadget.defines_product.iter().enumerate() {
            self.push(renamed(&a[row]), renamed(&b[row]), renamed(&c[row]), defines_product);
        }
        self.matrices.variables += variables - first_product;
    }

    fn push(&mut self, a: Sum, b: Sum, c: Sum, defines_product: bool) {
        self.matrices.a.push(a.0);
        self.matrices.b.push(b.0);
        self.matrices.c.push(c.0);
        self.defines_product.push(defines_product);
    }

    /// Fills in the products and checks every other row, in every build. The error is the first row that fails.
    pub(crate) fn solve(&self, signals: &[Fr; SIGNALS], hints: &[Fr]) -> Result<Witness, usize> {
        let Matrices { a, b, c, variables, .. } = &self.matrices;
        let with_capacity = |length: usize| Zeroizing::new(Vec::with_capacity(length));
        let mut witness =
            Witness { assignment: with_capacity(*variables), a: with_capacity(a.len()), b: with_capacity(a.len()) };
        witness.assignment.extend([Fr::ONE].iter().chain(signals).chain(&hints[..self.hints]));
        for (row, &defines_product) in self.defines_product.iter().enumerate() {
            let value = |sum: &Row| {
                let terms = sum.iter().map(|(weight, variable)| times(weight, &witness.assignment[*variable]));
                terms.reduce(|total, term| plus(&total, &term)).unwrap_or_default()
            };
            let left = value(&a[row]);
            // An S-box's input is a long sum. It is both factors of one row, and a factor again two rows later.
            let right = match row.checked_sub(2) {
                _ if b[row] == a[row] => left,
                Some(earlier) if b[row] == b[earlier] => witness.b[earlier],
                _ => value(&b[row]),
            };
            let product = times(&left, &right);
            if defines_product {
                witness.assignment.push(product);
            } else if product != value(&c[row]) {
                return Err(row);
            }
            witness.a.push(left);
            witness.b.push(right);
        }
        Ok(witness)
    }
}
