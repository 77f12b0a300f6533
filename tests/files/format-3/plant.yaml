name: Dyehouse, format 2
clock:
  origin: "2027-03-01 00:00"
  unit: "1min"
  timeZone: Europe/Lisbon
stages:
- id: Dye
  machines:
  - id: Jet 1
    capacity: 412.5
    setup: "15min"
    closed:
    - startTime: "2027-03-04 00:00"
      endTime: "2027-03-05 00:00"
    minLoad: 50
    limits: {length: 2000}
    setupNeeds:
    - {resource: Operator}
  - id: Jet 2
    capacity: 250
    setup: "15min"
    closed:
    - startTime: "2027-03-04 00:00"
      endTime: "2027-03-05 00:00"
    setupNeeds:
    - {resource: Operator, quantity: 2}
  changeovers:
  - fromRecipe: Navy
    toRecipe: White
    duration: "1h"
    cost: 5
  capacityUnit: {symbol: kg, decimals: 2}
- id: Dry
  machines:
  - id: Dryer
    capacity: 300
    closed:
    - startTime: "2027-03-04 00:00"
      endTime: "2027-03-05 00:00"
  capacityUnit: {symbol: kg, decimals: 2}
items:
- id: Jersey
  size: 1
  route:
  - stage: Dry
    duration: "30min"
    recipe: Preset
  - stage: Dye
    duration: "4h"
    recipe: Navy
    maxWait: "6h"
    keepWhole: true
    alone: true
  - stage: Dry
    duration: "1h"
    recipe: Finish
    machineDurations:
      Dryer: "1h 10min"
    needs:
    - {resource: Operator}
  measures: {length: 3.5}
  quantityUnit: {symbol: kg, decimals: 1}
- id: Shirt
  size: 0.25
  holdingCost: 1
  route:
  - stage: Dye
    duration: "2h"
    recipe: White
    size: 0.4
  - stage: Dry
    duration: "10min"
    durationPerPart: "1min"
  tools:
  - {resource: Frame, quantity: 1, fromStep: 1, toStep: 1}
orders:
- id: D-1
  item: Jersey
  quantity: 112.5
  dueTime: "2027-03-03 16:00"
  margin: "4h"
  progress:
  - step: 1
    quantity: 12.5
    sinceTime: "2027-03-01 05:00"
  waivedWaits: [1]
  customFields: {Customer: Almeida, Order type: Repeat}
  booked: 37.5
- id: D-2
  item: Shirt
  quantity: 30
  dueTime: "2027-03-05 12:00"
  progress:
  - {step: 2, quantity: 5, since: 60}
  booked: 0
objective: {actualFlowTime: 1, underload: 3, shortfall: 2}
nowTime: "2027-03-01 06:00"
fixedBatches:
- machine: Dryer
  lots:
  - {order: D-1, quantity: 100}
  startTime: "2027-03-01 05:45"
  endTime: "2027-03-01 06:15"
  slack: "45min"
  load: "0041"
resources:
- id: Operator
  supplies:
  - quantity: 2
    weeklyShifts:
    - days: [MONDAY, TUESDAY, WEDNESDAY, THURSDAY, FRIDAY]
      start: "06:00"
      end: "22:00"
    closed:
    - startTime: "2027-03-04 00:00"
      endTime: "2027-03-05 00:00"
  - quantity: 1
    available:
    - startTime: "2027-03-06 06:00"
      endTime: "2027-03-06 14:00"
- id: Frame
  supplies:
  - {quantity: 40}
margin: "2h"
measureUnits:
  length: {symbol: m, decimals: 2}
