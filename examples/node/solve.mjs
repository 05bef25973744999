// Solves a linear program from Node, using only the .proto files.
//
//   centralpath serve
//   npm ci && node solve.mjs [ADDRESS]

import { fileURLToPath } from "node:url";
import grpc from "@grpc/grpc-js";
import protoLoader from "@grpc/proto-loader";

const definition = protoLoader.loadSync("centralpath/v1/service.proto", {
  includeDirs: [fileURLToPath(new URL("../../proto", import.meta.url))],
  keepCase: true,
  defaults: true,
  enums: String,
});
const { SolverService } = grpc.loadPackageDefinition(definition).centralpath.v1;
const client = new SolverService(process.argv[2] ?? "127.0.0.1:50051", grpc.credentials.createInsecure());

// Maximise 3 x0 + 5 x1 subject to x0 <= 4, 2 x1 <= 12, 3 x0 + 2 x1 <= 18 and x >= 0.
// The matrix's values go as a chunk, only to show how a large array would; `data: [1, 2, 3, 2]` does the same.
const values = Buffer.from(Float64Array.of(1, 2, 3, 2).buffer);
const call = client.Solve();
call.write({
  problem: {
    name: "doors and windows",
    quadratic: {
      maximize: true,
      c: [3, 5],
      a: { indptr: [0, 1, 2, 4], indices: [0, 1, 0, 1] },
      row_upper: [4, 12, 18],
    },
  },
  options: { presolve: false },
  chunk_bytes: values.length,
});
call.write({ chunks: [{ field: "problem.quadratic.a.data", data: values }] });
call.end();

try {
  for await (const { events, result } of call) {
    for (const { progress } of events) {
      if (progress) {
        const { iteration, objective, gap } = progress;
        console.log(`iteration ${iteration}: objective ${objective.toFixed(6)}, gap ${gap.toExponential(1)}`);
      }
    }
    if (result) {
      const x = result.x.map((value) => value.toFixed(4)).join(", ");
      console.log(`${result.status}: objective ${result.objective.toFixed(4)} at x = ${x}`);
    }
  }
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
} finally {
  client.close();
}
