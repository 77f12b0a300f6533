name: Heat-treatment shop
clock:
  origin: "2027-03-01 00:00"
  unit: "1min"
  timeZone: Europe/Berlin
stages:
- id: Wash
  machines:
  - id: Washer
    capacity: 60
    setup: "10min"
    weeklyShifts:
    - days: [MONDAY, TUESDAY, WEDNESDAY, THURSDAY, FRIDAY]
      start: "06:00"
      end: "22:00"
- id: Harden
  machines:
  - id: Furnace 1
    capacity: 60
    setup: "20min"
    initialRecipe: "860 C"
    weeklyShifts:
    - days: [MONDAY, TUESDAY, WEDNESDAY, THURSDAY, FRIDAY]
      start: "06:00"
      end: "22:00"
    downtime:
    - startTime: "2027-03-03 06:00"
      endTime: "2027-03-03 12:00"
    runsUnattended: true
  - id: Furnace 2
    capacity: 30
    setup: "20min"
    available:
    - startTime: "2027-03-06 06:00"
      endTime: "2027-03-06 14:00"
    weeklyShifts:
    - days: [MONDAY, TUESDAY, WEDNESDAY, THURSDAY, FRIDAY]
      start: "06:00"
      end: "22:00"
  changeovers:
  - fromRecipe: "860 C"
    toRecipe: "930 C"
    duration: "45min"
    cost: 20
  - fromRecipe: "930 C"
    toRecipe: "860 C"
    duration: "1h 30min"
    cost: 30
- id: Temper
  machines:
  - id: ' Oven, left'
    capacity: 80
    setup: "15min"
    weeklyShifts:
    - days: [MONDAY, TUESDAY, WEDNESDAY, THURSDAY, FRIDAY]
      start: "06:00"
      end: "22:00"
    downtime:
    - {start: 9000, end: 9100}
    - startTime: "2027-10-31 02:30"
      endTime: "2027-10-31 02:30+01:00"
    runsUnattended: true
items:
- id: Gear
  size: 2
  holdingCost: 3
  route:
  - stage: Wash
    duration: "30min"
    recipe: Rinse
  - stage: Harden
    duration: "4h"
    recipe: "930 C"
    machineDurations:
      Furnace 2: "4h 30min"
  - stage: Temper
    duration: "2h"
    recipe: "180 C"
    minWait: "15min"
    maxWait: "8h"
- id: Shaft
  size: 3
  holdingCost: 2
  route:
  - stage: Wash
    duration: "30min"
    recipe: Rinse
  - stage: Harden
    duration: "2h 30min"
    maxDuration: "3h"
    recipe: "860 C"
    machines: [Furnace 1]
  - stage: Temper
    duration: "2h"
    recipe: "180 C"
    minWait: "15min"
orders:
- id: =1+1
  item: Gear
  quantity: 25
  dueTime: "2027-03-02 16:00"
  releaseTime: "2027-03-01 00:00"
- id: "007"
  item: Shaft
  quantity: 12
  due: 2400
  release: 0
  allowLate: true
  priority: 2
objective: {actualFlowTime: 1, tardiness: 2, lateOrders: 3, makespan: 4, machineTime: 5, setupTime: 6, setupCost: 0}
nowTime: "2027-03-01 06:00"
fixedBatches:
- machine: Washer
  start: 300
  end: 330
  lots:
  - {order: =1+1, quantity: 2}
  - order: "007"
    quantity: 1
  startTime: "2027-03-01 05:00"
  endTime: "2027-03-01 05:30"
  setup: "10min"
- machine: Furnace 1
  start: 330
  end: 480
  lots:
  - order: "007"
    step: 1
    quantity: 1
