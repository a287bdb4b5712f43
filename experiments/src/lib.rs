//! The paper's evaluation, with its deliberately weak baselines.
