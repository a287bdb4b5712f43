// The package's entry under a bundler's development server. It has no JSX.
//
// Before version 8, Vite's server copies a dependency's scripts to node_modules/.vite, where they no longer find the
// wasm and the worker (vitejs/vite#8427). It leaves a dependency in place if the entry is a .jsx file.
export * from "./lib/index.js";
