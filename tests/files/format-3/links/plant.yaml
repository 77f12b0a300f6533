name: Gear works
clock:
  origin: "2027-03-01 00:00"
  timeZone: Europe/Berlin
stages:
- id: Soak
  machines:
  - {id: Pit, capacity: 10, batchCost: 40, power: 120.5, idlePower: 8}
  storage: 0
- id: Forge
  machines:
  - {id: Hammer, capacity: 5}
  storage: 15
- id: Bench
  machines:
  - {id: Bench 1, capacity: 5}
items:
- id: Gear
  route:
  - stage: Soak
    duration: "2h"
  - stage: Forge
    duration: "1h"
  - stage: Bench
    duration: "2h"
- id: Gearbox
  route:
  - stage: Bench
    duration: "1h"
  - stage: Bench
    duration: "3h"
orders:
- {id: G-1, item: Gear, quantity: 20}
- id: B-1
  item: Gearbox
  quantity: 5
  dueTime: "2027-03-02 18:00"
  inputs:
  - order: G-1
    step: 1
    minWait: "30min"
objective:
  actualFlowTime: "1/60"
  batchCost: 1
  energyCost: 1
tariffs:
- {price: 0.12}
- price: 0.185
  weeklyShifts:
  - days: [MONDAY, TUESDAY, WEDNESDAY, THURSDAY, FRIDAY]
    start: "06:00"
    end: "22:00"
- price: 0.5
  available:
  - startTime: "2027-03-02 17:00"
    endTime: "2027-03-02 19:00"
  closed:
  - startTime: "2027-03-02 18:00"
    endTime: "2027-03-02 18:15"
powerUnit: {symbol: kW, decimals: 1}
priceUnit: {symbol: EUR, decimals: 3}
