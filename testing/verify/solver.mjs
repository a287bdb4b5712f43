// Writes statements in SMT-LIB, and has z3 prove them.
import { execFileSync } from "node:child_process";
import { Unproved } from "./r1cs.mjs";

/** @import { Range } from "./r1cs.mjs" */

const SOLVER_SECONDS = 120;

/** @type {(value: bigint) => string} */
export const int = (value) => (value < 0n ? `(- ${-value})` : String(value));
/** @type {(name: string, range: Range) => string} */
export const within = (name, [low, high]) => `(<= ${int(low)} ${name} ${int(high)})`;
/** @type {(names: string[], sort?: "Int" | "Real") => string} */
export const declare = (names, sort = "Int") => names.map((name) => `(declare-const ${name} ${sort})`).join("");

/**
 * Fails unless every goal follows from the facts. A solver that gives up is an error, and no refutation.
 * @type {(what: string, preamble: string, facts: string[], goals: string[]) => void}
 */
export function prove(what, preamble, facts, goals) {
  const assumed = preamble + facts.map((fact) => `(assert ${fact})`).join("\n");
  // The first query shows that the facts can hold, since anything follows from a contradiction.
  const input = ["false", ...goals].map((goal) => `${assumed}(assert (not ${goal}))(check-sat)(reset)`).join("\n");
  const output = execFileSync("z3", ["-in", `-T:${SOLVER_SECONDS}`], { input, encoding: "utf8" });
  const [possible, ...answers] = output.trim().split("\n");
  if (answers.includes("sat") || possible === "unsat") throw new Unproved(what);
  if (possible !== "sat" || answers.join() !== goals.map(() => "unsat").join()) throw new Error(`z3 gave ${output}`);
}
