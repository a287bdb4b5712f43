//! Multi-scalar multiplication (MSM) and FFTs, tuned for small circuits whose keys never change. None of it runs in
//! constant time.

mod batch_affine;
mod branchless;
mod curve;
mod digits;
mod fft;
mod glv;
#[cfg(all(target_arch = "x86_64", not(feature = "portable")))]
mod ifma;
mod inversion;
mod jacobian;
mod large_msm;
mod msm;
#[cfg(test)]
mod tests;
mod windows;

pub(crate) use branchless::{minus, plus, times};
pub(crate) use curve::{Curve, LAMBDA};
pub(crate) use fft::CosetFft;
pub(crate) use glv::wnaf;
pub(crate) use jacobian::{horner, normalize, total};
pub(crate) use large_msm::LargeBases;
pub(crate) use msm::{Bases, small_msm, small_sum};
