"""A small gear works that blocks, assembles and pays for power, as a planner would type it."""

import batchline_files as files

GEAR_WORKS = """
name: Gear works
clock: {origin: 2027-03-01 00:00, timeZone: Europe/Berlin}
stages:
  - id: Soak
    storage: 0
    machines: [{id: Pit, capacity: 10, power: 120.5 kW, idlePower: 8 kW, batchCost: 40}]
  - {id: Forge, storage: 15, machines: [{id: Hammer, capacity: 5}]}
  - {id: Bench, machines: [{id: Bench 1, capacity: 10}]}
items:
  - id: Gear
    route: [{stage: Soak, duration: 2h}, {stage: Forge, duration: 1h}, {stage: Bench, duration: 5h}]
  - {id: Gearbox, route: [{stage: Bench, duration: 3h}]}
tariffs:
  - {price: 0.12 EUR/kWh}
  - {price: 0.185, weeklyShifts: [{days: Mon-Fri, start: "06:00", end: "22:00"}]}
orders:
  - {id: G-1, item: Gear, quantity: 20}
  - {id: B-1, item: Gearbox, quantity: 5, due: 2027-03-02 18:00,
     inputs: [{order: G-1, minWait: 30min}]}
objective: {actualFlowTime: 1/60, energyCost: 1, batchCost: 1}
"""


def gear_works(folder, text=GEAR_WORKS):
    (path := folder / "works.yaml").write_text(text)
    return files.read_instance(path)
