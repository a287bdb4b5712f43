import { claimAndIssue } from "./server.js";

claimAndIssue(JSON.parse(process.argv[2])).then((outcome) => console.log(JSON.stringify(outcome)));
