// Makes changed copies of a circuit, to show that the proofs can fail.

/** @import { Row, Sum, System } from "./r1cs.mjs" */

/** Throws `Unproved` unless the circuit has some property. @typedef {(system: System) => void} Proof */
/** A changed circuit, and the proof that must fail for it. @typedef {[change: string, Proof, System]} Mutant */
/** The rows from `first` up to, but not including, `end`. @typedef {[first: number, end: number]} Span */

/** With every sum of some rows changed. @type {(system: System, change: (sum: Sum) => Sum, span: Span) => System} */
export const rewritten = (system, change, [first, end]) => ({
  ...system,
  rows: system.rows.map((row, index) =>
    (index >= first && index < end ? { a: change(row.a), b: change(row.b), c: change(row.c) } : row)),
});

/**
 * With the coefficients of some wires changed, in some rows.
 * @type {(system: System, wires: number[], change: (weight: bigint) => bigint, span: Span) => System}
 */
export const reweighted = (system, wires, change, span) => rewritten(system, (sum) =>
  new Map([...sum].map(([wire, weight]) => [wire, wires.includes(wire) ? change(weight) : weight])), span);

/**
 * With one wire in another's place, in some rows.
 * @type {(system: System, from: number, to: number, span: Span) => System}
 */
export const rewired = (system, from, to, span) => rewritten(system, (sum) =>
  new Map([...sum].map(([wire, weight]) => [wire === from ? to : wire, weight])), span);

/** @type {(system: System, row: Row) => System} */
export const withRow = (system, row) => ({ ...system, rows: [...system.rows, row] });

/** @type {(system: System, index: number) => System} */
export const withoutRow = (system, index) => ({ ...system, rows: system.rows.toSpliced(index, 1) });
