import { claim } from "../../src/claim.js";

/** @type {(request: Request) => Promise<Response>} */
export const POST = async (request) => Response.json(await claim(await request.json()));
