// Compares the types of two packages, `released` and `present`, in the node_modules of the folder that is given.
// scripts/check-js-api installs them.
//
// It writes a program with one assignment for each thing that a user of the released package could rely on, and has
// TypeScript check that program:
// - A function, a constant or a class's member must fit wherever the released one did. So a function may accept more
//   and return more, but not less.
// - Any other type is data that a user may both read and write, so each version must fit the other, and every released
//   field must remain. That allows new optional fields.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import ts from "typescript";

const file = join(process.argv[2], "program.mts");
const IMPORTS = ['import type * as released from "released";', 'import type * as present from "present";'];
/** TypeScript compares methods' parameters loosely, and classes with private fields by name. `Shape` avoids both. */
const SHAPE = `type Shape<T> =
  T extends string | number | boolean | null | undefined | Uint8Array | URL | AbortSignal | GeolocationPosition ? T
  : T extends Promise<infer Value> ? Promise<Shape<Value>>
  : T extends AsyncGenerator<infer Value> ? AsyncGenerator<Shape<Value>>
  : T extends (...parameters: infer Parameters) => infer Result ? (...parameters: Parameters) => Shape<Result>
  : T extends object ? { [Key in keyof T]: Shape<T[Key]> } : T;`.replaceAll("\n", "");

/** @type {(lines: string[]) => ts.Program} */
function compile(lines) {
  writeFileSync(file, lines.join("\n"));
  const options = { strict: true, target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.NodeNext, types: [] };
  return ts.createProgram([file], options);
}

/** A line that compiles only if a `from` can be used as a `to`. @type {(from: string, to: string) => string} */
const fits = (from, to) => `{ const check = (value: ${from}): ${to} => value; }`;

/** The lines that check one export of the released package. @type {(exported: ts.Symbol) => string[]} */
function checksOf(exported) {
  const symbol = exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
  const [before, after] = [`released.${exported.name}`, `present.${exported.name}`];
  if (symbol.flags & ts.SymbolFlags.Class) {
    const lines = [fits(`Shape<${after}>`, `Shape<${before}>`)];
    if (!values.has(exported.name)) return lines;
    return [...lines, fits(`ConstructorParameters<typeof ${before}>`, `ConstructorParameters<typeof ${after}>`)];
  }
  if (symbol.flags & ts.SymbolFlags.Value) return [fits(`Shape<typeof ${after}>`, `Shape<typeof ${before}>`)];
  return [fits(after, before), fits(before, after), fits(`keyof ${before}`, `keyof ${after}`)];
}

const listing = compile(IMPORTS);
const checker = listing.getTypeChecker();
const firstImport = /** @type {ts.ImportDeclaration} */ (listing.getSourceFile(file)?.statements[0]);
const released = /** @type {ts.Symbol} */ (checker.getSymbolAtLocation(firstImport.moduleSpecifier));
/** The exports that exist at run time, and not only as types. */
const values = new Set(checker.getTypeOfSymbol(released).getProperties().map(({ name }) => name));
const exported = checker.getExportsOfModule(released);

const lines = [
  ...IMPORTS,
  SHAPE,
  fits("keyof typeof released", "keyof typeof present"),
  ...exported.flatMap(checksOf),
];
const errors = ts.getPreEmitDiagnostics(compile(lines));
for (const { file: source, start = 0, messageText } of errors) {
  const line = source?.fileName === file ? lines[source.getLineAndCharacterOfPosition(start).line] : source?.fileName;
  console.error(`${line}\n${ts.flattenDiagnosticMessageText(messageText, "\n")}\n`);
}
if (errors.length > 0) console.error("The JavaScript package's types no longer fit those of the release.");
else console.log(`All ${exported.length} exports of the released JavaScript package still fit.`);
process.exitCode = errors.length > 0 ? 1 : 0;
