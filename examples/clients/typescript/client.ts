// Plans 70 parts on four machines, then shows how a bad request is refused.
import { create } from "@bufbuild/protobuf";
import { Code, ConnectError, createClient } from "@connectrpc/connect";
import { createGrpcTransport } from "@connectrpc/connect-node";

import { InstanceSchema } from "./gen/batchline/v1/instance_pb.js";
import { SchedulerService, Solver, Status } from "./gen/batchline/v1/scheduler_service_pb.js";
import { BadRequestSchema } from "./gen/error_details_pb.js";

const address = process.env.BATCHLINE_SERVER ?? "localhost:50051";
const client = createClient(SchedulerService, createGrpcTransport({ baseUrl: `http://${address}` }));

function aircraftParts(quantity: number) {
  const durations = [20, 10, 15, 5];
  return create(InstanceSchema, {
    stages: durations.map((_, k) => ({
      id: `s${k + 1}`,
      machines: [{ id: `BPM${k + 1}`, capacity: 20, setup: 1 }],
    })),
    items: [{ id: "part", route: durations.map((duration, k) => ({ stage: `s${k + 1}`, duration })) }],
    orders: [{ id: "order", item: "part", quantity, dueAt: { case: "due", value: 200 } }],
  });
}

async function solve(quantity: number) {
  const request = { instance: aircraftParts(quantity), solver: Solver.AUTO };
  try {
    const answer = await client.solve(request, { timeoutMs: 60_000 });
    console.log(`${Status[answer.status]}: total actual flow time ${answer.metrics?.actualFlowTime}`);
    for (const batch of answer.schedule?.batches ?? []) {
      console.log(`${batch.machine} runs from ${batch.start} to ${batch.end}`);
    }
  } catch (error) {
    if (!(error instanceof ConnectError) || error.code !== Code.InvalidArgument) throw error;
    for (const problem of error.findDetails(BadRequestSchema).flatMap((d) => d.fieldViolations)) {
      console.log(`refused ${problem.field}: ${problem.description}`);
    }
  }
}

await solve(70);
await solve(-1);
