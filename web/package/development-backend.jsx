// The entry of `geoclaim/backend` under a bundler's development server. development.jsx says why.
export * from "./lib/backend/index.js";
