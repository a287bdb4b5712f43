import { claim } from "./claim.js";

Object.assign(globalThis, { claim });
