// node run.js FLASH.bin < STEPS.json
// A step may set `load_kohm` and `type` some text. It waits until the console shows `until`, if
// that is given, then for `settle_ms`, and then records for `ms`. The records go out as JSON.

import { readFileSync } from "node:fs";
import { Pico } from "./pico.js";

const PATIENCE_MS = 1500;

const pico = new Pico(readFileSync(process.argv[2]));
const records = {};
for (const [name, step] of Object.entries(JSON.parse(readFileSync(0, "utf8")))) {
  pico.console = "";
  if (step.load_kohm) pico.inverter.loadOhm = 1000 * step.load_kohm;
  pico.type(step.type ?? "");
  for (let ms = 0; !pico.console.includes(step.until ?? ""); ms++) {
    if (ms > PATIENCE_MS) throw new Error(`${name}: the console shows only: ${pico.console}`);
    pico.run(1);
  }
  pico.run(step.settle_ms ?? 0);
  pico.inverter.read();
  pico.edges = [[pico.clock, pico.gates]];
  pico.trips = 0;
  pico.run(step.ms ?? 1);
  const { edges, trips } = pico;
  records[name] = { ...pico.inverter.read(), edges: [...edges], trips, console: pico.console };
}
console.log(JSON.stringify(records));
