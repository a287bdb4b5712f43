#!/usr/bin/env node
// Fails if modules of one crate, of the pages or of the package import each other, directly or through others.
//
// A name counts as an import of the module that defines it, whichever re-export it came through. Tests do not count.
import { existsSync, readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";

/** @typedef {{ paths: string[][], names: Map<string, string[]> }} Module */
/** @typedef {[from: string[], to: string[]]} Import */

const root = join(import.meta.dirname, "..");

/** The paths in a `use` tree. @param {string} tree @returns {string[]} */
function expand(tree) {
  const inner = /([\w:]*)\{([^{}]*)\}/;
  while (inner.test(tree)) {
    tree = tree.replace(inner, (_, prefix, /** @type {string} */ list) =>
      list.split(",").flatMap((item) => (item.trim() ? [prefix + item.trim()] : [])).join(","),
    );
  }
  return tree.split(",").map((path) => path.replace(/::self\b/, ""));
}

/** @param {string} file @returns {Module} */
function parse(file) {
  const literals = /\/\/.*|'(?:[^'\\]|\\.)'|r#"[^]*?"#|"(?:[^"\\]|\\[^])*"/g;
  const code = readFileSync(file, "utf8").split(/^#\[cfg\(test\)\]\nmod \w+ \{/m)[0].replace(literals, "");
  /** @type {Module} */
  const module = { paths: [], names: new Map() };
  const rest = code.replace(/^ *(pub\S* )?use ([^;]+);/gm, (_, exported, tree) => {
    for (const [path, alias] of expand(tree).map((item) => item.split(" as "))) {
      module.names.set(alias ?? path.replace(/.*::/, ""), path.split("::"));
      if (!exported) module.paths.push(path.split("::"));
    }
    return "";
  });
  module.paths.push(...(rest.match(/\b[a-z_]\w*(::\w+)+/g) ?? []).map((path) => path.split("::")));
  return module;
}

/** @param {string} folder @returns {Import[]} */
function rustImports(folder) {
  const files = readdirSync(folder, { recursive: true, encoding: "utf8" });
  const sources = files.filter((file) => file.endsWith(".rs") && !/tests(\.rs$|\/)/.test(file));
  const name = (/** @type {string} */ file) => file.replace(/(^lib|^main|\/mod)?\.rs$/, "");
  const modules = new Map(sources.map((file) => [name(file), parse(join(folder, file))]));

  /**
   * The module that defines `path`, or null for another crate's.
   * @type {(at: string[], path: string[], first?: boolean) => string[] | null}
   */
  const resolve = (at, [head, ...tail], first = true) => {
    if (head === undefined) return at;
    if (head === "crate") return resolve([], tail, false);
    if (head === "self") return resolve(at, tail, false);
    if (head === "super") return resolve(at.slice(0, -1), tail, false);
    if (modules.has([...at, head].join("/"))) return resolve([...at, head], tail, false);
    const used = modules.get(at.join("/"))?.names.get(head);
    if (used && used[0] !== head) return resolve(at, [...used, ...tail]);
    return first ? null : at;
  };
  return [...modules].flatMap(([file, { paths }]) => {
    const from = file.split("/").filter(Boolean);
    return paths.map((path) => /** @type {Import} */ ([from, resolve(from, path) ?? from]));
  });
}

/** @param {string} folder @returns {Import[]} */
function scriptImports(folder) {
  const files = readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((file) => /\.[jt]s$/.test(file));
  return files.flatMap((file) => {
    const found = readFileSync(join(folder, file), "utf8").matchAll(/^(?:import|\}) (?!type ).*"(\..+)";$/gm);
    const from = file.replace(/ts$/, "js").split("/");
    return [...found].map((match) => /** @type {Import} */ ([from, join(file, "..", match[1]).split("/")]));
  });
}

/**
 * One cycle for each import that closes one. A folder counts as a whole beside its siblings.
 * @param {Import[]} imports
 */
function cycles(imports) {
  /** @type {Map<string, Set<string>>} */
  const graph = new Map();
  for (const [from, to] of imports.filter(([from, to]) => from.join() !== to.join())) {
    const depth = [...from, "(itself)"].findIndex((part, index) => part !== to[index]);
    const [a, b] = [from, to].map((path) => [...path, "(itself)"].slice(0, depth + 1).join("/"));
    graph.set(a, (graph.get(a) ?? new Set()).add(b));
  }
  const seen = new Set();
  /** @type {(node: string, trail: string[]) => string[]} */
  const visit = (node, trail) => {
    if (trail.includes(node)) return [[...trail.slice(trail.indexOf(node)), node].join(" -> ")];
    if (seen.has(node)) return [];
    seen.add(node);
    return [...(graph.get(node) ?? [])].flatMap((next) => visit(next, [...trail, node]));
  };
  return [...graph.keys()].flatMap((node) => visit(node, []));
}

const crates = [".", "testing"]
  .flatMap((parent) => readdirSync(join(root, parent)).map((name) => join(parent, name, "src")))
  .filter((folder) => existsSync(join(root, folder)));
const found = [
  ...crates.flatMap((folder) => cycles(rustImports(join(root, folder))).map((cycle) => `${folder}: ${cycle}`)),
  ...["web/page", "web/package/lib"]
    .flatMap((it) => cycles(scriptImports(join(root, it))).map((loop) => `${it}: ${loop}`)),
];
found.forEach((cycle) => console.error(cycle));
process.exitCode = found.length > 0 ? 1 : 0;
