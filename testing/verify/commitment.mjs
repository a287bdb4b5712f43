// Shows that the attested circuit's other rows fix N as Poseidon of the position that the relation tested.
import { randomBytes } from "node:crypto";
import { poseidon3 } from "poseidon-lite/poseidon3";
import { P, need, reduced } from "./r1cs.mjs";
import { LAT, NONCE, NORTH, USER_LON } from "./relation.mjs";

/** @import { Row, Sum } from "./r1cs.mjs" */

const BLIND = USER_LON + 1;

/** @type {(value: bigint, power: bigint) => bigint} */
const raised = (value, power) =>
  (power === 0n ? 1n : (raised((value * value) % P, power / 2n) * (power % 2n ? value : 1n)) % P);

/**
 * Solves the rows in order, from a random latitude, longitude and blind. Each must fix exactly one new wire, so the
 * rows always have one solution, in which N is a polynomial in those three. Its degree and Poseidon's are at most
 * 5⁶⁴, so if they differ, they agree at a random point with a chance under 2⁻¹⁰⁰.
 * @type {(rows: Row[], isBounded: (wire: number) => boolean, wires: number) => void}
 */
export function fixesTheCommitment(rows, isBounded, wires) {
  need(!isBounded(BLIND), "the blind is not free");
  const inputs = [0, 1, 2].map(() => BigInt(`0x${randomBytes(64).toString("hex")}`) % P);
  /** Each wire's value, and its degree in the inputs. `LAT` stands for the claimant's latitude. */
  const known = new Map([[0, [1n, 0n]]]);
  [LAT, USER_LON, BLIND].forEach((wire, at) => known.set(wire, [inputs[at], 1n]));
  /** @type {(sum: Sum, but?: number) => bigint[]} */
  function evaluate(sum, but) {
    const unit = sum.get(LAT) ?? 0n;
    const isWhole = [...NORTH].every(([bit, weight]) => reduced((sum.get(bit) ?? 0n) - unit * weight) === 0n);
    need(isWhole, "a row hashes something other than the latitude that was tested");
    return [...sum].filter(([wire]) => !NORTH.has(wire) && wire !== but).reduce(([total, most], [wire, weight]) => {
      const [value, degree] = known.get(wire) ?? [];
      need(value !== undefined && degree !== undefined, `wire ${wire} is used before a row fixes it`);
      return [reduced(total + weight * value), degree > most ? degree : most];
    }, [0n, 0n]);
  }
  for (const { a, b, c } of rows) {
    const [fresh, weight = 0n] = [...c].find(([wire]) => !known.has(wire) && !isBounded(wire)) ?? [];
    need(fresh !== undefined && weight !== 0n, "a row fixes no new wire");
    need(fresh >= NONCE, "a row fixes a signal other than N");
    const [[left, one], [right, other], [rest, third]] = [evaluate(a), evaluate(b), evaluate(c, fresh)];
    const value = reduced((left * right - rest) * raised(reduced(weight), P - 2n));
    known.set(fresh, [value, one + other > third ? one + other : third]);
  }
  for (let wire = NONCE; wire < wires; wire++) need(known.has(wire) || isBounded(wire), `no row fixes wire ${wire}`);
  const [nonce, degree] = known.get(NONCE) ?? [];
  need(nonce === poseidon3(inputs) && Number(degree) <= 5 ** 64, "N is not Poseidon of the position and the blind");
}
