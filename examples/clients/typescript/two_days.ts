// Takes a plant through two days: import, plan, release, report, import again, replan, release.
import { randomUUID } from "node:crypto";

import { timestampFromDate } from "@bufbuild/protobuf/wkt";
import { ConnectError, createClient } from "@connectrpc/connect";
import { createGrpcTransport } from "@connectrpc/connect-node";

import { LoadState, PlanState, ReportKind } from "./gen/batchline/v1/plant_pb.js";
import { PlantService } from "./gen/batchline/v1/plant_service_pb.js";
import { Solver } from "./gen/batchline/v1/scheduler_service_pb.js";
import { ErrorInfoSchema } from "./gen/error_details_pb.js";

const address = process.env.BATCHLINE_SERVER ?? "localhost:50051";
const client = createClient(PlantService, createGrpcTransport({ baseUrl: `http://${address}` }));
const plantId = `trial-${randomUUID()}`;
const parent = `plants/${plantId}`;

function march(day: number, hour: number) {
  return timestampFromDate(new Date(Date.UTC(2027, 2, day, hour)));
}

function order(orderId: string, quantity: number, dueDay: number) {
  return { orderId, item: "rib", quantity: String(quantity), dueTime: march(dueDay, 16) };
}

async function solved(name: string) {
  const watching = new AbortController();
  try {
    for await (const _ of client.watchPlant({ name: parent }, { signal: watching.signal })) {
      const { plan } = await client.getPlan({ name });
      if (plan && plan.state !== PlanState.SOLVING) return plan;
    }
    throw new Error("the watch ended");
  } finally {
    watching.abort();
  }
}

async function replan() {
  // To retry a write, send it again with the same request id.
  const asked = await client.proposePlan({ parent, solver: Solver.HEURISTIC, requestId: randomUUID() });
  const { name, etag } = await solved(asked.plan!.name);
  await client.releasePlan({ name, etag, requestId: randomUUID() });
}

// The clock is held for this trial, and nowTime moves it on. In production, leave both out.
await client.createPlant({
  plantId,
  requestId: randomUUID(),
  plant: {
    heldTime: march(1, 6),
    model: {
      clock: { origin: march(1, 0) },
      stages: [{ id: "cure", machines: [{ id: "oven", capacity: 20 }] }],
      items: [{ id: "rib", route: [{ stage: "cure", duration: 120 }] }],
    },
  },
});

await client.importOrders({
  parent,
  requestId: randomUUID(),
  wholeBook: true,
  orders: [order("WO-1", 20, 1), order("WO-2", 10, 2)],
});
await replan();
const load = (await client.listLoads({ parent, order: "WO-1" })).loads[0].loadId;
await client.submitReports({
  parent,
  requestId: randomUUID(),
  nowTime: march(1, 16),
  reports: [
    { kind: ReportKind.DONE, load },
    { kind: ReportKind.SCRAP, load, quantity: "2" },
  ],
});
console.log(`Monday: ${load} is done, with 2 scrapped`);

const book = await client.importOrders({
  parent,
  requestId: randomUUID(),
  nowTime: march(2, 6),
  wholeBook: true,
  orders: [order("WO-1", 20, 1), order("WO-2", 15, 2), order("WO-3", 20, 3)],
});
console.log(`Tuesday: added ${book.added}, changed ${book.changed}`);
await replan();
const left = new Map<string, number>();
for (const { lots } of (await client.listLoads({ parent, state: LoadState.WAITING })).loads) {
  for (const lot of lots) left.set(lot.order, (left.get(lot.order) ?? 0) + Number(lot.quantity));
}
console.log(`left to make: ${[...left].sort().map(([id, count]) => `${count} of ${id}`).join(", ")}`);

try {
  await client.deletePlant({ name: parent, etag: "old", requestId: randomUUID() });
} catch (error) {
  console.log(`refused: ${ConnectError.from(error).findDetails(ErrorInfoSchema)[0].reason}`);
}
const { plant } = await client.getPlant({ name: parent });
await client.deletePlant({ name: parent, etag: plant!.etag, requestId: randomUUID() });
