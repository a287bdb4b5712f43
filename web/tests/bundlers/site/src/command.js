import { claim } from "./claim.js";

claim(JSON.parse(process.argv[2])).then((outcome) => console.log(JSON.stringify(outcome)));
