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
    setupNeeds:
    - {resource: Loader}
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
    setupNeeds:
    - {resource: Loader}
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
  - id: Oven
    capacity: 80
    setup: "15min"
    weeklyShifts:
    - days: [MONDAY, TUESDAY, WEDNESDAY, THURSDAY, FRIDAY]
      start: "06:00"
      end: "22:00"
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
  - stage: Temper
    duration: "2h"
    recipe: "180 C"
    minWait: "1h"
- id: Pin
  route:
  - stage: Harden
    duration: "2h"
    recipe: "860 C"
  - stage: Temper
    duration: "1h 30min"
    recipe: "180 C"
orders:
- id: WO-1001
  item: Gear
  quantity: 25
  dueTime: "2027-03-02 16:00"
  customFields: {Customer: Adler}
objective: {actualFlowTime: 1}
nowTime: "2027-03-01 06:00"
resources:
- id: Loader
  supplies:
  - quantity: 1
    weeklyShifts:
    - days: [MONDAY, TUESDAY, WEDNESDAY, THURSDAY, FRIDAY]
      start: "06:00"
      end: "22:00"
    - days: [SATURDAY]
      start: "06:00"
      end: "14:00"
fullerLoadsPercent: 5.0
onTimePercent: 90.0
variation:
  overrunPercent: 20.0
  meanOverrunPercent: 15.0
  timeBetweenBreakdowns: "400h"
  repairTime: "3h"
  scrapPercent: 0.25
