import { claimAndIssue } from "../../src/server.js";

/** @type {(request: Request) => Promise<Response>} */
export const POST = async (request) => Response.json(await claimAndIssue(await request.json()));
