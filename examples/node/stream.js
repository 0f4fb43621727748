// Streams plans for an Instance in protobuf JSON, with no generated code.
//
//     npm ci
//     node stream.js ../izmir.json [HOST:PORT] [SECONDS]
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import grpc from "@grpc/grpc-js";
import protoLoader from "@grpc/proto-loader";

const [file, target = process.env.MILKRUN_SERVER ?? "127.0.0.1:50051", seconds = "3"] = process.argv.slice(2);
if (!file) {
  console.error("usage: node stream.js INSTANCE.json [HOST:PORT] [SECONDS]");
  process.exit(2);
}

const contract = protoLoader.loadSync("milkrun/v1/service.proto", {
  includeDirs: [fileURLToPath(new URL("../../proto", import.meta.url))],
  enums: String,
  longs: Number,
  defaults: true,
});
const { DispatchService } = grpc.loadPackageDefinition(contract).milkrun.v1;
const client = new DispatchService(target, grpc.credentials.createInsecure(), {
  "grpc.max_receive_message_length": -1,
  "grpc.keepalive_time_ms": 30_000,
  "grpc.service_config": JSON.stringify({ loadBalancingConfig: [{ round_robin: {} }] }),
});

// Protobuf JSON allows service_time as well as serviceTime, but the loader silently drops the first spelling.
const camelCase = (key) => key.replace(/_([a-z])/g, (_, letter) => letter.toUpperCase());
const instance = JSON.parse(readFileSync(file, "utf8"), (_, value) =>
  value?.constructor === Object
    ? Object.fromEntries(Object.entries(value).map(([key, field]) => [camelCase(key), field]))
    : value,
);
const timeLimit = { seconds: Math.trunc(seconds), nanos: Math.trunc((seconds % 1) * 1e9) };

try {
  for await (const response of client.solveStream({ instance, options: { timeLimit } })) {
    const { status, solution, lowerBound, done, stopReason } = response;
    const valid = status === "SOLVE_STATUS_FEASIBLE" || status === "SOLVE_STATUS_OPTIMAL";
    if (valid) console.log(`cost ${solution.cost.total.toFixed(2)}, bound ${lowerBound?.toFixed(2) ?? "none"}`);
    if (!done) continue;

    console.log(`${status}, ${stopReason}`);
    for (const { vehicleId, vehicleNumber, stops } of solution?.routes ?? []) {
      console.log(`${vehicleId} #${vehicleNumber}: ${stops.map((stop) => stop.customerId).join(" ")}`);
    }
    for (const { customerId, detail } of solution?.unserved ?? []) console.log(`unserved ${customerId}: ${detail}`);
    process.exitCode = valid ? 0 : 1;
  }
} catch (error) {
  console.error(error.message);
  process.exitCode = error.code === grpc.status.INVALID_ARGUMENT ? 2 : 3;
} finally {
  client.close();
}
