name: Gear works
clock:
  origin: "2027-03-01 00:00"
  unit: "1min"
  timeZone: Europe/Berlin
stages:
- id: Harden
  machines:
  - {id: Furnace, capacity: 40}
- id: Bench
  machines:
  - id: Bench 1
    capacity: 10
    weeklyShifts:
    - days: [MONDAY, TUESDAY, WEDNESDAY, THURSDAY, FRIDAY]
      start: "07:00"
      end: "15:00"
    pauses: true
items:
- id: Gear
  route:
  - stage: Harden
    duration: "5h"
  - stage: Bench
    duration: "10h"
  startWithin: "12h"
orders:
- id: WO-1
  item: Gear
  quantity: 20
  dueTime: "2027-03-05 12:00"
  releaseTime: "2027-03-01 06:00"
objective: {actualFlowTime: 1, leadTime: 2}
